"""A sheet of an `.xlsx` workbook, which calamine reads whole, as tab-separated text."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any

import python_calamine

from treempc.errors import InputError, quoted
from treempc.formats.records import headers
from treempc.formats.records.records import NumberedRows
from treempc.io import archives
from treempc.io.source import Source

MOST_CELLS = 50_000_000
"""In the rectangle from A1 to a sheet's last row and column, all of which calamine allocates."""

_DAMAGE = (
    python_calamine.CalamineError, zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError,
    RuntimeError,
)  # fmt: skip


class _Sheet(NumberedRows):
    def place(self, offset: int) -> tuple[int, int]:
        """The row of the sheet: a line break inside a cell does not count."""
        return 1 + sum(part.count(b"\n") for part in self.read(0, offset).split(b'"')[::2]), 1


def as_text(source: Source, sheet: str | None) -> Source:
    data = io.BytesIO(source.read(0, source.size))
    try:
        _require_modest(source, zipfile.ZipFile(data))
        data.seek(0)
        book = python_calamine.CalamineWorkbook.from_filelike(data)
        if not book.sheet_names:
            raise source.error("the input is empty: it holds no sheets")
        name = headers.chosen(
            source, book.sheet_names, "sheet", "--sheet", sheet or book.sheet_names[0]
        )
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    except BaseException as error:  # a fault inside calamine is no `Exception`
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        raise source.error(f"cannot read this as a workbook: {quoted(error, 200)}") from None
    if not any(cell != "" for row in rows for cell in row):
        others = ", ".join(quoted(other) for other in book.sheet_names if other != name)
        hint = f"; --sheet chooses among {others}" * bool(others)
        raise source.error(f"the sheet {quoted(name)} is empty{hint}")
    return _Sheet.over(source.rewritten(_lines(rows)))


def _require_modest(source: Source, book: zipfile.ZipFile) -> None:
    """A small file can ask calamine for more memory than there is, which would end the process."""
    room = archives.FREE_BYTES + archives.MOST_RATIO * source.size
    if sum(member.file_size for member in book.infolist()) > room:
        raise _too_large(source, f"unpacks to more than {room:,} bytes")
    for name in filter(re.compile(r"(?i)xl/.*sheet[^/]*\.xml").fullmatch, book.namelist()):
        xml = book.read(name)
        columns = set(re.findall(rb"""\sr=["']([A-Z]+)[0-9]""", xml))
        rows = set(re.findall(rb"""\sr=["'][A-Z]*([0-9]{1,20})""", xml))
        if (
            max(map(_column_number, columns), default=1) * max(map(int, rows), default=1)
            > MOST_CELLS
        ):
            raise _too_large(source, f"has a sheet that spans more than {MOST_CELLS:,} cells")


def _too_large(source: Source, what: str) -> InputError:
    return source.error(f"this workbook {what}, which is past the limit; save the sheet as CSV")


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**at for at, letter in enumerate(reversed(letters[:20])))


def _lines(rows: list[list[Any]]) -> Iterator[bytes]:
    rest = iter(rows)
    while batch := list(islice(rest, 10_000)):
        text = io.StringIO()
        csv.writer(text, "excel-tab").writerows(map(_cell, row) for row in batch)
        yield text.getvalue().encode()


def _cell(value: Any) -> str:
    """A workbook holds every number as a float."""
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        return str(int(value))
    return str(value).upper() if isinstance(value, bool) else str(value)
