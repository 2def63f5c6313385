"""Several records of one node become one: their values add up, and other cells are the first's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from treempc import mpc
from treempc.errors import InputError, quoted, warn
from treempc.formats.options import ReadOptions
from treempc.formats.records.records import Records
from treempc.mpc import Column, Text
from treempc.mpc.rows import Array
from treempc.problems.exact import magnitude, require_summable
from treempc.tree.cells import fixed_point, render
from treempc.tree.cells.commas import ungrouped
from treempc.tree.numbers import numbers_of


@dataclass(frozen=True)
class Merger:
    records: Records
    options: ReadOptions
    node: Column
    """Each record's node."""
    firsts: Column
    """Each node's first record."""

    def merged(self) -> Records:
        return replace(self.records, load=self._load)

    def _load(self, names: Sequence[str]) -> tuple[Column, ...]:
        offsets, *columns = self.records.load(names)
        firsts = mpc.lookup((offsets, *columns), self.firsts)
        for name, cells, kept in zip(names, columns, firsts[1:], strict=True):
            if (
                row := mpc.first(mpc.map(_differs, cells, mpc.lookup(kept, self.node)))
            ) is not None:
                message = f"an earlier row has the same path, and only its {quoted(name)} is kept"
                warn(self.records.source.error(message, mpc.row(offsets, row)))
        return firsts

    def added_up(self, name: str) -> Column:
        """A column as values. One that is alone keeps its spelling."""
        node, size, backend = self.node, len(self.firsts), self.node.backend
        offsets, written = self.records.cells(name)
        # With grouped digits left in, the sums would be written unlike the other cells.
        cells = ungrouped(self.records.as_values(written, offsets, self.options))

        def error(row: int, fault: str) -> InputError:
            message = f"rows with one path add up, but {quoted(mpc.row(written, row))} {fault}"
            return self.records.source.error(message, mpc.row(offsets, row))

        values, present, places = numbers_of(
            cells, error, mpc.lookup(mpc.histogram(node, size) > 1, node)
        )
        require_summable(magnitude(values))
        if values.dtype.kind == "f":
            sums = _float_sums(values, node, size)
        else:
            sums = mpc.reduce_by_key(np.add, values, node, backend.full(size, 0, np.int64))
        sums = mpc.map(partial(fixed_point.to_text, places) if places else render.to_text, sums)
        has_sum = mpc.occurs(node if present is None else mpc.where(present, node, -1), size)
        index = mpc.where(has_sum, backend.arange(size).astype(np.int64) + len(cells), self.firsts)
        return mpc.lookup(mpc.concat(cells, sums), index)


def _differs(cells: Text, kept: Text) -> Array:
    return (cells.lengths > 0) & ~cells.equals(kept)


def _float_sums(values: Column, node: Column, size: int) -> Column:
    """Added as integers, in two halves, so that the order of the rows cannot matter."""
    full = values.backend.full
    largest = mpc.reduce_by_key(np.maximum, abs(values), node, full(size, 0.0))
    halves = mpc.map(_halves, values, mpc.lookup(largest, node))
    sums = (mpc.reduce_by_key(np.add, half, node, full(size, 0, np.int64)) for half in halves)
    return mpc.map(_whole, *sums, largest)


def _halves(values: Array, largest: Array) -> tuple[Array, Array]:
    low, high = np.modf(np.ldexp(values, 31 - np.frexp(largest)[1]))
    return high.astype(np.int64), np.rint(np.ldexp(low, 31)).astype(np.int64)


def _whole(high: Array, low: Array, largest: Array) -> Array:
    return np.ldexp(high + np.ldexp(low, -31), np.frexp(largest)[1] - 31)
