"""Compiling a schema without letting libxml2 choose which files to open.

The schema and all that it includes are read through the loader, and copied to a temporary folder
with their references rewritten. libxml2 sees only the copies.
"""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from urllib.parse import urljoin

from lxml import etree

from treempc.errors import InputError
from treempc.io.source import Source
from treempc.mpc.local import Local
from treempc.xml.catalogs import address_of
from treempc.xml.loader import Loader, Refused
from treempc.xml.scan.scanner import scan
from treempc.xml.schemas.trees import read_tree

XSD, RNG = "http://www.w3.org/2001/XMLSchema", "http://relaxng.org/ns/structure/1.0"
_XML = "http://www.w3.org/XML/1998/namespace"
_BASE = f"{{{_XML}}}base"
_LINKS = {  # the attribute that names another file, and the elements that have it
    XSD: ("schemaLocation", ("import", "include", "redefine", "override")),
    RNG: ("href", ("include", "externalRef")),
}


class Schema(NamedTuple):
    validator: Any
    paths: list[str]
    """The files that the loader gave."""


def compile_schema(language: str, source: Source, loader: Loader) -> Schema:
    """`language` is `XSD` or `RNG`. Whatever is wrong with the schema is an `InputError`."""
    with TemporaryDirectory(prefix="treempc-") as folder:
        copies = _Copies(language, loader, folder)
        first = copies.add(source)
        for original in copies.originals:  # the list grows on the way
            copies.write(original)
        try:
            document = etree.parse(first, etree.XMLParser(huge_tree=True))
            validator = (etree.XMLSchema if language == XSD else etree.RelaxNG)(document)
        except (etree.XMLSchemaParseError, etree.RelaxNGParseError) as error:
            raise copies.blame(error) from None
    return Schema(validator, copies.loaded)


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
        self.loaded: list[str] = []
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
        with Local(jobs=1) as machine:
            for file, line, column, severity, message in scan(source, machine).diagnostics:
                if severity == "error":
                    raise InputError(message, file, line, column)
        try:
            root: Any = read_tree(source, self.loader)
        except Refused as error:
            raise InputError(str(error), source.name) from None
        attribute, tags = _LINKS[self.language]
        for link in root.iter(*(f"{{{self.language}}}{tag}" for tag in tags)):
            try:
                target = self._target(link, link.get(attribute), source)
            except Refused as error:
                raise InputError(str(error), source.name, link.sourceline) from None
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
        namespace = link.get("namespace")
        if location is None and namespace:
            location = self.loader.catalogs.resolve(None, namespace)
        try:
            if location is not None:
                location = _rebased(location.strip(), [link, *holders])
                target = self.loader.load(None, location, source.home)
                self.loaded.append(target.path or "")
                return target
        except Refused:
            if namespace != _XML:
                raise
        return Source.open(str(Path(__file__).with_name("xml.xsd"))) if namespace == _XML else None

    def blame(self, error: Any) -> InputError:
        """libxml2's first complaint, in terms of the original files."""
        entry = next(iter(error.error_log.filter_from_errors()), None)
        message, name, line = entry.message if entry else str(error), self.originals[0].name, None
        if entry and entry.filename in self._origins:
            source, root = self._origins[entry.filename]
            copy = etree.parse(entry.filename, etree.XMLParser(huge_tree=True))
            name, line = source.name, next(_lines(root, copy, entry.line), None)
        for address, (source, _) in self._origins.items():
            message = message.replace(address, source.name)
        return InputError(message.strip(), name, line)


def _lines(original: Any, copy: Any, line: int) -> Iterator[int]:
    pairs = zip(original.iter("*"), copy.iter("*"), strict=False)
    return (element.sourceline for element, twin in pairs if twin.sourceline == line)


def _rebased(location: str, outwards: Sequence[Any]) -> str:
    """A location under the `xml:base` of an element and its ancestors. It may stay relative."""
    for base in filter(None, (element.get(_BASE) for element in outwards)):
        if ":" in base or ":" in location or location.startswith("/"):
            try:
                location = urljoin(base, location)
            except ValueError:
                raise Refused("xml:base is not a well-formed address") from None
        else:
            location = base[: base.rfind("/") + 1] + location  # `urljoin` would drop a first `..`
    return location
