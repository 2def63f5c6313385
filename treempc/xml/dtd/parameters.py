"""Parameter entities: the stack of texts from which a DTD is read, and references into it."""

import re
from bisect import bisect_right
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from treempc.io.source import Source
from treempc.xml import syntax
from treempc.xml.diagnostics import Fault, Kind, Malformed
from treempc.xml.dtd.dtd import Dtd, Entity
from treempc.xml.dtd.entities import ENTRY_COST, FACTOR, over_limit
from treempc.xml.dtd.external import File, Fingerprint, Request, answer, read_file
from treempc.xml.loader import Loader
from treempc.xml.syntax import Cursor, shown

_PLAIN = re.compile(rb"""(?:[^"'%<>()\[]+|%(?![:A-Z_a-z\x80-\xff]))*""")
_LITERAL = re.compile(rb""""[^"]*"?|'[^']*'?""")
_VALUE_TEXT = re.compile(rb"[^%]*")


class Abandoned(Exception):
    """A fatal fault whose offset is final, unlike that of `Malformed` within an input."""

    def __init__(self, fault: Fault) -> None:
        self.fault = fault._replace(kind=Kind.FATAL)


@dataclass(eq=False)
class Input:
    """The document, the external subset or a parameter entity, while it is being read."""

    cursor: Cursor
    base: str | None
    origin: int = 0
    """The offset of a file's first byte, or of the reference to an internal entity."""
    name: bytes = b""
    is_file: bool = True
    outside: bool = False
    """Whether an external file led here, which allows more than the internal subset does."""
    whole: bool = True
    """Whether it began between declarations, and so must end between them."""

    def offset(self, at: int) -> int:
        return self.origin + at * self.is_file

    def fault(self, at: int, message: str) -> Fault:
        where = "" if self.is_file else f"in the parameter entity {shown(self.name)}: "
        return Fault(self.offset(at), where + message)


@dataclass
class Markup:
    """One declaration with its references replaced, and where each piece came from."""

    text: bytearray = field(default_factory=bytearray)
    starts: list[int] = field(default_factory=list)
    pieces: list[tuple[Input, int]] = field(default_factory=list)

    def resume(self, source: Input) -> None:
        self.starts.append(len(self.text))
        self.pieces.append((source, source.cursor.at))

    def locate(self, at: int) -> tuple[Input, int]:
        piece = bisect_right(self.starts, at) - 1
        source, start = self.pieces[piece]
        return source, start + at - self.starts[piece]


