"""What a worker does with one partition, where no other is involved. It never changes its input."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from treempc.errors import TreempcError
from treempc.mpc import rows
from treempc.mpc.local import Local
from treempc.mpc.rows import Array, Operation, Rows
from treempc.mpc.text import Text

INSIDE = Local(jobs=1)
"""A worker goes through its partition as `local` does, in blocks that fit the cache."""


def cut(start: int, stop: int, table: Rows) -> Rows:
    """A copy, because a view would keep the whole partition alive, unknown to Dask."""
    return rows.each(_copy, rows.take(table, slice(start, stop)))


def rows_of(table: Rows, start: int, stop: int) -> Rows:
    return rows.take(table, slice(start, stop))


def join(like: Rows, *tables: Rows) -> Rows:
    """Table after table, in the types of `like`."""
    if len(tables) == 1 and (like is None or _types(like) == _types(tables[0])):
        return tables[0]
    return rows.concatenate([like, *tables])


def describe(tables: Sequence[Rows]) -> tuple[list[int], Rows]:
    """The length of each table, and its types as no rows."""
    return [rows.count(t) if rows.leaves(t) else 0 for t in tables], cut(0, 0, tuple(tables))


def survey(look: Callable[[Any], Any], pieces: list[Any]) -> tuple[list[Any], Exception | None]:
    """An error comes after the outcomes before it, since the caller may never ask for more."""
    outcomes = []
    try:
        for piece in pieces:
            outcomes.append(look(piece))
    except TreempcError as error:
        return outcomes, error
    return outcomes, None


def read(lex: Callable[[Any], Sequence[Rows]], pieces: list[Any]) -> Rows:
    return INSIDE.collect(INSIDE.read(lex, pieces))


def write(render: Callable[..., Any], table: Rows) -> list[Any]:
    return list(INSIDE.write(render, INSIDE.distribute(table)))


def lengths(chunks: list[bytes]) -> list[int]:
    return list(map(len, chunks))


def write_into(path: str, offset: int, chunks: list[bytes]) -> bool:
    """False if this worker cannot open the client's file."""
    try:
        file = open(path, "r+b")  # noqa: SIM115
    except OSError:
        return False
    with file:
        file.seek(offset)
        file.writelines(chunks)
    return True


def map_rows(function: Callable[..., Rows], table: Rows) -> Rows:
    return INSIDE.collect(INSIDE.map(function, INSIDE.distribute(table)))


def flat_map(function: Callable[..., Rows], table: Rows) -> tuple[Rows]:
    return (INSIDE.collect(INSIDE.flat_map(function, INSIDE.distribute(table))),)


def split(function: Callable[..., Sequence[Rows]], table: Rows) -> Rows:
    blocks = INSIDE.write(function, INSIDE.distribute(table))
    return rows.concatenate([tuple(tables) for tables in blocks])


def on_one_machine(function: Callable[..., Rows], columns: Rows) -> tuple[Rows]:
    return (function(*columns),)


def number(keys: Array | Text) -> Rows:
    return INSIDE.collect(INSIDE.number(INSIDE.distribute(keys)))


def apply_to_groups(function: Callable[..., Sequence[Rows]], words: int, *grouped: Rows) -> Rows:
    machine = Local(jobs=1)
    machine.reserve(words)
    return machine.collect(machine.apply_to_groups(function, machine.distribute(grouped)))


def last_prefix(operation: Operation, table: Rows) -> Rows:
    if isinstance(operation, np.ufunc):
        return operation.reduce(table, dtype=table.dtype, keepdims=True)
    return cut(rows.count(table) - 1, rows.count(table), rows.prefixes(operation, table))


def prefixes_after(operation: Operation, carry: Rows, table: Rows) -> Rows:
    if carry is None:
        return rows.prefixes(operation, table)
    return rows.take(rows.prefixes(operation, rows.concatenate([carry, table])), slice(1, None))


def total(operation: np.ufunc, values: Array) -> Any:
    return INSIDE.total(operation, INSIDE.distribute(values))


def _types(table: Rows) -> list[Any]:
    return [array.dtype for array in rows.leaves(table)]


def _copy(array: Any) -> Any:
    if isinstance(array, Text):
        return Text(array.joined().copy(), array.offsets - array.offsets[0])
    return array.copy("K")
