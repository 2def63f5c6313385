"""Compiling XSD or RELAX NG without letting libxml2 choose which files to open.

The schema and all that it includes are read through the loader, and copied to a temporary folder
with their references rewritten. The validator sees only the copies.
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
from treempc.xml.diagnostics import Diagnostic
from treempc.xml.loader import Loader, Refused, rebased
from treempc.xml.schemas import libxml2, xsd11
from treempc.xml.schemas.schema import RNG, SCHEMATRON, XSD, Finding, Schema, Subject
from treempc.xml.schemas.trees import read_file

_XML = "http://www.w3.org/XML/1998/namespace"
_BASE = f"{{{_XML}}}base"
_LINKS = {  # the attribute that names another file, and the elements that have it
    XSD: ("schemaLocation", ("import", "include", "redefine", "override")),
    RNG: ("href", ("include", "externalRef")),
}


def compile_schema(
    language: str, source: Source, loader: Loader, phase: str | None = None
) -> Schema:
    """`language` is a namespace. Whatever is wrong with the schema is an `InputError`."""
    if language == SCHEMATRON:
        from treempc.xml.schemas.schematron import compile_schematron  # slow to import

        return compile_schematron(source, loader, phase)
    if source.extension == "rnc":
        raise InputError("the compact syntax of RELAX NG is not supported", source.name)
    with TemporaryDirectory(prefix="treempc-") as folder:
        copies = _Copies(language, loader, folder)
        copies.add(source)
        for original in copies.originals:  # the list grows on the way
            copies.write(original)
        return copies.compiled()


def load_schema(loader: Loader, namespace: str, location: str, base: str | None) -> Source:
    """The file at a location or, failing that, the one that a catalog has for the namespace."""
    try:
        return loader.load(None, location, base)
    except Refused:
        if namespace and loader.catalogs.resolve(None, namespace):
            return loader.load(None, namespace, None)
        raise


def importing(locations: Sequence[tuple[str, str]], name: str) -> Source:
    """A schema made of others, given as pairs of a namespace (or "") and a path."""
    root = etree.Element(f"{{{XSD}}}schema")
    for namespace, path in locations:
        tag, more = ("import", {"namespace": namespace}) if namespace else ("include", {})
        etree.SubElement(root, f"{{{XSD}}}{tag}", {"schemaLocation": address_of(path), **more})
    return Source.of_bytes(etree.tostring(root), name)


class _Copies:
    def __init__(self, language: str, loader: Loader, folder: str) -> None:
        self.language, self.loader, self.folder = language, loader, folder
        self.originals: list[Source] = []
        self._loaded: list[str] = []
        self._unloaded: list[tuple[str, Diagnostic]] = []  # imports, by their namespaces
        self._copies: dict[str, str] = {}
        self._origins: dict[str, tuple[Source, Any]] = {}

    def add(self, source: Source) -> str:
        """The address of a file's copy, which is yet to be written."""
        key = os.path.realpath(source.home) if source.home else ""
        if key not in self._copies:
            self._copies[key] = address_of(os.path.join(self.folder, f"{len(self._copies)}.xml"))
            self.originals.append(source)
        return self._copies[key]

    def write(self, source: Source) -> None:
        root = read_file(source, self.loader)
        attribute, tags = _LINKS[self.language]
        for link in root.iter(*(f"{{{self.language}}}{tag}" for tag in tags)):
            try:
                target = self._target(link, link.get(attribute), source)
            except Refused as error:
                if link.tag != f"{{{XSD}}}import":
                    raise InputError(str(error), source.name, link.sourceline) from None
                why = Diagnostic(source.name, link.sourceline, 1, "warning", str(error))
                self._unloaded.append((link.get("namespace", ""), why))
                target = None
            # libxml2 would also take an attribute of that name from another namespace.
            for name in [n for n in map(str, link.attrib) if n.rpartition("}")[2] == attribute]:
                del link.attrib[name]
            if target is not None:
                link.set(attribute, self.add(target))
        etree.strip_attributes(root, _BASE)
        address = self.add(source)
        self._origins[address] = source, root
        Path(self.folder, os.path.basename(address)).write_bytes(etree.tostring(root))

    def _target(self, link: Any, location: str | None, source: Source) -> Source | None:
        holders = list(link.iterancestors())
        foreign = any(etree.QName(holder).namespace != self.language for holder in holders)
        if foreign or (self.language == XSD and len(holders) != 1):
            return None  # a mere example in an annotation
        namespace = link.get("namespace", "")
        if location is None and namespace:
            location = self.loader.catalogs.resolve(None, namespace)
        try:
            if location is not None:
                bases = (element.get(_BASE, "") for element in (link, *holders))
                location = rebased(location.strip(), bases)
                target = load_schema(self.loader, namespace, location, source.home)
                self._loaded.append(target.path or "")
                return target
        except Refused:
            if namespace != _XML:
                raise
        return Source.open(str(Path(__file__).with_name("xml.xsd"))) if namespace == _XML else None

    def compiled(self) -> Schema:
        """An import that could not be loaded is left out, as long as nothing needs it."""
        present = {root.get("targetNamespace", "") for _, root in self._origins.values()}
        skipped = {ns: why for ns, why in self._unloaded if ns not in present}
        try:
            judge = self._judge()
        except InputError as error:
            for namespace, why in skipped.items():
                if f"{{{namespace}}}" in error.message or not namespace:
                    raise InputError(why.message, why.file, why.line) from None
            raise self._in_originals(error) from None
        left_out = "the schema does not need this import, which is left out"
        warnings = [why._replace(message=f"{left_out}: {why.message}") for _, why in self._unloaded]
        return Schema(judge, self._loaded, skipped, warnings)

    def _judge(self) -> Callable[[Subject], list[Finding]]:
        """An error names a copy, and its line there."""
        first = next(iter(self._origins))
        try:
            document = etree.parse(first, etree.XMLParser(huge_tree=True))
            validator = (etree.XMLSchema if self.language == XSD else etree.RelaxNG)(document)
        except (etree.XMLSchemaParseError, etree.RelaxNGParseError) as error:
            if any(xsd11.is_needed(root) for _, root in self._origins.values()):
                return xsd11.compiled(first, self.folder)
            log: Any = error.error_log
            for entry in log.filter_from_errors():
                raise InputError(entry.message.strip(), entry.filename, entry.line) from None
            raise InputError(str(error)) from None
        return partial(libxml2.judge, validator)

    def _in_originals(self, error: InputError) -> InputError:
        message, name, line = error.message, self.originals[0].name, None
        if error.file in self._origins:
            source, root = self._origins[error.file]
            copy = etree.parse(error.file, etree.XMLParser(huge_tree=True))
            name, line = source.name, next(_lines(root, copy, error.line), None)
        for address, (source, _) in self._origins.items():
            message = message.replace(address, source.name)
        return InputError(message, name, line)


def _lines(original: Any, copy: Any, line: int | None) -> Iterator[int]:
    pairs = zip(original.iter("*"), copy.iter("*"), strict=False)
    return (element.sourceline for element, twin in pairs if twin.sourceline == line)