@dataclass(eq=False)
class Inputs:
    """The stack. What is read from it goes into `dtd`."""

    dtd: Dtd
    loader: Loader | None
    """Without one, external entities go unread."""
    limit: int
    """The bytes that entities may add. It grows with each file that is read."""
    spent: int = 0
    share: Callable[[Source, bytes], None] | None = None
    """Reads, in our place, a file that the internal subset takes in as a whole."""
    earlier: Mapping[bytes, Entity] = field(default_factory=dict)
    """The parameter entities that were declared before `dtd` began."""

    def __post_init__(self) -> None:
        self.stack: list[Input] = []
        self.binding = True  # until an entity goes unread: it might have declared things first
        self.asked: set[bytes] = set()
        self.loaded: dict[Request, Fingerprint | str] = {}
        self.counted: set[Source] = set()
        self._files: dict[Source, File] = {}
        self._open: set[bytes] = set()

    @property
    def top(self) -> Input:
        return self.stack[-1]

    def leave(self) -> None:
        self._open.discard(self.stack.pop().name)

    def invalid(self, fault: Fault) -> None:
        if self.dtd.complete:
            self.dtd.faults.append(fault)

    def count(self, source: Source) -> None:
        """Each file raises the limit once."""
        if source not in self.counted:
            self.counted.add(source)
            self.limit += FACTOR * source.size

    def enter_file(self, source: Source, name: bytes = b"", whole: bool = True) -> None:
        self.count(source)
        self._open.add(name)
        if source not in self._files:
            self._files[source] = self._read(source)
        text, start, origin = self._files[source]
        cursor = Cursor(text.content, start)
        self.stack.append(Input(cursor, source.home, origin, name, outside=True, whole=whole))

    def enter(self, whole: bool = False) -> None:
        """Follow the reference that comes next, if there is something to read."""
        outer, start = self.top, self.top.cursor.at
        outer.cursor.need(b"%")
        name = outer.cursor.plain_name("an entity's name (write '&#37;' for a plain '%')")
        outer.cursor.need(b";")
        self.dtd.has_parameter_references = True
        self.asked.add(name)
        entity = self.earlier.get(name) or self.dtd.parameters.get(name)
        it = f"the parameter entity {shown(name)}"
        if name in self._open:
            raise Malformed(start, f"{it} refers to itself")
        if entity is None:
            if self.dtd.standalone:
                raise Malformed(start, f"{it} is not declared")
            self.invalid(outer.fault(start, f"{it} is not declared")._replace(kind=Kind.UNDECLARED))
            self.binding = self.dtd.complete
            return
        if entity.text is not None:
            cursor, at = Cursor(entity.text, beyond="the end of the entity"), outer.offset(start)
            self.stack.append(Input(cursor, outer.base, at, name, False, outer.outside, whole))
            self._open.add(name)
            self.spent += len(entity.text) + ENTRY_COST
        elif self.loader and entity.location:
            request = Request(entity.location, entity.base)
            if request not in self.loaded:
                self.loaded[request] = answer(request, self.loader)
            if isinstance(found := self.loaded[request], str):
                raise Malformed(start, f"{it}: {found}")
            if self.share and len(self.stack) == 1 and found[0] not in self.counted:
                self.share(found[0], name)
            else:
                self.enter_file(found[0], name, whole)
            self.spent += found[0].size + ENTRY_COST
        else:
            self.binding = self.dtd.standalone
        if self.spent > self.limit:
            raise Abandoned(outer.fault(start, over_limit(self.limit)))

    def markup(self, what: str, opening: bytes, end: bytes) -> Markup:
        """From `opening` to `end`, or to what cannot be part of it, for the grammar to judge."""
        markup, first, groups = Markup(), self.top, []
        markup.resume(first)
        start = first.cursor.at
        first.cursor.take(opening)
        markup.text += opening
        while True:
            cursor = self.top.cursor
            markup.text += cursor.match(_PLAIN)
            if cursor.done and self.top.whole:
                return markup
            if cursor.done or cursor.sees(b"%"):
                self.leave() if cursor.done else self.enter()
                markup.text += b" "
                markup.resume(self.top)
            elif literal := cursor.match(_LITERAL):
                markup.text += literal
                if literal[:1] != literal[1:][-1:]:
                    return markup
            else:
                mark, cursor.at = cursor.data[cursor.at : cursor.at + 1], cursor.at + 1
                markup.text += mark
                if mark == b"(":
                    groups.append(self.top)
                elif mark != b")":
                    if mark == end and self.top is not first:
                        self.invalid(first.fault(start, straddles(what, end)))
                    return markup
                elif groups and groups.pop() is not self.top and opening == b"<!ELEMENT":
                    self.invalid(self.top.fault(cursor.at - 1, straddles("group", b")")))

    def value(self, holder: Input, start: int, stop: int) -> bytes:
        """The replacement text for the literal at `start:stop` of `holder`."""
        outer, parts = len(self.stack), []
        cursor = Cursor(holder.cursor.data[start:stop], beyond="the end of the value")
        self.stack.append(replace(holder, cursor=cursor, origin=holder.offset(start), name=b""))
        try:
            while len(self.stack) > outer:
                cursor = self.top.cursor
                at, text = cursor.at, cursor.match(_VALUE_TEXT)
                for fault in syntax.reference_faults(text, at):
                    raise Malformed(fault.offset, fault.message)
                text = syntax.unify_line_ends(text) if self.top.is_file else text
                parts.append(syntax.REFERENCE.sub(_resolve_character, text))
                if cursor.done:
                    self.leave()
                elif holder.outside:
                    self.enter()
                else:
                    message = "'%' is not allowed in an entity's value here; write '&#37;'"
                    raise Malformed(cursor.at, message)
        except Malformed as error:
            self.top.name = self.top.name or holder.name
            raise Abandoned(self.top.fault(*error.fault[:2])) from None
        return b"".join(parts)

    def _read(self, source: Source) -> File:
        try:
            file = read_file(source, self.dtd.files, self.dtd.version)
        except Malformed as error:
            raise Abandoned(error.fault) from None
        if faults := list(syntax.character_faults(file.source.content, file.origin)):
            self.dtd.faults += faults[:-1]
            raise Abandoned(faults[-1])
        return file


def straddles(what: str, end: bytes) -> str:
    return f"a {what}'s start and its {shown(end)} must lie in the same parameter entity, or none"


def _resolve_character(reference: re.Match[bytes]) -> bytes:
    return reference[0] if reference[3] else syntax.character(reference) or b""
