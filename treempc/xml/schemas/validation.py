"""Validating well-formed documents against schemas, each of which is compiled once."""

import os
from collections.abc import Sequence
from functools import partial

import numpy as np

from treempc.engine.parser import CLOSE
from treempc.errors import InputError, UsageError
from treempc.io.source import Source
from treempc.mpc import Backend
from treempc.mpc.local import Local
from treempc.xml.diagnostics import Diagnostic, Fault, Unusable, diagnose
from treempc.xml.dtd import validity
from treempc.xml.dtd.entities import expansion_limit
from treempc.xml.encoding import holds
from treempc.xml.loader import Loader
from treempc.xml.scan.cutting import cut
from treempc.xml.scan.prolog import read_prolog
from treempc.xml.scan.tags import Tags
from treempc.xml.schemas.compiling import compile_schema, importing
from treempc.xml.schemas.hints import DTD, WORDS, Hint, read_hints
from treempc.xml.schemas.schema import RNG, SCHEMATRON, XSD, Finding, Schema, Subject, first_use
from treempc.xml.schemas.trees import read_tree

NO_GRAMMAR = (
    "there is nothing to validate against: no DOCTYPE that declares an element,"
    " xsi:schemaLocation, xsi:noNamespaceSchemaLocation or xml-model"
)


class Schemas:
    """The schemas of one run: those that the user names, and those that documents name."""

    def __init__(
        self, xsd: Sequence[str], rng: Sequence[str], schematron: Sequence[str], loader: Loader
    ) -> None:
        self._hinted: dict[Hint, Schema] = {}
        self._broken: dict[tuple[Hint, str], str] = {}
        named = {XSD: xsd, RNG: rng, SCHEMATRON: schematron}
        self._given = [_given(kind, path, loader) for kind in named for path in named[kind]]

    def validate(
        self, text: Source, loader: Loader, backend: Backend, hints: bool, whole_dtd: bool
    ) -> list[Diagnostic]:
        """With `hints`, the `expanded` text must also name schemas of its own, and obey them."""
        if hints and not self._given and not holds(text, *WORDS):
            return diagnose(text, [Fault(_root(text), NO_GRAMMAR)])  # far cheaper than a tree
        read = partial(read_tree, text, loader, whole_dtd)
        try:
            root = read()
        except InputError as error:
            return [Diagnostic(text.name, error.line or 1, 1, "error", error.message)]
        named, findings = read_hints(root, loader, text.home) if hints else ([], [])
        if hints and not named and not findings:
            findings.append(Finding(0, NO_GRAMMAR))
        schemas, found = list(self._given), []
        for hint in named:
            if hint.language == DTD:
                found += validity.validate(text, backend, loader, hint.files[0][1].path).diagnostics
            elif isinstance(schema := self._named(hint, loader, text), str):
                findings.append(Finding(0, schema))
            else:
                schemas.append(schema)
        for number, schema in enumerate(schemas):
            found += schema.warnings
            findings += _judged(schema, Subject(read() if number else root, read, loader))
        return found + _placed(findings, text)

    def _named(self, hint: Hint, loader: Loader, text: Source) -> Schema | str:
        """The schema, or why there is none."""
        # What one document may read, another in a different folder may not.
        known, here = self._hinted.get(hint), (hint, os.path.dirname(text.home or ""))
        if known and all(map(loader.allows, known.paths)):
            return known
        if here not in self._broken:
            namespace, source = hint.files[0]
            if namespace is not None:
                source = importing([(ns or "", file.path or "") for ns, file in hint.files], "")
            try:
                self._hinted[hint] = compile_schema(hint.language, source, loader, hint.phase)
                return self._hinted[hint]
            except InputError as error:
                cause = error if error.file else error.message
                self._broken[here] = f"cannot use the schema: {cause}"
        return self._broken[here]


def _given(language: str, path: str, loader: Loader) -> Schema:
    try:
        return compile_schema(language, Source.open(path), loader)
    except InputError as error:
        place = error.file or path, error.line or 1, error.column or 1
        raise Unusable(f"cannot use the schema: {error}", *place) from None
    except UsageError as error:
        raise Unusable(str(error), path) from None


def _judged(schema: Schema, subject: Subject) -> list[Finding]:
    """A wildcard would let the names from a missing import pass unchecked."""
    for namespace, why in schema.skipped.items():
        if (position := first_use(subject.root, namespace)) is not None:
            message = f"this element needs the import at line {why.line} of {why.file}"
            return [Finding(position, f"{message}: {why.message}")]
    return schema.judge(subject)


def _placed(findings: Sequence[Finding], text: Source) -> list[Diagnostic]:
    """Each at the start tag of its element."""
    if not findings:
        return []
    chunks = ((span.start, Tags(span.read())) for span in cut(text, _root(text), Local(jobs=1)))
    starts = np.concatenate([start + tags.start[tags.step != CLOSE] for start, tags in chunks])
    faults = [
        Fault(int(starts[at]), message, kind, -1 if partner < 0 else int(starts[partner]))
        for at, message, kind, partner in findings
    ]
    return diagnose(text, faults)


def _root(text: Source) -> int:
    return read_prolog(text, expansion_limit(text.size)).root or 0
