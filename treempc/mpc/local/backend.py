"""The primitives on whole NumPy arrays, worked in blocks by a few threads."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from treempc.mpc import rows
from treempc.mpc.backend import Backend, Outcome, Piece
from treempc.mpc.column import Column, Made, Table
from treempc.mpc.local import access, numbering
from treempc.mpc.rows import Array, Operation, Rows
from treempc.mpc.text import Text

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor

_NARROW = 32  # words a row; with wider rows, a batch of groups has fewer


class Local(Backend):
    """A column is one NumPy array. `block` rows are mapped at a time: about a cache's worth."""

    name = "local"
    in_one_process = True

    def __init__(self, delta: float = 0.5, jobs: int | None = None, block: int = 1 << 17) -> None:
        super().__init__(delta, jobs)
        self.block = block
        self._pool: ThreadPoolExecutor | None = None
        self._words = 0

    def reserve(self, words: int, usual: int | None = None) -> None:
        self._words = usual or words

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
            self._pool = None

    def generate(self, size: int, make: Callable[[int, int], Rows]) -> Made:
        return self.distribute(make(0, size))

    def distribute(self, arrays: Rows) -> Made:
        return rows.each(lambda a: Column(self, a, a.dtype, a.shape), arrays)

    def collect(self, table: Table) -> Rows:
        return rows.each(lambda column: column.data, table)

    def survey(
        self, look: Callable[[Piece], Outcome], pieces: Iterable[Piece]
    ) -> Iterator[Outcome]:
        pieces = iter(pieces)
        head = list(islice(pieces, 2))
        if len(head) < 2 or self.jobs == 1:
            yield from map(look, chain(head, pieces))
            return
        if self._pool is None:
            from concurrent.futures import ThreadPoolExecutor

            self._pool = ThreadPoolExecutor(self.jobs)
        running: deque[Future[Outcome]] = deque()
        try:
            for piece in chain(head, pieces):
                running.append(self._pool.submit(look, piece))
                if len(running) > 2 * self.jobs:  # bounds the results that wait in memory
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            for future in running:
                future.cancel()

    def read(
        self, lex: Callable[[Piece], Sequence[Rows]], pieces: Iterable[Piece]
    ) -> tuple[Made, ...]:
        return self.distribute(rows.concatenate([tuple(t) for t in self.survey(lex, pieces)]))

    def write(self, render: Callable[..., Outcome], table: Table) -> Iterator[Outcome]:
        arrays = self.collect(table)
        return self.survey(lambda b: render(*rows.take(arrays, b)), self.blocks(rows.count(table)))

    def on_one_machine(self, function: Callable[..., Rows], *arguments: Any) -> Made:
        plain = (a.data if isinstance(a, Column) else a for a in arguments)
        return self.distribute(function(self, *plain))

    def blocks(self, size: int) -> list[slice]:
        return [slice(at, at + self.block) for at in range(0, max(size, 1), self.block)]

    def fill(self, size: int, part: Callable[[slice], Rows]) -> Rows:
        """`size` rows, made block by block on the threads and written straight into place."""
        head, *rest = self.blocks(size)
        sample = part(head)
        if not rest:
            return sample
        if any(isinstance(leaf, Text) for leaf in rows.leaves(sample)):
            return rows.concatenate([sample, *self.survey(part, rest)])
        result = rows.blank(sample, size)
        rows.put(result, head, sample)
        copy = partial(np.copyto, casting="safe")
        self.for_blocks(size, lambda b: rows.each(copy, rows.take(result, b), part(b)), skip=1)
        return result

    def for_blocks(self, size: int, work: Callable[[slice], object], skip: int = 0) -> None:
        """Call `work` on each block. Each thread takes the next one as soon as it is free."""
        blocks = self.blocks(size)[skip:]
        waiting = iter(blocks)
        threads = range(min(self.jobs, len(blocks)))
        deque(self.survey(lambda _: deque(map(work, waiting), 0), threads), 0)

    def rowwise(self, function: Callable[..., Array], columns: tuple[Column, ...]) -> Column:
        return self.map(function, columns)

    def map(self, function: Callable[..., Rows], table: Table) -> Made:
        arrays = self.collect(table)
        return self.distribute(
            self.fill(rows.count(table), lambda block: function(*rows.take(arrays, block)))
        )

    def flat_map(self, function: Callable[..., Rows], table: Table) -> Made:
        return self.distribute(rows.concatenate(list(self.write(function, table))))

    def split(self, function: Callable[..., Sequence[Rows]], table: Table) -> tuple[Made, ...]:
        return self.distribute(rows.concatenate([tuple(t) for t in self.write(function, table)]))

    def concat(self, tables: Sequence[Table]) -> Made:
        return self.distribute(rows.concatenate([self.collect(table) for table in tables]))

    def window(self, table: Table, start: int, stop: int) -> Made:
        return self.distribute(rows.take(self.collect(table), slice(start, stop)))

    def number(self, keys: Column) -> tuple[Column, Column]:
        if not len(keys):
            return self.arange(0), self.arange(0)
        if keys.is_text:
            return self.distribute(numbering.number_text(keys.data, self.fill))
        return self.distribute(numbering.number_integers(keys.data))

    def order(self, keys: Column) -> Column:
        return self.distribute(rows.stable_order(keys.data))

    def scan(self, operation: Operation, table: Table) -> Made:
        return self.distribute(rows.prefixes(operation, self.collect(table)))

    def lookup(self, table: Table, index: Column) -> Made:
        return self.distribute(self._take(self.collect(table), index.data))

    def lookup_or(self, table: Table, index: Column, spare: Table) -> Made:
        if not rows.count(table) or any(column.is_text for column in rows.leaves(table)):
            return self.lookup(self.concat([table, spare]), index)  # -1 is the last row
        found, absent = self._take(self.collect(table), index.data), np.flatnonzero(index.data < 0)
        rows.put(found, absent, self.collect(spare))
        return self.distribute(found)

    def _take(self, arrays: Rows, index: Array) -> Rows:
        parts = rows.leaves(arrays)
        if not parts:
            return arrays
        large = min(len(index), len(parts[0])) > 8 * self.block and 2 * len(index) > len(parts[0])
        if large and (record := access.record_type(parts)) and access.is_scattered(index):
            return self._take_records(arrays, index, record)
        return self.fill(len(index), lambda block: rows.take(arrays, index[block].astype(np.intp)))

    def _take_records(self, arrays: Rows, index: Array, record: np.dtype[Any]) -> Rows:
        """Put each row's cells side by side, so that fetching it misses the cache only once."""
        records = np.empty(rows.count(arrays), record)

        def pack(block: slice) -> None:
            for field, array in enumerate(rows.leaves(arrays)):
                records[str(field)][block] = array[block]

        def unpack(block: slice) -> Rows:
            found = records.view(f"V{record.itemsize}").take(index[block]).view(record)
            fields = (found[name] for name in record.names or ())
            return rows.each(lambda _: next(fields), arrays)

        self.for_blocks(len(records), pack)
        return self.fill(len(index), unpack)

    def scatter(self, table: Table, index: Column, into: Table) -> Made:
        def one(column: Column, old: Column) -> Any:
            if column.is_text or old.is_text:
                source = np.arange(len(old) + 1)
                source[index.data] = np.arange(len(old), len(old) + len(column))
                return rows.take(rows.concatenate([old.data, column.data]), source[:-1])
            result = _with_spare_row(old.data)
            self.for_blocks(
                len(index),
                lambda b: rows.put(result, index.data[b].astype(np.intp), column.data[b]),
            )
            return result[:-1]

        return self.distribute(rows.each(one, table, into))

    def reduce_by_key(
        self, operation: np.ufunc, values: Column, index: Column, into: Column
    ) -> Column:
        result = _with_spare_row(into.data)
        if operation is np.maximum and values.dtype == bool:
            result[index.data.compress(values.data)] = True
        else:
            operation.at(result, index.data, values.data)
        return self.distribute(result[:-1])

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


def _with_spare_row(array: Array) -> Array:
    """A copy with one more row, where whatever is sent to index -1 can land."""
    result = rows.blank(array, len(array) + 1)
    result[:-1] = array
    return result
