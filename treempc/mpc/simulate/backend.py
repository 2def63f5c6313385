"""The primitives on simulated machines.

A function from an algorithm is called once per machine, on that machine's rows alone. Only NumPy's
elementwise functions, operations of scans and our own local steps run on all memories in one call.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from treempc.mpc import rows
from treempc.mpc.column import Column, Made, Table
from treempc.mpc.rows import Array, Operation, Rows
from treempc.mpc.simulate import groups, keyed, numbering, sort
from treempc.mpc.simulate.balancing import balance, stored
from treempc.mpc.simulate.carried import is_elementwise, refuse_carried_input
from treempc.mpc.simulate.memories import Held, cut
from treempc.mpc.simulate.network import announce, deliver, even_out
from treempc.mpc.simulate.run import SimulatedRun, length
from treempc.mpc.simulate.scan import scan, total


class Simulator(SimulatedRun):
    """Results are those of `Local`, but for the last digits of a total of floats.

    Every machine knows the length of every table, so there is no round where no row has to move.
    """

    name = "simulate"
    in_one_process = True

    def rowwise(self, function: Callable[..., Array], columns: tuple[Column, ...]) -> Column:
        if not is_elementwise(function, columns[0].shape):
            return self.map(function, columns)
        return self._columns(function(*(column.data.rows for column in columns)))

    def map(self, function: Callable[..., Rows], table: Table) -> Made:
        parts = list(self._on_each(function, table))
        for part, memory in zip(parts, self._slices(length(table)), strict=True):
            if any(len(leaf) != memory.stop - memory.start for leaf in rows.leaves(part)):
                raise ValueError("a function given to map must return as many rows as it gets")
        return self._columns(rows.concatenate(parts))

    def flat_map(self, function: Callable[..., Rows], table: Table) -> Made:
        parts = list(self._on_each(function, table))
        return self._even_out(parts, np.arange(len(parts)))

    def split(self, function: Callable[..., Sequence[Rows]], table: Table) -> tuple[Made, ...]:
        parts = [tuple(part) for part in self._on_each(function, table)]
        return self._even_out(parts, np.arange(len(parts)))

    def select(self, mask: Column, table: Table) -> Made:
        if not len(mask) or not rows.leaves(table):
            return table
        length((mask, table))
        kept = self._held(table).only(np.flatnonzero(mask.data.rows))
        return self._columns(balance([kept.store()])[0])

    def concat(self, tables: Sequence[Table]) -> Made:
        joined = rows.concatenate([self._memories(table) for table in tables])
        if rows.count(joined) in map(length, tables):
            return self._columns(joined)
        self._expect(rows.count(joined))
        home = np.concatenate([self._held(table).home for table in tables])
        return self._columns(even_out(Held(self.machines, joined, home))[0])

    def window(self, table: Table, start: int, stop: int) -> Made:
        if not 0 <= start <= stop <= length(table):
            raise IndexError(f"no rows {start} to {stop} in a table of {length(table)}")
        part = self._held(table).only(slice(start, stop))
        return self._columns(
            even_out(part)[0] if 0 < len(part) < length(table) else part.lined_up()
        )

    def previous(self, column: Column, before: Column) -> Column:
        if not len(column):
            return column
        own = self._held(column)
        shifted = rows.concatenate([before.data.rows, own.rows[:-1]])
        return self._columns(even_out(Held(self.machines, shifted, np.append(0, own.home[:-1])))[0])

    def number(self, keys: Column) -> tuple[Column, Column]:
        return numbering.number(keys) if len(keys) else (self.arange(0), self.arange(0))

    def order(self, keys: Column) -> Column:
        return self._columns(sort.order(self._held(keys))) if len(keys) else self.arange(0)

    def scan(self, operation: Operation, table: Table) -> Made:
        refuse_carried_input(operation, self.machines, size := length(table))
        return self._columns(scan(operation, self._held(table), self.machines.share(size)))

    def lookup(self, table: Table, index: Column) -> Made:
        if not rows.leaves(table):
            return table
        _check_index(index, 0, length(table))
        return self._columns(keyed.lookup(self._held(table), self._held(index)))

    def lookup_or(self, table: Table, index: Column, spare: Table) -> Made:
        if not length(table):
            return super().lookup_or(table, index, spare)
        _check_index(index, -1, length(table))
        found = keyed.lookup(self._held(table), self._held(index))
        # The spare row is a constant of the program, which every machine knows.
        own = np.where(index.data.rows < 0, len(index), np.arange(len(index)))
        return self._columns(rows.take(rows.concatenate([found, self._memories(spare)]), own))

    def scatter(self, table: Table, index: Column, into: Table) -> Made:
        if not rows.leaves(table) or not length((table, index)):
            return into
        _check_index(index, -1, length(into))
        sent = np.flatnonzero(index.data.rows >= 0)
        letters, slots = self._held(table).only(sent), index.data.rows[sent]
        return self._columns(deliver(letters, slots, into=self._memories(into)))

    def reduce_by_key(
        self, operation: np.ufunc, values: Column, index: Column, into: Column
    ) -> Column:
        _check_index(index, -1, len(into))
        if not length((values, index)) or not len(into):
            return into
        keys, old = self._held(index), self._held(into)
        return self._columns(keyed.reduce_by_key(operation, values.data.rows, keys, old))

    def apply_to_groups(
        self, function: Callable[..., Sequence[Rows]], grouped: Sequence[tuple[Column, Table]]
    ) -> tuple[Made, ...]:
        refuse_carried_input(function, self.machines, len(grouped[0][0]))
        keys, tables = zip(*grouped, strict=True)
        self._expect(sum(map(len, keys)))
        batches = groups.gather(self.machines, keys, [self._memories(table) for table in tables])
        busy = np.unique(batches[0].home)
        borders = [batch.home.searchsorted(np.append(busy, busy[-1] + 1)) for batch in batches]
        arguments = [
            cut(batch.rows, list(map(slice, at[:-1].tolist(), at[1:].tolist())))
            for batch, at in zip(batches, borders, strict=True)
        ]
        parts = [tuple(function(*batch)) for batch in zip(*arguments, strict=True)]
        return self._even_out(parts, busy, batches)

    def total(self, operation: np.ufunc, column: Column) -> Any:
        if not len(column):
            return operation.reduce(column.data.rows).tolist()
        return total(operation, self._held(column))

    def row(self, table: Table, position: int) -> Rows:
        if not 0 <= position < length(table):
            raise IndexError(f"no row {position} in a table of {length(table)}")
        return announce(self._held(table).only(slice(position, position + 1)))

    def _even_out(self, parts: list[Rows], busy: Array, batches: Sequence[Held] = ()) -> Made:
        """Columns from what each busy machine has made, out of its columns or its batch."""
        made = rows.concatenate(parts)
        if not rows.leaves(made):
            return made
        self._expect(max(map(len, rows.leaves(made))))
        tables = stored(self.machines, made, parts, busy)
        self.machines.measure()  # a batch and its results exist together for a moment
        for batch in batches:
            batch.free()
        arrays = iter(balance(tables))
        return self._columns(rows.each(lambda _: next(arrays), made))


def _check_index(index: Column, low: int, stop: int) -> None:
    """Each machine checks its own rows."""
    wrong = (index.data.rows < low) | (index.data.rows >= stop)
    if wrong.any():
        raise IndexError(f"index {index.data.rows[wrong][0]} is outside a table of {stop} rows")
