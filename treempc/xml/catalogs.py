"""OASIS XML Catalogs 1.1: local files that stand for public identifiers and web addresses."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import quote, unquote, urljoin, urlsplit

from treempc.errors import UsageError, quoted, warn
from treempc.xml.diagnostics import Unusable

if TYPE_CHECKING:
    from lxml.etree import _Element

_NAMESPACE = "{urn:oasis:names:tc:entity:xmlns:xml:catalog}"
_BASE = "{http://www.w3.org/XML/1998/namespace}base"
_ATTRIBUTES = {  # what an entry matches, and where it leads
    "public": ("publicId", "uri"),
    "delegatePublic": ("publicIdStartString", "catalog"),
    "system": ("systemId", "uri"),
    "rewriteSystem": ("systemIdStartString", "rewritePrefix"),
    "systemSuffix": ("systemIdSuffix", "uri"),
    "delegateSystem": ("systemIdStartString", "catalog"),
    "uri": ("name", "uri"),
    "rewriteURI": ("uriStartString", "rewritePrefix"),
    "uriSuffix": ("uriSuffix", "uri"),
    "delegateURI": ("uriStartString", "catalog"),
    "nextCatalog": ("catalog", "catalog"),
}
_STEPS = {  # the entries that are tried in turn: exact, rewrite, suffix, delegate
    "system": ("system", "rewriteSystem", "systemSuffix", "delegateSystem"),
    "uri": ("uri", "rewriteURI", "uriSuffix", "delegateURI"),
    "public": ("public", "", "", "delegatePublic"),
}
_URN = "urn:publicid:"
_FROM_URN = str.maketrans({"+": " ", ":": "//", ";": "::"})


class Entry(NamedTuple):
    kind: str
    key: str
    target: str
    prefers_public: bool


def local_path(address: str) -> str | None:
    """The path of an absolute `file:` address on this machine."""
    scheme, host, path, _, _ = urlsplit(address)
    if scheme != "file" or host not in ("", "localhost") or path.startswith("//"):
        return None
    path = unquote(path, errors="surrogateescape")
    return os.path.abspath(re.sub(r"^/(?=\w:)", "", path) if os.name == "nt" else path)


def address_of(path: str) -> str:
    return Path(os.path.abspath(path)).as_uri()


@dataclass(frozen=True)
class Catalogs:
    """Every catalog that can be reached from `first`, by address."""

    first: tuple[str, ...] = ()
    entries: dict[str, list[Entry]] = field(default_factory=dict)
    _resolved: dict[tuple[str | None, str | None], str | None] = field(default_factory=dict)

    @classmethod
    def read(cls, named: Iterable[str], optional: Iterable[str] = ()) -> "Catalogs":
        """The `named` files must be catalogs. Any other that is not gets a warning."""
        required = [_address(name) for name in named]
        first = (*required, *map(_address, optional))
        entries: dict[str, list[Entry]] = {}
        seen: dict[str, str] = {}
        waiting = list(first)
        while waiting:
            if (address := waiting.pop()) in entries:
                continue
            # Symlinks can give one catalog endlessly many addresses.
            twin = seen.setdefault(os.path.realpath(local_path(address) or address), address)
            try:
                entries[address] = entries[twin] if twin != address else _read(address)
            except UsageError as error:
                if address in required:
                    raise Unusable(str(error), local_path(address) or address) from None
                warn(str(error))
                entries[address] = []
            waiting += [e.target for e in entries[address] if _ATTRIBUTES[e.kind][1] == "catalog"]
        return cls(first, entries)

    def files(self) -> list[str]:
        return [path for address in self.entries if (path := local_path(address))]

    def folders(self) -> set[str]:
        """The local folders that entries lead to."""
        targets = {
            (entry.target, entry.kind.startswith("rewrite"))
            for entries in self.entries.values()
            for entry in entries
            if _ATTRIBUTES[entry.kind][1] != "catalog"
        }
        return {
            path if prefix and os.path.isdir(path) else os.path.dirname(path)
            for target, prefix in targets
            if (path := local_path(target))
        }

    def resolve(self, public: str | None, system: str | None) -> str | None:
        """The address that stands for an external identifier, or for a schema's location."""
        if (public, system) not in self._resolved:
            self._resolved[public, system] = self._resolve(public, system) if self.first else None
        return self._resolved[public, system]

    def _resolve(self, public: str | None, system: str | None) -> str | None:
        if system and system.startswith(_URN):
            public, system = public or system, None
        if public and public.startswith(_URN):
            public = unquote(public.removeprefix(_URN).translate(_FROM_URN))
        keys = {
            kind: _normal(kind, key)
            for kind, key in (("system", system), ("public", public))
            if key
        }
        found = self._search(keys)
        return found or (self._search({"uri": keys["system"]}) if system else None)

    def _search(self, keys: dict[str, str]) -> str | None:
        waiting, seen = list(self.first), set()
        while waiting:
            if (visit := (waiting.pop(0), *keys)) in seen:
                continue
            seen.add(visit)
            entries = self.entries[visit[0]]
            for kind, key in keys.items():
                only_preferred = kind == "public" and "system" in keys
                exact, rewrite, suffix, delegate = steps = _STEPS[kind]
                usable = [
                    e
                    for e in entries
                    if e.kind in steps and (e.prefers_public or not only_preferred)
                ]
                if found := [e for e in usable if e.kind == exact and e.key == key]:
                    return found[0].target
                if found := _longest(
                    e for e in usable if e.kind == rewrite and key.startswith(e.key)
                ):
                    return found[0].target + key.removeprefix(found[0].key)
                if found := _longest(e for e in usable if e.kind == suffix and key.endswith(e.key)):
                    return found[0].target
                if found := _longest(
                    e for e in usable if e.kind == delegate and key.startswith(e.key)
                ):
                    waiting, keys = [e.target for e in found], {kind: key}  # there is no way back
                    break
            else:
                waiting[:0] = [e.target for e in entries if e.kind == "nextCatalog"]
        return None


