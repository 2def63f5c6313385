"""The primitives on simulated machines.

A function from an algorithm is called once per machine, on that machine's rows alone. Only
elementwise functions, operations of scans and our own local steps run on all memories in one call.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from treempc import mpc
from treempc.mpc import rows
from treempc.mpc.column import Column, Made, Table
from treempc.mpc.local import Local
from treempc.mpc.rows import Array, Operation, Rows
from treempc.mpc.simulate import keyed, numbering
from treempc.mpc.simulate.carried import refuse_carried_input
from treempc.mpc.simulate.machines import Spread, add_up
from treempc.mpc.simulate.network import exchange, recut
from treempc.mpc.simulate.run import SimulatedRun, length
from treempc.mpc.simulate.scan import announce, scan, total
from treempc.mpc.simulate.sort import sort, unsigned

_INSIDE = Local(jobs=1)
"""How one machine works on rows that are all its own."""


class Simulator(SimulatedRun):
    """Results are those of `Local`, but for the last digits of a total of floats."""

    name = "simulate"
    in_one_process = True

    def rowwise(self, function: Callable[..., Array], columns: tuple[Column, ...]) -> Column:
        return self._columns(function(*(column.data.rows for column in columns)))

    def map(self, function: Callable[..., Rows], table: Table) -> Made:
        parts = list(self.write(function, table))
        for part, memory in zip(parts, self._slices(length(table)), strict=True):
            if any(len(leaf) != memory.stop - memory.start for leaf in rows.leaves(part)):
                raise ValueError("a function given to map must return as many rows as it gets")
        return self._columns(rows.concatenate(parts))

    def flat_map(self, function: Callable[..., Rows], table: Table) -> Made:
        return self._even_out([(part,) for part in self.write(function, table)])[0]

    def concat(self, tables: Sequence[Table]) -> Made:
        joined = rows.concatenate([self._memories(table) for table in tables])
        self._expect(rows.count(joined))
        sent, width = add_up(*(self._sizes(length(t)) for t in tables)), rows.width(joined)
        self.machines.round(width * sent, width * self._sizes(rows.count(joined)))
        return self._columns(joined)

    def window(self, table: Table, start: int, stop: int) -> Made:
        if not 0 <= start <= stop <= length(table):
            raise IndexError(f"no rows {start} to {stop} in a table of {length(table)}")
        sent = np.bincount(np.arange(start, stop) // self.machines.share(length(table)))
        width = rows.width(table)
        self.machines.round(width * sent, width * self._sizes(stop - start))
        return self._columns(rows.take(self._memories(table), slice(start, stop)))

    def number(self, keys: Column) -> tuple[Column, Column]:
        if self._on_one_machine(keys):
            return self._at_home(_INSIDE.number, keys)
        return numbering.number(keys)

    def order(self, keys: Column) -> Column:
        if self._on_one_machine(keys):
            return self._at_home(_INSIDE.order, keys)
        keys = self.rowwise(unsigned, (keys,))
        low, high = self.total(np.minimum, keys), self.total(np.maximum, keys)
        position = np.arange(len(keys), dtype=rows.index_type(len(keys)))
        pairs = sort(keys.data.beside((keys.data.rows - np.uint64(low), position)), high - low + 1)
        return self._columns(recut(pairs, None).rows[1])

    def scan(self, operation: Operation, table: Table) -> Made:
        refuse_carried_input(operation, self.machines, length(table))
        if self._on_one_machine(table):
            return self._at_home(lambda t: _INSIDE.scan(operation, t), table)
        return self._columns(scan(operation, Spread(self.machines, self._memories(table))).rows)

    def lookup(self, table: Table, index: Column) -> Made:
        if not rows.leaves(table):
            return table
        _check_index(index, 0, length(table))
        if self._on_one_machine(index, table):
            return self._at_home(_INSIDE.lookup, table, index)
        return self._columns(keyed.lookup(self._memories(table), index.data))

    def scatter(self, table: Table, index: Column, into: Table) -> Made:
        if not rows.leaves(table):
            return into
        _check_index(index, -1, length(into))
        length((table, index))
        sent = np.flatnonzero(index.data.rows >= 0)
        messages, slots = rows.take(self._memories((table, index)), sent)
        senders, old = sent // index.data.share, self._memories(into)
        return self._columns(exchange(self.machines, messages, senders, slots, into=old).rows)

    def reduce_by_key(
        self, operation: np.ufunc, values: Column, index: Column, into: Column
    ) -> Column:
        _check_index(index, -1, len(into))
        if self._on_one_machine((values, index), into):
            inside = _INSIDE.reduce_by_key
            return self._at_home(lambda *c: inside(operation, *c), values, index, into)
        new, old = self._memories((values, into))
        return self._columns(keyed.reduce_by_key(operation, new, index.data, old))

    def apply_to_groups(
        self, function: Callable[..., Sequence[Rows]], grouped: Sequence[tuple[Column, Table]]
    ) -> tuple[Made, ...]:
        refuse_carried_input(function, self.machines, len(grouped[0][0]))
        received = [np.bincount(homes.data.rows) for homes in self._homes([k for k, _ in grouped])]
        used = max(map(len, received))
        received = [np.pad(sizes, (0, used - len(sizes))) for sizes in received]
        tables = [self._memories(table) for _, table in grouped]
        words = add_up(*(rows.width(t) * sizes for t, sizes in zip(tables, received, strict=True)))
        sent = add_up(*(rows.width(t) * self._sizes(len(k)) for k, t in grouped))
        self.machines.round(sent, words)
        spans = [[slice(*s) for s in pairwise([0, *accumulate(r.tolist())])] for r in received]
        busy = np.flatnonzero(received[0])
        with self.machines.holding(words):
            parts = [
                tuple(function(*(rows.take(t, s[i]) for t, s in zip(tables, spans, strict=True))))
                for i in busy
            ]
            with self.machines.holding(_words(parts, busy)):
                pass  # a batch and its results exist together for a moment
        return self._even_out(parts, busy)

    def total(self, operation: np.ufunc, column: Column) -> Any:
        if not len(column):
            return operation.reduce(column.data.rows).tolist()
        return total(operation, column.data)

    def row(self, table: Table, position: int) -> Rows:
        found = self.window(table, position, position + 1)
        announce(self.machines, rows.width(found))
        return self._memories(found)

    # Their parts

    def _on_one_machine(self, table: Table, other: Table = None) -> bool:
        """Whether there are no rows to work on, or all of a tiny input is on the first machine."""
        size = length(table)
        longest = size if other is None else max(size, length(other))
        return not size or (self.machines.filled == 1 and longest <= self.machines.capacity)

    def _at_home(self, primitive: Callable[..., Table], *tables: Table) -> Any:
        """A machine that has all the rows needs no other. It takes a round all the same."""
        result = _INSIDE.collect(primitive(*_INSIDE.distribute(self._memories(tables))))
        self.machines.round(np.zeros(0, np.int64), np.zeros(0, np.int64))
        return self._columns(result)

    def _homes(self, keys: Sequence[Column]) -> list[Column]:
        """A machine for each row of grouped tables, by where its group starts among all rows."""
        size = sum(map(len, keys))
        self._expect(size)
        share = self.machines.packed(size)
        if len(keys) == 1:
            return [mpc.run_heads(mpc.run_starts(keys[0])) // share]
        joined = self.concat(keys)
        order = self.order(joined)
        heads = mpc.run_heads(mpc.run_starts(self.lookup(joined, order)))
        homes = mpc.permute(heads // share, order)
        return [self.window(homes, *span) for span in pairwise([0, *accumulate(map(len, keys))])]

    def _even_out(self, parts: list[tuple[Rows, ...]], busy: Array | None = None) -> Any:
        """Tables from each busy machine's rows. A scan of the counts tells rows where to go."""
        machines = self.machines
        busy = np.arange(len(parts)) if busy is None else busy
        tables, words = rows.concatenate(parts), _words(parts, busy)
        self._expect(max(map(len, rows.leaves(tables)), default=0))
        counts = np.zeros((len(words), len(tables)), np.int64)
        counts[busy] = [[rows.count(t) if rows.leaves(t) else 0 for t in part] for part in parts]
        with machines.holding(words):
            scan(np.add, Spread(machines, counts, 1))
            announce(machines, len(tables))  # the lengths, on which the layout depends
            received = [rows.width(a) * self._sizes(len(a)) for a in rows.leaves(tables)]
            machines.round(words, add_up(*received))
        return self._columns(tables)


def _words(parts: list[tuple[Rows, ...]], busy: Array) -> Array:
    """The words on each machine, given the rows of those that are busy."""
    widths = [rows.width(leaf) for leaf in rows.leaves(parts[0])]
    words = np.zeros(busy[-1] + 1, np.int64)
    words[busy] = np.array([[len(a) for a in rows.leaves(part)] for part in parts]) @ widths
    return words


def _check_index(index: Column, low: int, stop: int) -> None:
    """Each machine checks its own rows."""
    wrong = (index.data.rows < low) | (index.data.rows >= stop)
    if wrong.any():
        raise IndexError(f"index {index.data.rows[wrong][0]} is outside a table of {stop} rows")
