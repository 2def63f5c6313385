"""The small productions of XML on UTF-8 bytes, and a cursor that reads them one at a time."""

import re
from collections.abc import Iterator
from typing import Any, NoReturn

from treempc.errors import quoted
from treempc.xml.diagnostics import Fault, Malformed

PREDEFINED = {b"lt": b"<", b"gt": b">", b"amp": b"&", b"apos": b"'", b"quot": b'"'}
NAME_START = (
    "A-Z_a-z\xc0-\xd6\xd8-\xf6\xf8-\u02ff\u0370-\u037d\u037f-\u1fff\u200c\u200d\u2070-\u218f"
    "\u2c00-\u2fef\u3001-\ud7ff\uf900-\ufdcf\ufdf0-\ufffd\U00010000-\U000effff"
)
_NAME = f"[:{NAME_START}][-.:0-9\xb7\u0300-\u036f\u203f\u2040{NAME_START}]*"
# Any byte past ASCII may be part of a name, until `is_name` has looked at the characters.
WORD = re.compile(rb"[-.:\w\x80-\xff]*")
REFERENCE = re.compile(rb"&(?:#([0-9]+);|#x([0-9a-fA-F]+);|([-.:\w\x80-\xff]+);)?")
_ASCII_NAME = re.compile(rb"[:A-Z_a-z][-.:\w]*")
_ASCII_QUALIFIED = re.compile(rb"[A-Z_a-z][-.\w]*(?::[A-Z_a-z][-.\w]*)?")
_SPACE = re.compile(rb"[ \t\r\n]*")
_UNSAFE_IN_A_VALUE = re.compile(rb"""[<&"'\t\n\r]""")
_BLANKS = frozenset([b" ", b"\t", b"\r", b"\n"])
_FORBIDDEN = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|[\udc80-\udcff]+")


def shown(text: bytes) -> str:
    return quoted(text.decode(errors="replace"))


def is_name(word: bytes) -> bool:
    if word.isascii():
        return _ASCII_NAME.fullmatch(word) is not None
    return re.fullmatch(_NAME, word.decode(errors="surrogateescape")) is not None


def is_qualified(name: bytes) -> bool:
    """Whether a name is `local` or `prefix:local`."""
    if _ASCII_QUALIFIED.fullmatch(name):
        return True
    parts = name.split(b":")
    return len(parts) <= 2 and all(map(is_name, parts))


def character(reference: re.Match[bytes]) -> bytes | None:
    """What a numeric `REFERENCE` stands for, if XML allows that character."""
    digits = (reference[1] or reference[2]).lstrip(b"0")[:9]
    code = int(digits or b"0", 10 if reference[1] else 16)
    if code > 0x10FFFF or 0xD800 <= code <= 0xDFFF or _FORBIDDEN.match(chr(code)):
        return None
    return chr(code).encode()


def reference_faults(text: bytes, offset: int) -> Iterator[Fault]:
    for found in REFERENCE.finditer(text):
        at = offset + found.start()
        if found[0] == b"&" or (found[3] and not is_name(found[3])):
            yield Fault(at, "'&' does not begin a reference such as '&name;'; write '&amp;'")
        elif not found[3] and character(found) is None:
            yield Fault(at, f"{shown(found[0])} refers to a character that XML does not allow")


def character_faults(data: bytes, offset: int = 0) -> Iterator[Fault]:
    text, done = data.decode(errors="surrogateescape"), 0
    for found in _FORBIDDEN.finditer(text):
        offset += len(text[done : found.start()].encode(errors="surrogateescape"))
        done, code = found.start(), ord(found[0][0])
        if 0xDC80 <= code <= 0xDCFF:
            yield Fault(offset, "invalid bytes for the encoding (UTF-8 unless one is declared)")
        else:
            yield Fault(offset, f"the character U+{code:04X} is not allowed in XML")


def escaped(value: bytes) -> bytes:
    """As it may stand between quotes of either kind."""
    return _UNSAFE_IN_A_VALUE.sub(lambda found: b"&#%d;" % found[0][0], value)


def trimmed(value: bytes) -> bytes:
    """Without outer and repeated blanks, as is the value of any type of attribute but CDATA."""
    return b" ".join(filter(None, value.split(b" ")))


def unify_line_ends(text: bytes) -> bytes:
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


class Cursor:
    """A place in bytes or in a mapped file. What does not fit raises `Malformed`."""

    def __init__(self, data: Any, at: int = 0, beyond: str = "the end of the file") -> None:
        self.data, self.at, self.beyond = data, at, beyond

    @property
    def done(self) -> bool:
        return self.at >= len(self.data)

    def sees(self, text: bytes) -> bool:
        return bool(self.data[self.at : self.at + len(text)] == text)

    def take(self, text: bytes) -> bool:
        stop = self.at + len(text)
        if self.data[self.at : stop] != text:
            return False
        self.at = stop
        return True

    def match(self, pattern: re.Pattern[bytes]) -> bytes:
        if (found := pattern.match(self.data, self.at)) is None:
            return b""
        self.at = found.end()
        return found[0]

    def space(self) -> bool:
        return self.data[self.at : self.at + 1] in _BLANKS and bool(self.match(_SPACE))

    def expected(self, what: str) -> NoReturn:
        ahead = self.data[self.at : self.at + 4].decode(errors="replace")[:1]
        raise Malformed(
            self.at, f"expected {what}, found {quoted(ahead) if ahead else self.beyond}"
        )

    def need(self, text: bytes, where: str = "") -> None:
        if not self.take(text):
            self.expected(f"{shown(text)} {where}".rstrip())

    def need_space(self) -> None:
        if not self.space():
            self.expected("white space")

    def name(self, what: str) -> bytes:
        word = self.match(WORD)
        if not word:
            self.expected(what)
        if not is_name(word):
            raise Malformed(self.at - len(word), f"{shown(word)} is not allowed as {what}")
        return word

    def plain_name(self, what: str) -> bytes:
        name = self.name(what)
        if b":" in name:
            raise Malformed(self.at - len(name), f"{what} may not hold a colon: {shown(name)}")
        return name

    def until(self, end: bytes, what: str, opened: int) -> bytes:
        stop = self.data.find(end, self.at)
        if stop < 0:
            raise Malformed(opened, f"this {what} is never closed by {shown(end)}")
        text, self.at = self.data[self.at : stop], stop + len(end)
        return text

    def literal(self, what: str) -> bytes:
        for quote in (b'"', b"'"):
            if self.take(quote):
                return self.until(quote, "value", self.at - 1)
        self.expected(f"{what} in quotes")

    def comment_or_instruction(self) -> bool:
        """Pass one, if one begins here."""
        start = self.at
        if self.take(b"<!--"):
            dashes = (self.until(b"-->", "comment", start) + b"-").find(b"--")
            if dashes >= 0:
                raise Malformed(start + 4 + dashes, "'--' is not allowed inside a comment")
        elif self.take(b"<?"):
            if self.plain_name("the target of a processing instruction").lower() == b"xml":
                raise Malformed(start, "'<?xml' belongs at the very start only, in lower case")
            if not self.take(b"?>"):
                self.need_space()
                self.until(b"?>", "processing instruction", start)
        return self.at > start
