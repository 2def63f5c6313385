"""Records from a sheet of a workbook, which the driver holds."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from treempc.errors import quoted, warn
from treempc.formats.records.records import GLIMPSE, NumberedRows, Records
from treempc.formats.table import sheet
from treempc.formats.table.table_layout import Layout
from treempc.io.source import Source
from treempc.mpc import Backend, Column, Text

_FIRST_ROWS = 60


def records(
    source: Source, backend: Backend, wanted: str | None, layout: Callable[[Source], Layout]
) -> Records:
    """`layout` finds the header below any title, in the first rows as tab-separated text."""
    source, (top, rows, no_results) = NumberedRows.over(source), sheet.read(source, wanted)
    filled = [at for at, row in enumerate(rows) if any(map(_cell, row))]
    lines = "\n".join(_line(rows[at]) for at in filled[:_FIRST_ROWS])
    head = Source.of_bytes(lines.encode(), source.name)
    header, *body = filled[head.place(layout(head).start)[0] - 1 :]
    names = [*map(_cell, rows[header])]
    while not names[-1]:
        names.pop()
    unknown = {x: y for y, x in reversed(no_results) if y > header}

    def cells(name: str, most: int | None = None) -> list[str]:
        at = names.index(name)
        return [_cell(rows[number][at]) for number in body[:most]]

    def load(asked: Sequence[str]) -> tuple[Column, ...]:
        for name in asked:
            if (row := unknown.pop(names.index(name), None)) is not None:
                fault = "holds an error, or a formula that was never calculated"
                doubt = source.error(f"{quoted(name)} {fault}; such cells are empty", top + row)
                warn(doubt)
        columns = (Text.of(cells(name)) for name in asked)
        return backend.distribute((np.array(body, np.int64) + top, *columns))

    return Records(source, names, load, lambda: {name: cells(name, GLIMPSE) for name in names})


def _line(row: list[Any]) -> str:
    return "\t".join(re.sub(r'[\s"]', " ", _cell(cell)) for cell in row)


def _cell(value: Any) -> str:
    """A workbook holds every number as a float."""
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        return str(int(value))
    return str(value).upper() if isinstance(value, bool) else str(value).strip()
