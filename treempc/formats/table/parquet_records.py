"""Records from a Parquet file, a row group at a time. Only the columns in use are read."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from treempc.errors import quoted
from treempc.formats.records.records import NumberedRows, Records
from treempc.io.source import Source
from treempc.mpc import Backend, Column, Text
from treempc.mpc.rows import Rows


def records(source: Source, backend: Backend) -> Records:
    source = NumberedRows.over(source)
    with _opened(source) as file:
        names = file.schema_arrow.names
        sizes = [file.metadata.row_group(at).num_rows for at in range(file.num_row_groups)]
    if not sum(sizes):
        raise source.error("the input is empty: it holds no rows")
    groups = list(enumerate(accumulate(sizes[:-1], initial=0)))
    return Records(source, names, partial(_load, backend, source, groups))


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    try:
        with pa.OSFile(source.path) if source.path else pa.BufferReader(source.content) as stream:
            yield pq.ParquetFile(stream)
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise source.error(f"cannot read this as Parquet: {quoted(error, 200)}") from None


def _load(
    backend: Backend, source: Source, groups: list[tuple[int, int]], names: Sequence[str]
) -> tuple[Column, ...]:
    return backend.read(partial(_lex, source, names), groups)[0]


def _lex(source: Source, names: Sequence[str], group: tuple[int, int]) -> tuple[Rows]:
    index, start = group
    with _opened(source) as file:
        table = file.read_row_group(index, list(dict.fromkeys(names)), use_threads=False)
        table.validate(full=True)
    columns = []
    for name in names:
        try:
            columns.append(Text.of_arrow(_strings(table[name].combine_chunks())))
        except pa.ArrowException:
            message = f"the column {quoted(name)} holds {table[name].type}, not text or numbers"
            raise source.error(message) from None
    return ((np.arange(start, start + len(table)), *columns),)


def _strings(array: Any) -> Any:
    """Cells as a CSV file would have them: lists as JSON, and NaN as a missing cell."""
    text = partial(pa.scalar, type=pa.large_string())
    if isinstance(array, pa.ListArray | pa.LargeListArray | pa.FixedSizeListArray):
        offsets = np.append(0, np.cumsum(pc.list_value_length(array).fill_null(0).to_numpy()))
        items = _strings(array.flatten()).fill_null("null")
        lists = pa.LargeListArray.from_arrays(offsets, items, mask=array.is_null())
        body = pc.binary_join(lists, text(","))
        return pc.binary_join_element_wise(text("["), body, text("]"), text(""))
    if not pa.types.is_floating(array.type):
        return array.cast(pa.large_string())
    # Data frames store ids as floats once one is missing, so whole numbers get no exponent.
    array = array.cast(pa.float64())
    whole = pc.and_(pc.equal(pc.floor(array), array), pc.less_equal(pc.abs(array), 2.0**53))
    integers = pc.if_else(whole, array, 0.0).cast(pa.int64()).cast(pa.large_string())
    strings = pc.if_else(whole, integers, array.cast(pa.large_string()))
    return pc.if_else(pc.is_nan(array), text(None), strings)
