"""The primitives on whole NumPy arrays."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from treempc.mpc import rows
from treempc.mpc.backend import Outcome, Piece
from treempc.mpc.column import Column, Made, Table
from treempc.mpc.local import access, numbering
from treempc.mpc.local.threads import Threads
from treempc.mpc.rows import Array, Operation, Rows

_NARROW = 32  # words a row; with wider rows, a batch of groups has fewer


class Local(Threads):
    """A column is one NumPy array."""

    name = "local"
    in_one_process = keeps_notes = True
    _words = 0

    def reserve(self, words: int, usual: int | None = None) -> None:
        self._words = usual or words

    def generate(self, size: int, make: Callable[[int, int], Rows]) -> Made:
        return self.distribute(self.fill(size, lambda b: make(b.start, min(b.stop, size))))

    def distribute(self, arrays: Rows) -> Made:
        return rows.each(lambda a: Column(self, a, a.dtype, a.shape), arrays)

    def collect(self, table: Table) -> Rows:
        return rows.each(lambda column: column.data, table)

    def read(
        self, lex: Callable[[Piece], Sequence[Rows]], pieces: Iterable[Piece]
    ) -> tuple[Made, ...]:
        return self.distribute(self.gathered(map(tuple, self.survey(lex, pieces))))

    def write(self, render: Callable[..., Outcome], table: Table) -> Iterator[Outcome]:
        arrays = self.collect(table)
        return self.survey(lambda b: render(*rows.take(arrays, b)), self.blocks(rows.count(table)))

    def on_one_machine(self, function: Callable[..., Rows], *arguments: Any) -> Made:
        plain = (a.data if isinstance(a, Column) else a for a in arguments)
        return self.distribute(function(self, *plain))

    def rowwise(self, function: Callable[..., Array], columns: tuple[Column, ...]) -> Column:
        return self.map(function, columns)

    def map(self, function: Callable[..., Rows], table: Table) -> Made:
        arrays = self.collect(table)
        return self.distribute(
            self.fill(rows.count(table), lambda block: function(*rows.take(arrays, block)))
        )

    def flat_map(self, function: Callable[..., Rows], table: Table) -> Made:
        return self.distribute(self.gathered(self.write(function, table)))

    def split(self, function: Callable[..., Sequence[Rows]], table: Table) -> tuple[Made, ...]:
        return self.distribute(self.gathered(map(tuple, self.write(function, table))))

    def concat(self, tables: Sequence[Table]) -> Made:
        return self.distribute(self.joined([self.collect(table) for table in tables]))

    def window(self, table: Table, start: int, stop: int) -> Made:
        return self.distribute(rows.take(self.collect(table), slice(start, stop)))

    def number(self, keys: Column) -> tuple[Column, Column]:
        if not len(keys):
            return self.arange(0), self.arange(0)
        return self.distribute(numbering.number(self, keys.data))

    def order(self, keys: Column) -> Column:
        return self.distribute(access.order(self, keys.data))

    def scan(self, operation: Operation, table: Table) -> Made:
        return self.distribute(rows.prefixes(operation, self.collect(table)))

    def lookup(self, table: Table, index: Column) -> Made:
        return self.distribute(access.take(self, self.collect(table), index.data))

    def lookup_or(self, table: Table, index: Column, spare: Table) -> Made:
        if not rows.count(table) or any(column.is_text for column in rows.leaves(table)):
            return self.lookup(self.concat([table, spare]), index)  # -1 is the last row
        found, last = access.take(self, self.collect(table), index.data), self.collect(spare)
        self.for_blocks(
            len(index),
            lambda b: rows.put(rows.take(found, b), np.flatnonzero(index.data[b] < 0), last),
        )
        return self.distribute(found)

    def scatter(self, table: Table, index: Column, into: Table) -> Made:
        def one(column: Column, old: Column) -> Any:
            if column.is_text or old.is_text:
                source = np.arange(len(old) + 1)
                source[index.data] = np.arange(len(old), len(old) + len(column))
                return rows.take(rows.concatenate([old.data, column.data]), source[:-1])
            result = self._with_spare_row(old.data)
            self.for_blocks(len(index), lambda b: rows.put(result, index.data[b], column.data[b]))
            return result[:-1]

        return self.distribute(rows.each(one, table, into))

    def reduce_by_key(
        self, operation: np.ufunc, values: Column, index: Column, into: Column
    ) -> Column:
        result = self._with_spare_row(into.data)
        if operation is np.maximum and values.dtype == bool:
            result[index.data.compress(values.data)] = True
        else:
            operation.at(result, index.data, values.data)
        return self.distribute(result[:-1])

    def histogram(self, index: Column, size: int) -> Column:
        return self.distribute(access.histogram(self, index.data, size))

    def apply_to_groups(
        self, function: Callable[..., Sequence[Rows]], grouped: Sequence[tuple[Column, Table]]
    ) -> tuple[Made, ...]:
        step = max(4 * self.block * _NARROW // max(self._words, _NARROW), 1)
        borders = grouped[0][0].data[::step]
        borders = borders[rows.run_starts(borders)]
        spans = [
            [slice(*span) for span in pairwise([*np.searchsorted(keys.data, borders), len(keys)])]
            for keys, _ in grouped
        ]
        tables = [self.collect(table) for _, table in grouped]
        return self.read(
            lambda batch: function(*map(rows.take, tables, batch)), zip(*spans, strict=True)
        )

    def total(self, operation: np.ufunc, column: Column) -> Any:
        if operation is np.add and column.dtype == bool:
            return int(np.count_nonzero(column.data))
        return operation.reduce(column.data).tolist()

    def row(self, table: Table, position: int) -> Rows:
        return rows.take(self.collect(table), slice(position, position + 1))

    def _with_spare_row(self, array: Array) -> Array:
        """A copy with one more row, where whatever is sent to index -1 can land."""
        result = rows.blank(array, len(array) + 1, self.empty)
        self.for_blocks(len(array), lambda block: np.copyto(result[:-1][block], array[block]))
        result[-1:] = np.zeros_like(result[-1:])
        return result
