"""Records from Arrow's typed columns. Each cell becomes the text that a CSV file would have."""

import json
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from treempc.errors import quoted
from treempc.formats.records.records import GLIMPSE, NumberedRows, Records
from treempc.io.source import Source
from treempc.mpc import Backend, Column, Text
from treempc.mpc.rows import Rows
from treempc.tree.cells import render

Piece = TypeVar("Piece")
Fetch = Callable[[Piece, Sequence[str], int | None], Any]
"""Gives some columns of a piece as a table: all rows, or at most so many."""

_ROWS = 1 << 16
_text = partial(pa.scalar, type=pa.large_string())


class _Range(NamedTuple):
    """The index that pandas records without storing it."""

    name: str
    start: int
    step: int


def records(table: Any, backend: Backend, name: str) -> Records:
    """A `pyarrow.Table` in memory. `name` is what messages call it."""
    source = NumberedRows(name, table.nbytes, is_file=False)
    parts = [_Part(table.slice(at, _ROWS)) for at in range(0, len(table), _ROWS)]
    return of_pieces(source, backend, table.schema, [(p, len(p.table)) for p in parts], _Part.fetch)


class _Part(NamedTuple):
    table: Any

    def fetch(self, names: Sequence[str], most: int | None) -> Any:
        return self.table.select(names).slice(0, most or len(self.table))

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickled slice would take the whole table along.
        with pa.ipc.new_stream(sink := pa.BufferOutputStream(), self.table.schema) as stream:
            stream.write_table(self.table)
        return _received, (sink.getvalue(),)


def _received(data: Any) -> _Part:
    return _Part(pa.ipc.open_stream(data).read_all())


def of_pieces(
    source: Source,
    backend: Backend,
    schema: Any,
    pieces: Iterable[tuple[Piece, int]],
    fetch: Fetch[Piece],
) -> Records:
    """`pieces` come with their numbers of rows."""
    placed, start = [], 0
    for piece, size in pieces:
        placed += [(piece, start, size)] * (size > 0)
        start += size
    if not placed:
        raise source.error("the input is empty: it holds no rows")
    index = _range_index(schema)

    def load(names: Sequence[str]) -> tuple[Column, ...]:
        return backend.read(partial(_lex, source, fetch, index, names), placed)[0]

    def glimpse() -> dict[str, list[str]]:
        names = [name for name in schema.names if schema.names.count(name) == 1]
        return next(backend.survey(partial(_first_cells, fetch, names), [placed[0][0]]))

    return Records(source, schema.names, load, glimpse, index=index and index.name)


def _range_index(schema: Any) -> _Range | None:
    try:
        (index,) = json.loads(schema.metadata[b"pandas"])["index_columns"]
        found = _Range(str(index["name"] or "index"), int(index["start"]), int(index["step"]))
    except (KeyError, TypeError, ValueError):
        return None
    return None if found.name in schema.names else found


def _lex(
    source: Source,
    fetch: Fetch[Piece],
    index: _Range | None,
    names: Sequence[str],
    placed: tuple[Piece, int, int],
) -> tuple[Rows]:
    piece, start, size = placed
    rows = np.arange(start, start + size)
    cells = {}
    if index is not None and index.name in names:
        cells[index.name] = Text.of_integers(index.start + index.step * rows)
    stored = [name for name in dict.fromkeys(names) if name not in cells]
    table = fetch(piece, stored, None)
    for name in stored:
        if (text := _cells(table[name])) is None:
            message = f"the column {quoted(name)} holds {table[name].type}, not text or numbers"
            raise source.error(message)
        cells[name] = text
    return ((rows, *(cells[name] for name in names)),)


def _first_cells(fetch: Fetch[Piece], names: list[str], piece: Piece) -> dict[str, list[str]]:
    table = fetch(piece, names, GLIMPSE)
    return {name: cells.tolist() for name in names if (cells := _cells(table[name])) is not None}


def _cells(column: Any) -> Text | None:
    try:
        return Text.concatenate([Text.of_arrow(_strings(chunk)) for chunk in column.chunks])
    except pa.ArrowException:
        return None


def _strings(array: Any, in_list: bool = False) -> Any:
    """In a list, what is no number is a JSON string."""
    kind = array.type
    if isinstance(kind, pa.BaseExtensionType) and kind.extension_name != "arrow.uuid":
        return _strings(array.storage, in_list)
    if pa.types.is_dictionary(kind):
        return _strings(array.dictionary, in_list).take(array.indices)
    if hasattr(kind, "value_field") and not pa.types.is_map(kind):
        return _lists(array)
    if pa.types.is_floating(kind):
        return _floats(array.cast(pa.float64()))
    if pa.types.is_decimal(kind):
        return _without_exponents(array.cast(pa.large_string()))
    is_uuid = isinstance(kind, pa.BaseExtensionType)
    strings = _uuids(array.storage) if is_uuid else array.cast(pa.large_string())
    if not in_list or pa.types.is_integer(kind) or pa.types.is_boolean(kind):
        return strings
    return pc.if_else(
        array.is_null(), _text(None), render.to_json(Text.of_arrow(strings)).to_arrow()
    )


def _lists(array: Any) -> Any:
    offsets = np.append(0, np.cumsum(pc.list_value_length(array).fill_null(0).to_numpy()))
    items = _strings(array.flatten(), in_list=True).fill_null("null")
    lists = pa.LargeListArray.from_arrays(offsets, items, mask=array.is_null())
    body = pc.binary_join(lists, _text(","))
    return pc.binary_join_element_wise(_text("["), body, _text("]"), _text(""))


def _floats(array: Any) -> Any:
    """NaN is missing. Data frames store ids as floats once one is, so those get no exponent."""
    whole = pc.and_(pc.equal(pc.floor(array), array), pc.less_equal(pc.abs(array), 2.0**53))
    integers = pc.if_else(whole, array, 0.0).cast(pa.int64()).cast(pa.large_string())
    strings = pc.if_else(whole, integers, array.cast(pa.large_string()))
    return pc.if_else(pc.is_nan(array), _text(None), strings)


def _without_exponents(decimals: Any) -> Any:
    """Arrow writes the smallest ones as `0E-10` or `1.5E-7`."""
    small = pc.match_substring(decimals, "E").fill_null(False)
    found = decimals.filter(small).dictionary_encode()
    plain = [format(Decimal(cell), "f") for cell in found.dictionary.to_pylist()]
    return pc.replace_with_mask(decimals, small, pa.array(plain, decimals.type).take(found.indices))


def _uuids(array: Any) -> Any:
    data = array.buffers()[1][16 * array.offset : 16 * (array.offset + len(array))]
    digits = np.frombuffer(data.to_pybytes().hex().encode(), np.uint8).reshape(-1, 32)
    dashed = np.insert(digits, [8, 12, 16, 20], ord("-"), axis=1)
    strings = Text(dashed.ravel(), np.arange(len(array) + 1, dtype=np.int64) * 36).to_arrow()
    return pc.if_else(array.is_null(), _text(None), strings)
