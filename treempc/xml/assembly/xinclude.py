"""XInclude 1.0: each `include` element gives way to what it names.

Every included file is scanned as a document of its own, and its entities are written out. Its text
is then copied into place, with the namespace declarations that keep its names what they were.
"""

import os
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator
from functools import cache, partial
from typing import NamedTuple, TypeAlias

from treempc.errors import quoted
from treempc.io.source import Source
from treempc.xml import syntax
from treempc.xml.assembly import directives
from treempc.xml.assembly.expanding import expanded
from treempc.xml.assembly.part import XINCLUDE, Misused, Part
from treempc.xml.diagnostics import Diagnostic, Fault, Kind, diagnose
from treempc.xml.dtd.entities import ENTRY_COST, expansion_limit, over_limit
from treempc.xml.encoding import holds
from treempc.xml.loader import Loader, Missing, Refused
from treempc.xml.scan.scanner import Scan
from treempc.xml.splicing import Splicer

_PREFIX = re.compile(rb"(?<![-.\w\x80-\xff])([-.\w\x80-\xff]++):")

Read = Callable[[Source, bool], Scan]
"""Scans an included file. The flag insists on its whole DTD, which says what an ID is."""
_Steps: TypeAlias = Iterator["_Steps"]
"""Work in progress. What it yields is finished before it goes on, so nothing recurses."""


class Assembled(NamedTuple):
    text: Source | None
    """`None` if an error leaves a gap in it."""
    diagnostics: list[Diagnostic]
    files: list[Source]
    """Those that it holds in full."""


class _Place(NamedTuple):
    """Where an element is copied to."""

    into: Splicer
    host: Part
    """The document whose prolog that text has."""
    default: bytes = b""
    """The default namespace there."""
    since: int = 0
    """The declarations in the element's own document before this tag hold there already."""


class _TooLarge(Exception):
    pass


def assemble(document: Scan, loader: Loader, read: Read) -> Assembled:
    """A well-formed document with all that it includes."""
    text = expanded(document)
    if not holds(text, b"include", b"fallback"):
        return Assembled(text, [], [])
    assert document.entities
    return _Assembly(document, loader, read).run(Part(text, document.root, document.entities))


