"""A text put together from pieces of files, which still knows where each byte was written."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from treempc.io.source import Source


class Utf8(Source):
    """A text that is in UTF-8 by now, whatever its declaration says."""


class _Piece(NamedTuple):
    start: int
    file: Source
    at: int
    is_copy: bool
    """Otherwise it only stands for something that is written at that place."""


@dataclass(frozen=True, eq=False)
class Spliced(Utf8):
    pieces: Sequence[_Piece] = ()


def origin(text: Source, offset: int) -> tuple[Source, int]:
    """The file in which a byte of `text` was written, and its offset there."""
    while isinstance(text, Spliced):
        piece = bisect_right(text.pieces, offset, key=lambda each: each.start) - 1
        start, text, at, is_copy = text.pieces[piece]
        offset = min(at + (offset - start) * is_copy, text.size)
    return text, offset


class Splicer:
    def __init__(self) -> None:
        self._texts: list[bytes] = []
        self._pieces: list[_Piece] = []
        self._size = 0

    def copy(self, file: Source, start: int, stop: int) -> None:
        self.add(file.read(start, stop), file, start, is_copy=True)

    def add(self, text: bytes, file: Source, at: int, is_copy: bool = False) -> None:
        if not text:
            return
        if self._texts and self._texts[-1].endswith(b"]") and text[0] in b"]>":
            # Two pieces of character data must not form `]]>`, so the bracket is spelled out.
            last = self._pieces[-1]
            self._texts[-1] = self._texts[-1][:-1] + b"&#93;"
            self._pieces.append(_Piece(self._size, last.file, last.at, is_copy=False))
            self._size += len(b"#93;")
        self._texts.append(text)
        self._pieces.append(_Piece(self._size, file, at, is_copy))
        self._size += len(text)

    def result(self, document: Source) -> Spliced:
        """The text, under the name and in the folder of `document`."""
        content, name, home = b"".join(self._texts), document.name, document.home
        return Spliced(
            name, self._size, None, content, document.is_file, copy_of=home, pieces=self._pieces
        )
