"""Tables in and out, through Arrow, which pandas, Polars and DuckDB all speak."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from treempc.api.files import is_file, source_of
from treempc.errors import UsageError, UsageTypeError, wrong_call
from treempc.formats.records.records import Records
from treempc.formats.table import arrow_records
from treempc.formats.table.reader import side_table
from treempc.mpc import Backend
from treempc.mpc.rows import Array


def records_of(data: Any, backend: Backend) -> Records:
    return arrow_records.records(_table(data), backend, "<table>")


def side_records(data: Any, backend: Backend) -> Records:
    """As `records_of`, or from a file."""
    if is_file(data) and not hasattr(type(data), "__arrow_c_stream__"):
        return side_table(source_of(data, "data"), backend)
    if hasattr(data, "reset_index"):  # pandas: an index is the key, unless it only numbers rows
        is_key = data.index.name is not None or data.index.dtype.kind not in "iu"
        is_column = data.index.name in getattr(data, "columns", ())
        with wrong_call("data's index must fit beside its columns"):
            data = data.reset_index(drop=is_column or not is_key)
    return records_of(data, backend)


def to_arrow(columns: Mapping[str, Array]) -> Any:
    """Masked cells are null, and the padding of lists is left out."""
    return pa.table({name: _array(cells) for name, cells in columns.items()})


def _table(data: Any) -> Any:
    if not isinstance(data, Mapping) and not hasattr(type(data), "__arrow_c_stream__"):
        raise UsageTypeError(
            "data must be a dict of columns, or a table of pandas, Polars, PyArrow or DuckDB, "
            f"not {type(data).__name__}"
        )
    try:
        if not isinstance(data, Mapping):
            try:
                return pa.table(data)
            except (pa.ArrowException, OverflowError):
                if not hasattr(data, "items"):  # pandas lets a column mix types, as a list does
                    raise
                data = {name: cells.tolist() for name, cells in data.items()}
        return pa.table({str(name): _column(cells) for name, cells in data.items()})
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise UsageError(f"data is no table that Arrow can hold: {error}") from error


def _column(cells: Any) -> Any:
    if isinstance(cells, str):
        raise TypeError(f"{cells!r} is one string, not a column")
    if hasattr(cells, "__arrow_c_stream__"):
        return pa.chunked_array(cells)
    if isinstance(cells, np.ndarray) and cells.ndim > 1:
        cells = cells.tolist()
    try:
        return pa.array(cells, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # such as ids that are partly numbers
        return pa.array([None if cell is None or cell != cell else str(cell) for cell in cells])


def _array(cells: Array) -> Any:
    data, gaps = np.ma.getdata(cells), np.ma.getmaskarray(cells)
    if cells.ndim == 1:
        return pa.array(data, pa.string() if data.dtype == object else None, mask=gaps)
    kept = ~gaps.all(axis=tuple(range(2, cells.ndim)))
    borders = np.append(0, np.cumsum(kept.sum(axis=1)))
    return pa.LargeListArray.from_arrays(borders, _array(cells[kept]))
