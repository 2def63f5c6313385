"""Validating well-formed documents against schemas, each of which is compiled once."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from lxml import etree

from treempc import mpc
from treempc.engine.parser import CLOSE
from treempc.errors import InputError, UsageError, quoted
from treempc.io.source import Source
from treempc.mpc import Backend
from treempc.mpc.rows import Array
from treempc.xml.diagnostics import Diagnostic, Fault, diagnose
from treempc.xml.encoding import to_utf8
from treempc.xml.loader import Loader, Refused
from treempc.xml.scan.chunk import Chunk
from treempc.xml.scan.cutting import CHUNK
from treempc.xml.scan.prolog import read_prolog
from treempc.xml.scan.scanner import scan
from treempc.xml.schemas.compiling import RNG, XSD, Schema, compile_schema, importing
from treempc.xml.schemas.trees import read_tree

NO_GRAMMAR = (
    "there is nothing to validate against: no DOCTYPE, xsi:schemaLocation or"
    " xsi:noNamespaceSchemaLocation"
)
_XSI = "http://www.w3.org/2001/XMLSchema-instance"
_LINES = 65_534  # the line numbers that libxml2 can keep in an element

Finding = tuple[int, str]
"""An element's position in document order, and a message."""


class Schemas:
    """The schemas of one run: those on the command line, and those that documents name."""

    def __init__(self, xsd: str | None, rng: str | None, loader: Loader) -> None:
        self._hinted: dict[object, Schema] = {}
        self._broken: dict[object, str] = {}
        try:
            self._given = [
                compile_schema(language, Source.open(path), loader)
                for language, path in ((XSD, xsd), (RNG, rng))
                if path is not None
            ]
        except InputError as error:
            raise UsageError(f"cannot use the schema: {error}") from None

    def validate(
        self, source: Source, loader: Loader, backend: Backend, hints: bool, whole_dtd: bool
    ) -> list[Diagnostic]:
        """With `hints`, the document must also name schemas of its own, and obey them."""
        if hints and not self._given and not _may_name_schemas(text := to_utf8(source)):
            return diagnose(text, [Fault(read_prolog(text, 0).root or 0, NO_GRAMMAR)])
        read = partial(read_tree, source, loader, whole_dtd)
        try:
            root = read()
        except Refused as error:
            return [Diagnostic(source.name, 1, 1, "error", str(error))]
        except InputError as error:
            return [Diagnostic(source.name, error.line or 1, 1, "error", error.message)]
        schemas, findings = self._named_in(root, source, loader) if hints else ([], [])
        for schema in [*self._given, *schemas]:
            findings += _findings(schema.validator, root, read)
        return _placed(findings, root, source, loader, backend) if findings else []

    def _named_in(
        self, root: Any, source: Source, loader: Loader
    ) -> tuple[list[Schema], list[Finding]]:
        paths: dict[str, str] = {}
        for element in root.iter("*"):
            try:
                for namespace, location in _hints(element):
                    if namespace not in paths:
                        paths[namespace] = loader.load(None, location, source.home).path or ""
            except (Refused, InputError) as error:
                return [], [(list(root.iter("*")).index(element), str(error))]
        if not paths:
            return [], [(0, NO_GRAMMAR)]
        # What one document may read, another in a different folder may not.
        key = tuple(paths.items())
        here = key, os.path.dirname(source.home or "")
        known = self._hinted.get(key)
        if known and not any(map(loader.objection, known.paths)):
            return [known], []
        if here not in self._broken:
            try:
                self._hinted[key] = compile_schema(XSD, importing(key, ""), loader)
                return [self._hinted[key]], []
            except InputError as error:
                cause = error if error.file else error.message
                self._broken[here] = f"cannot use the schema: {cause}"
        return [], [(0, self._broken[here])]


def _may_name_schemas(text: Source) -> bool:
    """Far cheaper than a tree. Without a DOCTYPE, an attribute's name has only one spelling."""
    word = b"chemaLocation"
    return any(word in text.read(at, at + CHUNK + len(word)) for at in range(0, text.size, CHUNK))


def _hints(element: Any) -> list[tuple[str, str]]:
    """Pairs of a namespace (or "") and a location."""
    words = element.get(f"{{{_XSI}}}schemaLocation", "").split()
    if len(words) % 2:
        raise InputError(
            "xsi:schemaLocation must hold pairs of a namespace and a location,"
            f" but {quoted(words[-1])} has no partner"
        )
    plain = element.get(f"{{{_XSI}}}noNamespaceSchemaLocation", "").strip()
    return [*zip(words[::2], words[1::2], strict=True), *[("", plain)] * bool(plain)]


def _findings(validator: Any, root: Any, read: Callable[[], Any]) -> list[Finding]:
    """libxml2 tells where an error is only by a 16-bit line. So once there are errors, the
    elements get one digit of their position as their line, and are validated again for each digit.
    """
    errors = _errors(validator, root)
    positions, unit, last = [0] * len(errors), 1, 1
    while errors and unit <= last:
        root = read()  # validation leaves its marks on a tree
        for last, element in enumerate(root.iter("*")):
            element.sourceline = last // unit % _LINES + 1
        for at, (line, _) in enumerate(_errors(validator, root)[: len(errors)]):
            positions[at] += max(line - 1, 0) * unit
        unit *= _LINES
    return [(at, message) for at, (_, message) in zip(positions, errors, strict=True)]


def _errors(validator: Any, root: Any) -> list[tuple[int, str]]:
    try:
        if validator.validate(root):
            return []
        cause = "the document does not match the schema"
    except (etree.XMLSchemaValidateError, etree.RelaxNGValidateError) as error:
        cause = f"lxml could not finish validating: {error}"
    entries = validator.error_log.filter_from_errors()
    return [(entry.line, entry.message.strip()) for entry in entries] or [(0, cause)]


def _placed(
    findings: Sequence[Finding], root: Any, source: Source, loader: Loader, backend: Backend
) -> list[Diagnostic]:
    elements = sum(1 for _ in root.iter("*"))
    found = scan(source, backend, _start_tags)
    if found.elements != elements:  # some are in external entities
        found = scan(source, backend, _start_tags, loader=loader)
    if found.elements != elements:
        return [Diagnostic(source.name, 1, 1, "error", message) for _, message in findings]
    faults = [Fault(mpc.row(found.tables[0], at), message) for at, message in findings]
    return diagnose(found.source, faults)


def _start_tags(chunk: Chunk) -> tuple[Array]:
    return (chunk.offsets(chunk.tags.start[np.flatnonzero(chunk.tags.step != CLOSE)]),)