def _longest(entries: Iterable[Entry]) -> list[Entry]:
    return sorted(entries, key=lambda entry: -len(entry.key))


def _address(name: str) -> str:
    return name if re.match(r"file:|\w\w+://\w", name) else address_of(name)


def _normal(kind: str, key: str) -> str:
    if "public" in kind.lower():
        return " ".join(key.split())
    return quote(key, safe="!#$%&'()*+,/:;=?@[]", errors="surrogateescape")


def _read(address: str) -> list[Entry]:
    from lxml import etree

    if (path := local_path(address)) is None:
        raise UsageError(f"cannot open the catalog {quoted(address, 200)}: it is not a local file")
    if not os.path.isfile(path):
        raise UsageError(f"cannot open the catalog {path}: there is no such regular file")
    try:
        parser = etree.XMLParser(resolve_entities="internal", no_network=True)  # type: ignore[arg-type]
        root = etree.fromstring(Path(path).read_bytes(), parser)
        if root.tag != _NAMESPACE + "catalog":
            raise UsageError(f"{path} is not an OASIS XML catalog")
        return list(_entries(root, address, True))
    except OSError as error:
        raise UsageError(f"cannot open the catalog {path}: {error.strerror}") from error
    except etree.XMLSyntaxError as error:
        raise UsageError(f"the catalog {path} is not well-formed at line {error.lineno}") from error
    except ValueError as error:
        raise UsageError(f"the catalog {path} holds a malformed address") from error


def _entries(element: "_Element", base: str, prefers_public: bool) -> Iterator[Entry]:
    """lxml has refused any catalog that is too deep for this recursion."""
    base = urljoin(base, element.get(_BASE, ""))
    kind = str(element.tag).removeprefix(_NAMESPACE)
    if kind in ("catalog", "group"):
        prefers_public = element.get("prefer", "public" if prefers_public else "") == "public"
        for child in element.iterchildren(_NAMESPACE + "*"):
            yield from _entries(child, base, prefers_public)
    elif kind in _ATTRIBUTES:
        key, target = map(element.get, _ATTRIBUTES[kind])
        if key is not None and target is not None:
            yield Entry(kind, _normal(kind, key), urljoin(base, target), prefers_public)
