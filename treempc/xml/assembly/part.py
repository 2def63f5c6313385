"""A well-formed document as XInclude sees it. An element is known by the number of its tag."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from treempc.engine.parser import CLOSE
from treempc.errors import quoted
from treempc.io.source import Source
from treempc.mpc.rows import Array
from treempc.xml import syntax
from treempc.xml.dtd.dtd import Attribute
from treempc.xml.dtd.entities import Entities
from treempc.xml.encoding import in_memory
from treempc.xml.scan import spans
from treempc.xml.scan.attributes import declares_namespace, written
from treempc.xml.scan.tags import Tags

XINCLUDE = (b"http://www.w3.org/2001/XInclude", b"http://www.w3.org/2003/XInclude")
_SCHEME = re.compile(rb"\s*([-.:\w]+)\(((?:[^()^]|\^.|\([^()]*\))*+)\)\s*")
_ELEMENT = re.compile(rb"([^/]*)((?:/[1-9][0-9]{0,17})*)")


class Misused(Exception):
    """The document breaks a rule of XInclude, which no fallback makes up for."""


class Part:
    """`source` has its entities written out, and its root element begins at `root`."""

    def __init__(self, source: Source, root: int, entities: Entities) -> None:
        self.source, self.root, self.entities = in_memory(source), root, entities
        self._tags = tags = Tags(self.source.read(root, source.size))
        self._elements = np.flatnonzero(tags.step != CLOSE)
        self._name = np.zeros(len(tags.step), np.intp)
        self._name[self._elements], self._names = spans.intern(
            tags.data, *tags.names(self._elements)
        )
        self._written = written(tags, self._elements)
        self._attributes: dict[int, dict[bytes, bytes]] = {}
        self._holders: dict[bytes, Array] = {}
        self._children: dict[int, list[int]] = {}

    def name(self, tag: int) -> bytes:
        return self._names[self._name[tag]]

    def parent(self, tag: int) -> int:
        return int(self._tags.inside[tag])

    def last(self, tag: int) -> int:
        """The element's end tag, or its only one."""
        return int(self._tags.last[tag])

    def start(self, tag: int) -> int:
        return self.root + int(self._tags.start[tag])

    def stop(self, tag: int) -> int:
        return self.root + int(self._tags.stop[tag])

    def children(self, tag: int) -> list[int]:
        """Those of -1 are the root alone."""
        if tag not in self._children:
            found, child, end = [], tag + 1, self.last(tag) if tag >= 0 else 1
            while child < end:
                found.append(child)
                child = self.last(child) + 1
            self._children[tag] = found
        return self._children[tag]

    def written(self, tag: int) -> dict[bytes, bytes]:
        """The attributes that stand in the tag."""
        if tag not in self._attributes:
            given, data = self._written, self._tags.data
            self._attributes[tag] = {
                given.names[given.name[row]]: self._value(data[given.start[row] : given.stop[row]])
                for row in range(*given.tag.searchsorted([tag, tag + 1]))
            }
        return self._attributes[tag]

    def attribute(self, tag: int, name: bytes) -> bytes | None:
        """Its value, written or by default."""
        if (value := self.written(tag).get(name)) is not None:
            return value
        rule = self._rules(self.name(tag)).get(name)
        return None if rule is None or rule.default is None else self._value(rule.default)

    def around(self, tag: int, name: bytes) -> Array:
        """Those of an element and its ancestors that have an attribute, the innermost first."""
        if name not in self._holders:
            given, rules = self._written, [self._rules(each).get(name) for each in self._names]
            by_default = np.array([bool(r and r.default is not None) for r in rules])
            is_it = np.array([each == name for each in given.names], bool)
            having = self._elements[by_default[self._name[self._elements]]]
            self._holders[name] = np.union1d(given.tag[is_it[given.name]], having)
        before = self._holders[name][: self._holders[name].searchsorted(tag, "right")]
        return before[self._tags.last[before] >= tag][::-1]

    def namespace(self, tag: int, prefix: bytes = b"", since: int = 0) -> bytes:
        """What a prefix stands for at an element, going by the tags from `since` on, or b""."""
        name = b"xmlns:" + prefix if prefix else b"xmlns"
        if tag >= 0 and (own := self.attribute(tag, name)) is not None:
            return own
        holders = self.around(tag, name) if name in self._declarations else spans.NOWHERE
        if not len(holders) or holders[0] < since:
            return b""
        return self.attribute(int(holders[0]), name) or b""

    @cached_property
    def directives(self) -> dict[int, bytes]:
        """The elements `include` and `fallback` of XInclude, in order, with those local names."""
        parts = [name.rpartition(b":") for name in self._names]
        is_named = np.array([local in (b"include", b"fallback") for _, _, local in parts])
        found = self._elements[is_named[self._name[self._elements]]].tolist()
        named = ((tag, *parts[self._name[tag]]) for tag in found)
        return {tag: local for tag, p, _, local in named if self.namespace(tag, p) in XINCLUDE}

    @cached_property
    def with_default_namespaces(self) -> list[int]:
        """The elements in which the DTD declares a namespace that matters."""
        has_some = np.array([bool(self._default_namespaces[name]) for name in self._names])
        return self._elements[has_some[self._name[self._elements]]].tolist()

    def default_namespaces(self, tag: int) -> dict[bytes, bytes]:
        """The declarations that the element has only from the DTD."""
        given = self.written(tag) if self._default_namespaces[self.name(tag)] else {}
        return {n: uri for n, uri in self._default_namespaces[self.name(tag)] if n not in given}

    def pointed_at(self, pointer: bytes) -> int | None:
        """The element that an XPointer names: by its ID, or by the first `element()` that fits."""
        if syntax.is_name(pointer):
            return self._ids.get(pointer)
        unsupported = None
        for scheme, data in _schemes(pointer):
            if scheme == b"element" and data and (path := _ELEMENT.fullmatch(data)):
                if (found := self._descend(path[1], path[2].split(b"/")[1:])) is not None:
                    return found
            elif scheme != b"xmlns":
                unsupported = scheme
        if unsupported:
            raise Misused(_not_a_pointer(pointer))
        return None

    def _descend(self, name: bytes, steps: list[bytes]) -> int | None:
        tag = self._ids.get(name) if name else -1
        for step in map(int, steps):
            if tag is None or step > len(self.children(tag)):
                return None
            tag = self.children(tag)[step - 1]
        return tag

    @cached_property
    def _ids(self) -> dict[bytes, int]:
        every = self.entities.dtd.rules.all_attributes()
        names = {b"xml:id", *(name for name, rule in every if rule.type == b"ID")}
        given, found = self._written, dict[bytes, int]()
        rows = np.array([name in names for name in given.names], bool)[given.name]
        for tag, code in zip(given.tag[rows].tolist(), given.name[rows].tolist(), strict=True):
            name = given.names[code]
            rule = self._rules(self.name(tag)).get(name)
            if name == b"xml:id" or (rule and rule.type == b"ID"):
                found.setdefault(syntax.trimmed(self.written(tag)[name]), tag)
        return found

    @cached_property
    def _declarations(self) -> set[bytes]:
        names = {*self._written.names, *self.entities.dtd.rules.attribute_names}
        return set(filter(declares_namespace, names))

    @cached_property
    def _default_namespaces(self) -> dict[bytes, list[tuple[bytes, bytes]]]:
        """By element. A prefix that no name has is left out."""
        used = {b"xmlns:" + n.partition(b":")[0] for n in (*self._names, *self._written.names)}
        found = defaultdict(list)
        for element in self._names:
            for name, rule in self._rules(element).items():
                if rule.default is not None and (name == b"xmlns" or name in used):
                    found[element].append((name, self._value(rule.default)))
        return found

    def _rules(self, element: bytes) -> dict[bytes, Attribute]:
        return self.entities.dtd.attributes.get(element, {})

    def _value(self, raw: bytes) -> bytes:
        return self.entities.characters(raw, in_attribute=True)


def _schemes(pointer: bytes) -> Iterator[tuple[bytes, bytes]]:
    at = 0
    while found := _SCHEME.match(pointer, at):
        yield found[1], found[2]
        at = found.end()
    if at < len(pointer) or not at:
        raise Misused(_not_a_pointer(pointer))


def _not_a_pointer(pointer: bytes) -> str:
    it = f"the xpointer {quoted(pointer.decode())}"
    return f"{it} is not supported; write an ID, or a path such as 'element(/1/2)'"
