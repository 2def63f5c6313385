"""Content read token by token: the slow way, which can say exactly what is wrong and where.

It reads the replacement texts of entities, and a chunk only once libxml2 has rejected it.
"""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from treempc.engine.parser import CLOSE, LEAF, OPEN
from treempc.xml import syntax
from treempc.xml.diagnostics import MOST_ERRORS, Fault, Kind, Malformed, worth_reporting
from treempc.xml.syntax import Cursor, shown

_TEXT = re.compile(rb"[^<]+")
_VALUES = {b'"': re.compile(rb'[^<"]*'), b"'": re.compile(rb"[^<']*")}
_CDATA_END = re.compile(rb"\]\]>")


class Tag(NamedTuple):
    step: int
    name: bytes


class Reference(NamedTuple):
    """A reference to an entity that is not predefined."""

    offset: int
    name: bytes
    in_attribute: bool


def tokens(cursor: Cursor) -> Iterator[Tag | Reference | Fault]:
    """All but the faults in single characters. A fatal fault is the last token."""
    try:
        while not cursor.done:
            start = cursor.at
            if text := cursor.match(_TEXT):
                yield from references(text, start, in_attribute=False)
                for found in _CDATA_END.finditer(text):
                    yield Fault(
                        start + found.start(), "']]>' is not allowed in text; write ']]&gt;'"
                    )
            elif cursor.take(b"</"):
                name = cursor.name("an element's name")
                cursor.space()
                cursor.need(b">", "to end the tag")
                yield Tag(CLOSE, name)
            elif cursor.take(b"<![CDATA["):
                cursor.until(b"]]>", "CDATA section", start)
            elif not cursor.comment_or_instruction():
                yield from _start_tag(cursor)
    except Malformed as error:
        yield error.fault


def references(text: bytes, offset: int, in_attribute: bool) -> Iterator[Reference | Fault]:
    if b"&" in text:
        yield from syntax.reference_faults(text, offset)
        for found in syntax.REFERENCE.finditer(text):
            if found[3] and found[3] not in syntax.PREDEFINED:
                yield Reference(offset + found.start(), found[3], in_attribute)


def lexical_faults(data: bytes, beyond: str) -> tuple[list[Fault], int]:
    """The faults within tokens, and how many bytes hold whole tokens before a fatal one."""
    cursor, faults, sound = Cursor(data, beyond=beyond), list[Fault](), 0
    for token in tokens(cursor):
        if isinstance(token, Tag):
            sound = cursor.at
        elif isinstance(token, Fault) and len(faults) <= 2 * MOST_ERRORS:
            faults.append(token)
            if token.kind == Kind.FATAL:
                break
        elif isinstance(token, Fault):
            break
    else:
        sound = len(data)
    faults += islice(syntax.character_faults(data), MOST_ERRORS + 1)
    return worth_reporting(sorted(faults)), sound


def given_twice(name: bytes) -> str:
    return f"the attribute {shown(name)} is given twice"


def _start_tag(cursor: Cursor) -> Iterator[Tag | Reference | Fault]:
    if cursor.sees(b"<!"):
        raise Malformed(cursor.at, "inside an element, '<!' begins only '<!--' or '<![CDATA['")
    cursor.at += 1
    element, seen = cursor.name("an element's name (write '&lt;' for a plain '<')"), set()
    while True:
        spaced = cursor.space()
        if (empty := cursor.take(b"/>")) or cursor.take(b">"):
            yield Tag(LEAF if empty else OPEN, element)
            return
        if not spaced:
            cursor.expected("white space, '>' or '/>'")
        start, name = cursor.at, cursor.name("an attribute's name")
        if name in seen:
            yield Fault(start, given_twice(name))
        seen.add(name)
        cursor.space()
        cursor.need(b"=", f"after the attribute {shown(name)}")
        cursor.space()
        quote = next(filter(cursor.take, _VALUES), None) or cursor.expected("a value in quotes")
        start, value = cursor.at, cursor.match(_VALUES[quote])
        if not cursor.take(quote):
            message = f"the value of {shown(name)} lacks its closing quote, or holds a '<'"
            raise Malformed(start - 1, message)
        yield from references(value, start, in_attribute=True)
