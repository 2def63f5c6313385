"""The grammar of single declarations in a DTD. Each function starts after the keyword's blank."""

import re
from collections.abc import Iterator

from treempc.xml import syntax
from treempc.xml.diagnostics import Malformed
from treempc.xml.dtd.dtd import Attribute, Element, ExternalId, Notation
from treempc.xml.syntax import Cursor, shown

_TYPE = re.compile(rb"CDATA|IDREFS?|ID|ENTITY|ENTITIES|NMTOKENS?|NOTATION")
_PRESENCE = re.compile(rb"#REQUIRED|#IMPLIED|#FIXED")
_KEYWORD = re.compile(rb"EMPTY|ANY")
_MIXED = re.compile(rb"\([ \t\r\n]*#PCDATA")
_REPEAT = re.compile(rb"[?*+]")
_SEPARATOR = re.compile(rb"[|,]")
_NOT_PUBLIC = re.compile(rb"[^-\w \r\n'()+,./:=?;!*#@$%]")


def qualified_name(cursor: Cursor, what: str) -> bytes:
    name = cursor.name(what)
    if not syntax.is_qualified(name):
        raise Malformed(cursor.at - len(name), f"{shown(name)} is not of the form prefix:name")
    return name


def external_id(cursor: Cursor, system_is_optional: bool = False) -> ExternalId:
    public = None
    if cursor.take(b"PUBLIC"):
        cursor.need_space()
        start, public = cursor.at + 1, cursor.literal("a public identifier")
        if bad := _NOT_PUBLIC.search(public):
            raise Malformed(start + bad.start(), "a public identifier may not hold this character")
        end = cursor.at
        cursor.space()
        if system_is_optional and cursor.sees(b">"):
            return ExternalId(public, None)
        cursor.at = end
    elif not cursor.take(b"SYSTEM"):
        cursor.expected("SYSTEM or PUBLIC")
    cursor.need_space()
    return ExternalId(public, cursor.literal("a system identifier"))


def notation(cursor: Cursor, offset: int) -> Notation:
    name = cursor.plain_name("a notation's name")
    cursor.need_space()
    return Notation(offset, name, external_id(cursor, system_is_optional=True))


def element(cursor: Cursor, offset: int) -> Element:
    name = qualified_name(cursor, "an element's name")
    cursor.need_space()
    if keyword := cursor.match(_KEYWORD):
        return Element(offset, name, (keyword,))
    tokens = _mixed(cursor) if cursor.match(_MIXED) else _children(cursor)
    return Element(offset, name, tuple(filter(None, tokens)))


def _mixed(cursor: Cursor) -> Iterator[bytes]:
    yield from (b"(", b"#PCDATA")
    names = False
    cursor.space()
    while cursor.take(b"|"):
        cursor.space()
        yield from (b"|", qualified_name(cursor, "an element's name"))
        cursor.space()
        names = True
    cursor.need(b")", "or '|'")
    yield b")"
    if cursor.take(b"*"):
        yield b"*"
    elif names:
        cursor.expected("'*' after mixed content")


def _children(cursor: Cursor) -> Iterator[bytes]:
    if not cursor.sees(b"("):
        cursor.expected("EMPTY, ANY or '('")
    separators = []  # one for each open group, empty until its second item
    while True:
        cursor.space()
        if cursor.take(b"("):
            separators.append(b"")
            yield b"("
            continue
        yield from (qualified_name(cursor, "an element's name"), cursor.match(_REPEAT))
        cursor.space()
        while cursor.take(b")"):
            yield from (b")", cursor.match(_REPEAT))
            separators.pop()
            if not separators:
                return
            cursor.space()
        separator = cursor.match(_SEPARATOR) or cursor.expected("',', '|' or ')'")
        if separators[-1] not in (b"", separator):
            raise Malformed(cursor.at - 1, "one group may not mix ',' and '|'")
        separators[-1] = separator
        yield separator


def attributes(cursor: Cursor) -> Iterator[tuple[bytes, Attribute]]:
    """Those that follow the element's name. Their offsets are the cursor's."""
    while cursor.space() and not cursor.sees(b">"):
        offset, name = cursor.at, qualified_name(cursor, "an attribute's name")
        cursor.need_space()
        kind = cursor.match(_TYPE)
        if kind == b"NOTATION":
            cursor.need_space()
        choices = tuple(_choices(cursor, bool(kind))) if kind in (b"", b"NOTATION") else ()
        cursor.need_space()
        presence, default = cursor.match(_PRESENCE), None
        if presence == b"#FIXED":
            cursor.need_space()
        if presence in (b"", b"#FIXED"):
            default = _default(cursor)
        yield name, Attribute(offset, kind, choices, presence, default)


def _choices(cursor: Cursor, notations: bool) -> Iterator[bytes]:
    cursor.need(b"(", "" if notations else "or a type such as CDATA")
    while True:
        cursor.space()
        word = cursor.plain_name("a notation's name") if notations else cursor.match(syntax.WORD)
        if not word or not syntax.is_name(b"_" + word):
            cursor.at -= len(word)
            cursor.expected("a name token")
        yield word
        cursor.space()
        if cursor.take(b")"):
            return
        cursor.need(b"|", "or ')'")


def external_entity(cursor: Cursor, general: bool) -> tuple[ExternalId, bytes | None]:
    """Where it lies, and its notation if it is unparsed."""
    location = external_id(cursor)
    if not (cursor.space() and general and cursor.take(b"NDATA")):
        return location, None
    cursor.need_space()
    return location, cursor.plain_name("a notation's name")


def _default(cursor: Cursor) -> bytes:
    start, text = cursor.at + 1, cursor.literal("a value")
    if b"<" in text:
        raise Malformed(start + text.index(b"<"), "'<' is not allowed in a value; write '&lt;'")
    for fault in syntax.reference_faults(text, start):
        raise Malformed(fault.offset, fault.message)
    return text
