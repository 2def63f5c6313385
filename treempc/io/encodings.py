"""The one place where a text file's bytes become UTF-8 without a byte-order mark."""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple, Protocol, TypeVar

from treempc.errors import UsageError, quoted, warn
from treempc.io import archives
from treempc.io.source import Source, Span

_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_PACKED = {b"PK\x03\x04": "zip", b"(\xb5/\xfd": "zstd"}
_SHEETS = {
    rb"\xd0\xcf\x11\xe0": "an old Excel file (.xls) or one with a password",
    rb"PK\x03\x04.*opendocument\.spreadsheet": "an OpenDocument spreadsheet (.ods)",
}
_CONTINUATION = bytes(range(0x80, 0xC0))


T = TypeVar("T")


class Surveyor(Protocol):
    """Whatever can look at many pieces in parallel, as every backend can."""

    def survey(self, look: Callable[[Span], T], pieces: Iterable[Span]) -> Iterator[T]: ...


class _AfterMark(Source):
    """UTF-8 that stays where it lies, with offsets counted from after its byte-order mark."""

    def read(self, start: int, stop: int) -> bytes:
        whole = Source(self.name, self.size + 3, self.path, self.content)
        return whole.read(start + 3, stop + 3)


class _Findings(NamedTuple):
    null: int | None
    invalid: int | None
    """The first byte that is not UTF-8."""
    multibyte: bool
    """Whether there is any UTF-8 beyond ASCII."""
    inner_mark: bool = False


def as_utf8(source: Source, backend: Surveyor, can_name: bool = False) -> Source:
    """The same text in UTF-8. Only a file that needs changing is copied.

    `can_name` says that `--encoding` applies to this file, so that messages may offer it.
    """
    head, offer = source.read(0, 64), ", or name its encoding with --encoding" * can_name
    for opening, kind in _SHEETS.items():
        if re.match(opening, source.read(0, 128), re.DOTALL):
            raise source.error(
                f"this is {kind}, which treempc does not read; save it as .xlsx or CSV"
            )
    for magic, packer in _PACKED.items():
        if head.startswith(magic):
            raise source.error(f"this is a {packer} file, not text; unpack it first")
    if packer_within := archives.packer(head):
        raise source.error(f"this is a {packer_within} file inside an archive; unpack it first")
    if wide := wide_encoding(head):
        source = _recoded(source, wide)
    elif head.startswith(codecs.BOM_UTF8):
        source = replace(_AfterMark.over(source), size=source.size - 3)
    found = list(backend.survey(_examine, source.blocks()))
    null = next((block.null for block in found if block.null is not None), None)
    invalid = next((block.invalid for block in found if block.invalid is not None), None)
    if null is not None:
        raise source.error("this is binary data, not text: it holds a zero byte", null)
    if invalid is None and any(block.inner_mark for block in found):
        return source.rewritten(_without_marks(source))
    if invalid is None:
        return source
    if head.startswith(codecs.BOM_UTF8) or any(block.multibyte for block in found):
        message = f"this line is not UTF-8, though other parts are; re-save the file{offer}"
        raise source.error(message, invalid)
    recoded = _recoded(source, "windows-1252", "; --encoding names another" * can_name)
    if any(backend.survey(_has_controls, recoded.blocks())):
        raise source.error("this is binary data, not text")
    message = f"{source.name} is not UTF-8; reading it as Windows-1252"
    message += ", unless --encoding names another" * can_name
    warn(message)
    return recoded


def decoded(source: Source, encoding: str) -> Source:
    """The text of an input in the encoding that the user names, whatever it says itself."""
    try:
        "".encode(encoding)
    except (LookupError, ValueError):
        raise UsageError(
            f"--encoding {quoted(encoding)} is no encoding that Python knows"
        ) from None
    if source.read(0, 3) == codecs.BOM_UTF8 and not codecs.lookup(encoding).name.startswith(
        "utf-8"
    ):
        raise source.error(f"this file is marked as UTF-8, not {encoding}; leave out --encoding")
    chunks, head = _transcoded(source, encoding), b""
    while b">" not in head and len(head) < 1000 and (chunk := next(chunks, None)) is not None:
        head += chunk
    return source.rewritten(chain([undeclared(head.decode()).encode()], chunks))


def undeclared(text: str) -> str:
    """Text is already decoded, so the encoding that an XML declaration names no longer holds."""
    declared = r"""\A(\ufeff?<\?xml\s[^>]*?encoding\s*=\s*["'])[\w.-]+"""
    return re.sub(declared, r"\1UTF-8", text, count=1)


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, known by its mark or by the zero bytes of two ASCII characters."""
    for encoding in _WIDE:
        start = head[: len("ab".encode(encoding))].decode(encoding, "replace")
        if re.match("\ufeff|[\t-~]{2}", start):
            return encoding
    return None


def _recoded(source: Source, encoding: str, hint: str = "") -> Source:
    return source.rewritten(_transcoded(source, encoding, hint))


def _transcoded(source: Source, encoding: str, hint: str = "") -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    for span in source.blocks():
        try:
            text = decoder.decode(span.read(), span.stop == source.size)
            data = (text if span.start else text.removeprefix("\ufeff")).encode()
        except UnicodeDecodeError as error:
            byte = span.stop - len(error.object) + error.start + 1
            message = f"this is binary data or damaged text: byte {byte} is not {encoding.upper()}"
            raise source.error(message + hint) from None
        except UnicodeError as error:
            raise source.error(f"this is not {encoding.upper()}: {error}") from None
        yield data


def _without_marks(source: Source) -> Iterator[bytes]:
    """Joining files leaves their marks at the starts of lines, where they would change an id."""
    last = b"\n"
    for span in source.blocks():
        data = source.read(*(_next_character(source, at) for at in (span.start, span.stop)))
        yield re.sub(rb"(?<=[\r\n])\xef\xbb\xbf", b"", last + data)[1:]
        last = data[-1:] or last


def _has_controls(span: Span) -> bool:
    return re.search(rb"[\x01-\x08\x0e-\x19]", span.read()) is not None


def _examine(span: Span) -> _Findings:
    # A character belongs to the block in which it starts.
    start, stop = (_next_character(span.source, at) for at in (span.start, span.stop))
    data = span.source.read(start, stop)
    null = start + data.index(0) if 0 in data else None
    if data.isascii():
        return _Findings(null, None, False)
    try:
        data.decode()
    except UnicodeDecodeError as error:
        return _Findings(null, start + error.start, not data.decode(errors="ignore").isascii())
    return _Findings(null, None, True, codecs.BOM_UTF8 in data)


def _next_character(source: Source, at: int) -> int:
    ahead = source.read(at, at + 3) if at else b""
    return at + len(ahead) - len(ahead.lstrip(_CONTINUATION))
