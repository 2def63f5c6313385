"""Records from a sheet of an `.xlsx` workbook, which calamine reads whole, on the driver."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import python_calamine

from treempc.errors import InputError, quoted
from treempc.formats.records import headers
from treempc.formats.records.records import GLIMPSE, NumberedRows, Records
from treempc.formats.table.table_layout import Layout
from treempc.io import archives
from treempc.io.source import Source
from treempc.mpc import Backend, Column, Text

MOST_CELLS = 50_000_000
"""In the rectangle from A1 to a sheet's last row and column, all of which calamine allocates."""

_DAMAGE = (
    python_calamine.CalamineError, zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError,
    RuntimeError,
)  # fmt: skip


def records(
    source: Source, backend: Backend, sheet: str | None, layout: Callable[[Source], Layout]
) -> Records:
    """`layout` finds the header below any title, in the first rows as tab-separated text."""
    top, rows = _rows(source, sheet)
    numbers = [at for at, row in enumerate(rows) if any(map(_cell, row))]
    lines = (
        "\t".join(re.sub(r'[\s"]', " ", _cell(cell)) for cell in rows[at]) for at in numbers[:60]
    )
    head = Source.of_bytes("\n".join(lines).encode(), source.name)
    header, *numbers = numbers[head.place(layout(head).start)[0] - 1 :]
    names = [*map(_cell, rows[header])]
    while not names[-1]:
        names.pop()

    def cells(name: str, most: int | None = None) -> list[str]:
        at = names.index(name)
        return [_cell(rows[number][at]) for number in numbers[:most]]

    def load(wanted: Sequence[str]) -> tuple[Column, ...]:
        columns = (Text.of(cells(name)) for name in wanted)
        return backend.distribute((np.array(numbers, np.int64) + top, *columns))

    return Records(
        NumberedRows.over(source), names, load, lambda: {n: cells(n, GLIMPSE) for n in names}
    )


def _rows(source: Source, sheet: str | None) -> tuple[int, list[list[Any]]]:
    """The number of empty rows at the top, and the rows after them, all equally long."""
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
        chosen = book.get_sheet_by_name(name)
        rows = chosen.to_python(skip_empty_area=True)
    except BaseException as error:  # a fault inside calamine is no `Exception`
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        raise source.error(f"cannot read this as a workbook: {quoted(error, 200)}") from None
    if not any(_cell(cell) for row in rows for cell in row):
        others = ", ".join(quoted(other) for other in book.sheet_names if other != name)
        hint = f"; --sheet chooses among {others}" * bool(others)
        raise source.error(f"the sheet {quoted(name)} is empty{hint}")
    return (chosen.start or (0, 0))[0], rows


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


def _cell(value: Any) -> str:
    """A workbook holds every number as a float."""
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        return str(int(value))
    return str(value).upper() if isinstance(value, bool) else str(value).strip()