class _Assembly:
    def __init__(self, document: Scan, loader: Loader, read: Read) -> None:
        self._read = read
        self._identity, self._stops = cache(_identity), cache(_stops)
        self._target, self._text = cache(partial(directives.target, loader)), cache(directives.text)
        self._counted: set[str] = set()
        self._size, self._spent = 0, 0
        self._count(document.source, *document.files)
        self._open = {self._identity(document.source)}  # the files and fragments under way
        self._parts: dict[tuple[Source, bool], Part | None] = {}
        self._wholes: dict[Part, Part | None] = {}
        self._files: list[Source] = []
        self._found: list[Diagnostic] = []
        self._faults: dict[Part, dict[Fault, None]] = defaultdict(dict)

    def run(self, top: Part) -> Assembled:
        into, self._latest = Splicer(), (top, 0)
        pending = [self._document(into, top)]
        try:
            while pending:
                if (step := next(pending[-1], None)) is None:
                    pending.pop()
                else:
                    pending.append(step)
        except _TooLarge:
            message = over_limit(expansion_limit(self._size), "includes and entities")
            self._report(*self._latest, message)
        for part, faults in self._faults.items():
            self._found += diagnose(part.source, faults)
        failed = any(found.severity == "error" for found in self._found)
        return Assembled(None if failed else into.result(top.source), self._found, self._files)

    def _document(self, into: Splicer, part: Part) -> _Steps:
        is_replaced = 0 in part.directives
        into.copy(part.source, 0, part.root)
        yield self._element(_Place(into, part, b"" if is_replaced else part.namespace(0)), part, 0)
        into.copy(part.source, part.stop(part.last(0)), part.source.size)
        if is_replaced and not self._read(into.result(part.source), False).well_formed:
            self._report(part, 0, "an include at the root must give exactly one element")

    def _element(self, place: _Place, part: Part, top: int) -> _Steps:
        if top in part.directives:
            yield self._include(place, part, top)
            return
        stops, at, tag = self._stops(part, part is not place.host), part.start(top), top
        while tag <= part.last(top):
            if tag in part.directives:
                self._copy(place, part, at, part.start(tag))
                default = part.namespace(part.parent(tag))
                yield self._include(place._replace(default=default, since=tag), part, tag)
                tag = part.last(tag)
                at = part.stop(tag)
            elif needed := self._declarations(place, part, tag, tag == top):
                name_stop = part.start(tag) + 1 + len(part.name(tag))
                self._copy(place, part, at, name_stop)
                self._add(place, part, tag, needed)
                at = name_stop
            tag = stops[bisect_left(stops, tag + 1)]
        self._copy(place, part, at, part.stop(part.last(top)))

    def _declarations(self, place: _Place, part: Part, tag: int, is_top: bool) -> bytes:
        """The namespaces that an element has from its DTD and, at the top, from its ancestors."""
        needed = {} if part is place.host else part.default_namespaces(tag)
        if is_top and (default := part.namespace(tag)) != place.default:
            needed[b"xmlns"] = default
        if is_top and tag > 0:
            text = part.source.read(part.start(tag), part.stop(part.last(tag)))
            self._charge(len(text))
            for prefix in sorted(set(_PREFIX.findall(text))):
                uri = part.namespace(tag, prefix, place.since)
                if uri and uri not in XINCLUDE:
                    needed[b"xmlns:" + prefix] = uri
        written = part.written(tag) if needed else {}
        return b"".join(
            b' %s="%s"' % (name, syntax.escaped(uri))
            for name, uri in needed.items()
            if name not in written
        )

    def _include(self, place: _Place, part: Part, tag: int) -> _Steps:
        self._latest = part, tag
        self._charge(ENTRY_COST + part.stop(tag) - part.start(tag))
        try:
            fallback = directives.fallback(part, tag)
            try:
                yield from self._included(place, part, tag)
            except Refused as refusal:
                if fallback is None:
                    raise Misused(str(refusal)) from None
                if not isinstance(refusal, Missing):
                    self._report(part, tag, f"{refusal}; the fallback is used", Kind.WARNING)
                yield self._content(place, part, fallback)
        except Misused as error:
            self._report(part, tag, str(error))

    def _content(self, place: _Place, part: Part, tag: int) -> _Steps:
        at = part.stop(tag)
        for child in part.children(tag):
            self._copy(place, part, at, part.start(child))
            yield self._element(place, part, child)
            at = part.stop(part.last(child))
        self._copy(place, part, at, max(at, part.start(part.last(tag))))

    def _included(self, place: _Place, part: Part, tag: int) -> _Steps:
        file, pointer, encoding = self._target(part, tag)
        if encoding is not None:
            self._count(file)
            self._add(place, part, tag, self._text(file, encoding))
            return
        key = self._identity(file)
        if is_here := pointer is not None and key == self._identity(part.source):
            key += f"#{pointer!r}"
        if key in self._open:
            raise Misused(f"{quoted(file.name, 200)} includes itself, directly or through others")
        self._open.add(key)
        try:
            other = part if is_here else (yield from self._acquire(file, pointer))
            if other is None:
                return
            if (top := 0 if pointer is None else other.pointed_at(pointer)) is None:
                raise Missing(directives.no_match(pointer or b"", file))
            yield self._element(place._replace(since=0), other, top)
        finally:
            self._open.remove(key)

    def _acquire(self, file: Source, pointer: bytes | None) -> Generator[_Steps, None, Part | None]:
        """Another document, or `None` if it has errors. A pointer sees its includes resolved."""
        if pointer is None:
            self._files.append(file)
            return self._part(file, False)
        found = yield from self._whole(self._part(file, False))
        if found and found.pointed_at(pointer) is None:
            dtd = found.entities.dtd
            if dtd.external and not dtd.complete:  # the ID may be declared there
                found = yield from self._whole(self._part(file, True))
        return found

    def _whole(self, part: Part | None) -> Generator[_Steps, None, Part | None]:
        if part is None or not part.directives:
            return part
        if part not in self._wholes:
            into, held = Splicer(), len(self._files)
            yield self._document(into, part)
            del self._files[held:]
            whole = self._read(into.result(part.source), False)
            self._wholes[part] = (
                Part(whole.source, whole.root, part.entities) if whole.well_formed else None
            )
        return self._wholes[part]

    def _part(self, file: Source, whole_dtd: bool) -> Part | None:
        if (file, whole_dtd) not in self._parts:
            found, part = self._read(file, whole_dtd), None
            self._found += found.diagnostics
            self._count(file, *found.files)
            self._files += found.files
            if found.is_whole and found.entities:
                part = Part(expanded(found), found.root, found.entities)
                self._charge(part.source.size)
            self._parts[file, whole_dtd] = part
        return self._parts[file, whole_dtd]

    def _copy(self, place: _Place, part: Part, start: int, stop: int) -> None:
        self._charge(stop - start)
        place.into.copy(part.source, start, stop)

    def _add(self, place: _Place, part: Part, tag: int, text: bytes) -> None:
        self._charge(len(text))
        place.into.add(text, part.source, part.start(tag))

    def _count(self, *files: Source) -> None:
        """Each file raises the limit once."""
        for file in files:
            if self._identity(file) not in self._counted:
                self._counted.add(self._identity(file))
                self._size += file.size

    def _charge(self, size: int) -> None:
        self._spent += size
        if self._spent > expansion_limit(self._size):
            raise _TooLarge

    def _report(self, part: Part, tag: int, message: str, kind: Kind = Kind.ERROR) -> None:
        self._faults[part][Fault(part.start(tag), message, kind)] = None


def _identity(file: Source) -> str:
    return os.path.realpath(file.home) if file.home else file.name


def _stops(part: Part, is_included: bool) -> list[int]:
    """The tags at which copying must pause, and then one past them all."""
    defaulted = part.with_default_namespaces if is_included else []
    return sorted({*part.directives, *defaulted, part.last(0) + 1})
