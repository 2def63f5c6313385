"""Compiling XSD or RELAX NG without letting libxml2 choose which files to open.

The schema and all that it includes are copied to a temporary folder, with their links rewritten.
The validator sees only the copies.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from lxml import etree

from treempc.errors import InputError
from treempc.io.source import Source
from treempc.xml.catalogs import address_of
from treempc.xml.loader import Loader
from treempc.xml.schemas import libxml2, xsd11
from treempc.xml.schemas.linking import Linked
from treempc.xml.schemas.schema import SCHEMATRON, XSD, Finding, Schema, Subject


def compile_schema(
    language: str, source: Source, loader: Loader, phase: str | None = None
) -> Schema:
    """`language` is a namespace. Whatever is wrong with the schema is an `InputError`."""
    if source.extension == "rnc":
        raise InputError("the compact syntax of RELAX NG is not supported", source.name)
    if language == SCHEMATRON:
        from treempc.xml.schemas.schematron import compile_schematron  # slow to import

        return compile_schematron(source, loader, phase)
    with TemporaryDirectory(prefix="treempc-") as folder:
        linked = Linked(language, source, loader, folder)
        for address, file in linked.files.items():
            Path(folder, os.path.basename(address)).write_bytes(etree.tostring(file.root))
        return _compiled(linked, folder)


def importing(locations: Sequence[tuple[str, str]], name: str) -> Source:
    """A schema made of others, given as pairs of a namespace (or "") and a path."""
    root = etree.Element(f"{{{XSD}}}schema")
    for namespace, path in locations:
        tag, more = ("import", {"namespace": namespace}) if namespace else ("include", {})
        etree.SubElement(root, f"{{{XSD}}}{tag}", {"schemaLocation": address_of(path), **more})
    return Source.of_bytes(etree.tostring(root), name)


def _compiled(linked: Linked, folder: str) -> Schema:
    """An import that could not be loaded is left out, as long as nothing needs it."""
    present = {file.root.get("targetNamespace", "") for file in linked.files.values()}
    skipped = {namespace: why for namespace, why in linked.unloaded if namespace not in present}
    try:
        return Schema(_judge(linked, folder), linked.paths, skipped, linked.warnings)
    except InputError as error:
        for namespace, why in skipped.items():
            if f"{{{namespace}}}" in error.message or not namespace:
                raise InputError(why.message, why.file, why.line) from None
        raise _in_originals(error, linked) from None


def _judge(linked: Linked, folder: str) -> Callable[[Subject], list[Finding]]:
    """An error names a copy, and its line there."""
    try:
        document = etree.parse(linked.first, etree.XMLParser(huge_tree=True))
        validator = (etree.XMLSchema if linked.language == XSD else etree.RelaxNG)(document)
    except (etree.XMLSchemaParseError, etree.RelaxNGParseError) as error:
        if any(xsd11.is_needed(file.root) for file in linked.files.values()):
            return xsd11.compiled(linked.first, folder)
        log: Any = error.error_log
        for entry in log.filter_from_errors():
            raise InputError(entry.message.strip(), entry.filename, entry.line) from None
        raise InputError(str(error)) from None
    return partial(libxml2.judge, validator)


def _in_originals(error: InputError, linked: Linked) -> InputError:
    message, name, line = error.message, linked.files[linked.first].source.name, None
    if error.file in linked.files:
        source, root, _ = linked.files[error.file]
        copy = etree.parse(error.file, etree.XMLParser(huge_tree=True))
        name, line = source.name, next(_lines(root, copy, error.line), None)
    for address, file in linked.files.items():
        message = message.replace(address, file.source.name)
    return InputError(message, name, line)


def _lines(original: Any, copy: Any, line: int | None) -> Iterator[int]:
    pairs = zip(original.iter("*"), copy.iter("*"), strict=False)
    return (element.sourceline for element, twin in pairs if twin.sourceline == line)
