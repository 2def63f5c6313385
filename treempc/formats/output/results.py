"""A task's answer as bytes: a row per node in one of several formats."""

import json
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from treempc import mpc
from treempc.formats.text.formulas import guard
from treempc.io.chunks import Chunk
from treempc.mpc import Column, Text
from treempc.mpc.rows import Array
from treempc.mpc.text import as_text
from treempc.tree.cells import fixed_point, render
from treempc.tree.cells.decimals import parse_numbers


class Field(NamedTuple):
    """One column of the output: distributed at first, then one machine's share of it."""

    cells: Any
    missing: Any = None
    """A mask of the cells to leave empty, or of the items past the end of each list."""


class Numerals(Field):
    """Text that is exact decimals: numbers in JSON, and the nearest floats in Parquet."""


def field_of(column: Column, missing: Column | None = None, places: int = 0) -> Field:
    if not places:
        return Field(column, missing)
    return Numerals(mpc.map(partial(fixed_point.to_text, places), column), missing)


def node_fields(ids: Column, labels: Column | None) -> dict[str, Field]:
    return {"node": Field(ids)} | ({} if labels is None else {"label": Field(labels)})


def write_rows(
    fields: Mapping[str, Field], format: str = "tsv", padding: bool = False
) -> Iterator[Chunk]:
    """The fields as a table. The first holds ids, which are text even if they look like numbers.

    `padding` also quotes cells that begin or end with a blank, for a reader that trims them.
    """
    more = {"padding": padding} if format in ("csv", "tsv") else {}
    return _WRITERS[format](tuple(fields), tuple(fields.values()), **more)


def _delimited(
    separator: bytes, names: tuple[str, ...], fields: tuple[Field, ...], padding: bool = False
) -> Iterator[Chunk]:
    # A reader finds the separator in the header, so there it meets no other unquoted.
    header = (Field(Text.of([name])) for name in names)
    yield _delimited_rows(separator, b"\t,;|", padding, *header)
    # Where a spreadsheet splits a CSV file at semicolons or tabs, no formula may follow one.
    special = b",;\t" if separator == b"," else separator
    rendered = partial(_delimited_rows, separator, special, padding)
    yield from mpc.backend_of(fields).emit(rendered, fields)


def _delimited_rows(separator: bytes, special: bytes, padding: bool, *fields: Field) -> bytes:
    parts: list[render.Part] = []
    for field in fields:
        cells, missing = field
        if missing is not None and missing.ndim > 1:
            cells, missing = render.ragged_lists(cells, missing), None
        if not isinstance(field, Numerals) and (isinstance(cells, Text) or cells.ndim > 1):
            cells = guard(render.to_text(cells)) if separator == b"," else render.to_text(cells)
            cells = render.quote(cells, special + b"\r\n", _is_padded(cells) if padding else None)
        if missing is not None and missing.any():
            cells = render.replace(render.to_text(cells), missing)
        parts += [cells, separator]
    return render.join_rows(*parts[:-1], b"\n")


def _is_padded(cells: Text) -> Array:
    filled = cells.lengths > 0
    first, last = cells.data[cells.offsets[:-1][filled]], cells.data[cells.offsets[1:][filled] - 1]
    filled[filled] = np.minimum(first, last) <= ord(" ")
    return filled


def _json_lines(names: tuple[str, ...], fields: tuple[Field, ...]) -> Iterator[Chunk]:
    return mpc.backend_of(fields).emit(partial(_json_rows, names), fields)


def _json_rows(names: tuple[str, ...], ids: Field, *others: Field) -> bytes:
    parts: list[render.Part] = []
    for name, field in zip(names, (Field(as_text(ids.cells)), *others), strict=True):
        cells, missing = field
        if missing is not None and missing.ndim > 1:
            cells = render.ragged_lists(cells, missing)
        else:
            cells = cells if isinstance(field, Numerals) else render.to_json(cells)
            cells = cells if missing is None else render.replace(cells, missing, b"null")
        parts += [(b", " if parts else b"{") + json.dumps(name).encode() + b": ", cells]
    return render.join_rows(*parts, b"}\n")


def _parquet(names: tuple[str, ...], fields: tuple[Field, ...]) -> Iterator[Chunk]:
    from treempc.formats.output import parquet_rows

    typed = (
        Field(mpc.map(parse_numbers, field.cells)[2], field.missing)
        if isinstance(field, Numerals)
        else field
        for field in fields
    )
    return parquet_rows.write(names, tuple(typed))


_WRITERS: dict[str, Callable[..., Iterator[Chunk]]] = {
    "tsv": partial(_delimited, b"\t"),
    "csv": partial(_delimited, b","),
    "jsonl": _json_lines,
    "parquet": _parquet,
}
FORMATS = tuple(_WRITERS)
