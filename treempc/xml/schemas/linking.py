"""An XSD or RELAX NG schema with all that it includes or imports, read through the loader."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from lxml import etree

from treempc.errors import InputError
from treempc.io.source import Source
from treempc.xml.catalogs import address_of
from treempc.xml.diagnostics import Diagnostic
from treempc.xml.dtd.entities import expansion_limit, over_limit
from treempc.xml.loader import Loader, Refused, rebased
from treempc.xml.schemas.schema import RNG, XSD
from treempc.xml.schemas.trees import read_file

_XML = "http://www.w3.org/XML/1998/namespace"
_BASE = f"{{{_XML}}}base"
_LINKS = {  # the attribute that names another file, and the elements that have it
    XSD: ("schemaLocation", ("import", "include", "redefine", "override")),
    RNG: ("href", ("include", "externalRef")),
}
_READING_COST = 1000  # in bytes; libxml2 takes quadratic time in the number of its readings


class File(NamedTuple):
    source: Source
    root: Any
    links: list[str]


class Linked:
    """Each file gets an address in `folder`, and each link is rewritten to such an address."""

    def __init__(self, language: str, first: Source, loader: Loader, folder: str = "") -> None:
        self.language, self._loader, self._folder = language, loader, folder
        self.files: dict[str, File] = {}
        self.paths: list[str] = []  # those that the loader gave
        self.unloaded: list[tuple[str, Diagnostic]] = []  # imports, by their namespaces
        self._addresses: dict[str, str] = {}
        self._sources: list[Source] = []
        self.first = self._address(first)
        for source in self._sources:  # the list grows on the way
            self.files[self._address(source)] = self._read(source)
        if language == RNG:
            self._limit_expansion()

    @property
    def warnings(self) -> list[Diagnostic]:
        left_out = "the schema does not need this import, which is left out"
        return [why._replace(message=f"{left_out}: {why.message}") for _, why in self.unloaded]

    def _address(self, source: Source) -> str:
        key = os.path.realpath(source.home) if source.home else ""
        if key not in self._addresses:
            name = f"{len(self._sources)}.xml"
            self._addresses[key] = address_of(os.path.join(self._folder, name))
            self._sources.append(source)
        return self._addresses[key]

    def _read(self, source: Source) -> File:
        file = File(source, read_file(source, self._loader), [])
        attribute, tags = _LINKS[self.language]
        for link in file.root.iter(*(f"{{{self.language}}}{tag}" for tag in tags)):
            try:
                target = self._target(link, link.get(attribute), source)
            except Refused as error:
                if link.tag != f"{{{XSD}}}import":
                    raise InputError(str(error), source.name, link.sourceline) from None
                why = Diagnostic(source.name, link.sourceline, 1, "warning", str(error))
                self.unloaded.append((link.get("namespace", ""), why))
                target = None
            # libxml2 would also take an attribute of that name from another namespace.
            for name in [n for n in map(str, link.attrib) if n.rpartition("}")[2] == attribute]:
                del link.attrib[name]
            if target is not None:
                file.links.append(self._address(target))
                link.set(attribute, file.links[-1])
        etree.strip_attributes(file.root, _BASE)
        return file

    def _target(self, link: Any, location: str | None, source: Source) -> Source | None:
        holders = list(link.iterancestors())
        foreign = any(etree.QName(holder).namespace != self.language for holder in holders)
        if foreign or (self.language == XSD and len(holders) != 1):
            return None  # a mere example in an annotation
        namespace = link.get("namespace", "")
        if location is None and namespace:
            location = self._loader.catalogs.resolve(None, namespace)
        try:
            if location is not None:
                bases = (element.get(_BASE, "") for element in (link, *holders))
                location = rebased(location.strip(), bases)
                target = load_schema(self._loader, namespace, location, source.home)
                self.paths.append(target.path or "")
                return target
        except Refused:
            if namespace != _XML:
                raise
        return Source.open(str(Path(__file__).with_name("xml.xsd"))) if namespace == _XML else None

    def _limit_expansion(self) -> None:
        """RELAX NG takes in a file anew for each link to it."""
        limit, spent = expansion_limit(sum(source.size for source in self._sources)), 0
        under_way: dict[str, Iterator[str]] = {self.first: iter(self.files[self.first].links)}
        while under_way:
            if (address := next(next(reversed(under_way.values())), None)) is None:
                under_way.popitem()
                continue
            source, _, links = self.files[address]
            if address in under_way:
                raise InputError("it includes itself, directly or through others", source.name)
            if (spent := spent + _READING_COST + source.size) > limit:
                raise InputError(over_limit(limit, "includes"), self._sources[0].name)
            under_way[address] = iter(links)


def load_schema(loader: Loader, namespace: str, location: str, base: str | None) -> Source:
    """The file at a location or, failing that, the one that a catalog has for the namespace."""
    try:
        return loader.load(None, location, base)
    except Refused:
        if namespace and loader.catalogs.resolve(None, namespace):
            return loader.load(None, namespace, None)
        raise
