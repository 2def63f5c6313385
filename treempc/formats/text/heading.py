"""The first rows of a text, from which the driver learns its delimiter, title and header."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from treempc.errors import UsageError, quoted
from treempc.io.source import Source

DELIMITERS = ("\t", ",", ";", "|")
_HEAD = 1 << 16
_ROWS = 60
_QUOTED = r'(?<![^\s,;|])"(?:[^"]|"")*+"'
_NUMBER = re.compile(r"[+-]?[\d.,]*\d(?:[eE][+-]?\d+)?")


class Row(NamedTuple):
    start: int
    stop: int
    """The offset after its line break."""
    text: str
    comment: bytes = b""

    @property
    def bare(self) -> str:
        """The text, with an `x` for each quoted cell."""
        return re.sub(_QUOTED, "x", self.text)

    def cells(self, delimiter: str) -> list[str]:
        """Without their quotes and the blanks around them. A blank splits as in an edge list."""
        if delimiter == " ":
            found = re.findall(rf"{_QUOTED}|[^ \t,]+", self.text)
        else:
            cell = rf"(?:{_QUOTED}|[^{re.escape(delimiter)}])*+"
            found = re.findall(rf"({cell}){re.escape(delimiter)}", self.text + delimiter)
        return [cell.strip().strip('"') for cell in found]

    def filled(self, delimiter: str) -> list[str]:
        return [cell for cell in self.cells(delimiter) if cell]


class Heading(NamedTuple):
    rows: list[Row]
    """Those that hold more than blanks and delimiters."""
    delimiter: str | None
    """The one that the caller, or a spreadsheet's first line `sep=;`, declares."""
    start: int
    """The offset after such a line."""


def heading(source: Source, delimiter: str | None = None, comments: bool = False) -> Heading:
    start, given = 0, _checked(delimiter)
    declared = rb'"?sep=([\t,;|:~^])"?[ \t,;|]*(?:\r\n?|\n|\Z)'
    if found := re.match(declared, source.read(0, 256), re.IGNORECASE):
        start, given = found.end(), given or found[1].decode()
    idle = rb"(?:[ \t,;|]*+%b(?:[\r\n]|\Z))*+" % (rb"(?:#[^\r\n]*+)?" * comments)
    line = re.compile(
        rb"%b((?:%b|[^\r\n%b])++)%b(?:\r\n?|\n)?"
        % (idle, _QUOTED.encode(), b"#" * comments, rb"([^\r\n]*+)")
    )
    at, head = start, source.read(start, start + _HEAD)
    while not line.match(head) and at + len(head) < source.size:  # a long run of comments
        skipped = max(head.rfind(b"\n"), head.rfind(b"\r")) + 1
        at += skipped
        head = source.read(at, at + (_HEAD if skipped else 2 * len(head)))
    matches = islice(_consecutive(line, head), _ROWS)
    rows = [
        Row(at + m.start(1), at + m.end(), m[1].decode(errors="replace"), m[2]) for m in matches
    ]
    if len(rows) > 1 and rows[-1].stop == at + len(head) < source.size:
        rows.pop()  # it may be cut short
    return Heading(rows, given, start)


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def _consecutive(pattern: re.Pattern[bytes], text: bytes) -> Iterator[re.Match[bytes]]:
    at = 0
    while found := pattern.match(text, at):
        yield found
        at = found.end()


def _checked(delimiter: str | None) -> str | None:
    delimiter = "\t" if delimiter in ("tab", r"\t") else delimiter
    if delimiter is not None and not re.fullmatch(r"[\t!$-&*,/:;@\\^|~]", delimiter):
        raise UsageError(f"--delimiter must be one mark, such as ; or tab, not {quoted(delimiter)}")
    return delimiter
