"""Records from a sheet of a workbook, which the driver holds."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from treempc.errors import quoted, warn
from treempc.formats.records.records import GLIMPSE, NumberedRows, Records
from treempc.formats.table import sheet
from treempc.formats.table.table_layout import Layout
from treempc.formats.text.heading import is_number
from treempc.io.source import Source
from treempc.mpc import Backend, Column, Text

_FIRST_ROWS = 60
_NO_RESULT = "holds an error, or a formula that was never calculated; such cells are empty"
_MERGED = "has a number that is merged over several rows; only the first of them gets it"
_WITH_COMMA = re.compile(r"[+-]?(\d+,(?!\d{3}\Z)\d+|\d{1,3}(\.\d{3})+(,\d+|\.\d{3}))")
"""Text that leaves no doubt that its decimal mark is a comma."""


def records(
    source: Source, backend: Backend, wanted: str | None, layout: Callable[[Source], Layout]
) -> Records:
    """`layout` finds the header below any title, in the first rows as tab-separated text."""
    source, (top, rows, no_results, merged) = NumberedRows.over(source), sheet.read(source, wanted)
    filled = [at for at, row in enumerate(rows) if any(map(_cell, row))]
    lines = "\n".join(_line(rows[at]) for at in filled[:_FIRST_ROWS])
    head = Source.of_bytes(lines.encode(), source.name)
    header, *body = filled[head.place(layout(head).start)[0] - 1 :]
    names = [*map(_cell, rows[header])]
    while not names[-1]:
        names.pop()
    doubts = {x: (y, _NO_RESULT) for y, x in reversed(no_results) if y > header}
    for span, x in merged:
        if header < span.start < len(rows) and 0 <= x < len(names):
            if not is_number(_cell(first := rows[span.start][x])):  # an amount must count once
                for row in rows[span.start : span.stop]:
                    row[x] = first
            elif any(any(row) for row in rows[span.start + 1 : span.stop]):
                doubts.setdefault(x, (span.start, _MERGED))

    def cells(name: str, most: int | None = None) -> list[str]:
        at = names.index(name)
        return _column([rows[number][at] for number in body[:most]])

    def load(asked: Sequence[str]) -> tuple[Column, ...]:
        for name in asked:
            if (doubt := doubts.pop(names.index(name), None)) is not None:
                warn(source.error(f"{quoted(name)} {doubt[1]}", top + doubt[0]))
        columns = (Text.of(cells(name)) for name in asked)
        return backend.distribute((np.array(body, np.int64) + top, *columns))

    return Records(source, names, load, lambda: {name: cells(name, GLIMPSE) for name in names})


def _line(row: list[Any]) -> str:
    return "\t".join(re.sub(r'[\s"]', " ", _cell(cell)) for cell in row)


def _column(values: list[Any]) -> list[str]:
    """Beside the text `1.200,50` the number 2.125 is `2,125`, or it would seem to be grouped."""
    if any(isinstance(each, str) and _WITH_COMMA.fullmatch(each.strip()) for each in values):
        values = [_cell(v).replace(".", ",") if isinstance(v, float) else v for v in values]
    return [*map(_cell, values)]


def _cell(value: Any) -> str:
    """A workbook holds every number as a float."""
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        return str(int(value))
    return str(value).upper() if isinstance(value, bool) else str(value).strip()
