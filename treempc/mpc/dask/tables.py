"""Tables on a cluster: cutting them into partitions, and getting them in and out."""

from __future__ import annotations

import os
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import accumulate, count, islice, pairwise
from operator import itemgetter
from typing import Any, NamedTuple

from distributed import Client

from treempc.io.chunks import Chunk, Parcel
from treempc.mpc import rows
from treempc.mpc.backend import Backend, Outcome, Piece
from treempc.mpc.column import Column, Made, Table
from treempc.mpc.dask import tasks
from treempc.mpc.dask.connection import Connection
from treempc.mpc.dask.graph import packed
from treempc.mpc.dask.parts import Generated, Part, Stored, no_rows, partition
from treempc.mpc.rows import Rows

LEAST_ROWS = 1 << 18
TINY_ROWS = 1 << 14
"""The client keeps a table of up to this many rows, or fewer if they are wide."""
_NARROW = 16  # words
_PIECES_PER_TASK = 16
_MOST_FUSED = 16
_BYTES_PER_ROW = 700  # a task's inputs, results and scratch space, in a fifth of its memory
_BYTES_PER_WHOLE_ROW = 160  # a column of pointers and the work on it, in a third of the memory


class Segment(NamedTuple):
    """Rows `start` to `stop` of a part that has `size`."""

    part: Part
    size: int
    start: int
    stop: int


class ClusterTables(Backend):
    """A column has two partitions per thread, of at least `least` rows, memory permitting.

    One worker may take a whole column of up to `whole` rows: by default, what its memory allows.
    """

    def __init__(
        self,
        delta: float = 0.5,
        jobs: int | None = None,
        scheduler: str | os.PathLike[str] | Client | None = None,
        least: int | None = None,
        whole: int | None = None,
    ) -> None:
        super().__init__(delta, jobs)
        self.cluster = Connection(scheduler, self.jobs)
        self._least, self._wanted = least or LEAST_ROWS, 2 * self.cluster.workers.threads
        self._most = min(max(self.cluster.workers.memory // _BYTES_PER_ROW, 1 << 16), 1 << 23)
        self._whole = (
            whole or least or min(self.cluster.workers.memory // _BYTES_PER_WHOLE_ROW, 1 << 27)
        )
        self._words = 0
        self.shuffles = 0
        """The exchanges so far in which any of several partitions may send to any other."""

    def stats(self) -> dict[str, Any]:
        workers = self.cluster.workers
        traffic = {"shuffles": self.shuffles, "bytes_shuffled": workers.bytes_sent()}
        return super().stats() | {"workers": len(workers.addresses)} | traffic

    def reserve(self, words: int, usual: int | None = None) -> None:
        self._words = usual or words

    def close(self) -> None:
        self.cluster.close()

    # Partitions and tasks

    def share(self, size: int) -> int:
        return min(max(-(-size // self._wanted), self._least), self._most)

    def spans(self, size: int) -> list[tuple[int, int]]:
        return list(pairwise([*range(0, max(size, 1), self.share(size)), size]))

    def is_tiny(self, size: int) -> bool:
        return size <= self._least and size * max(self._words, _NARROW) <= TINY_ROWS * _NARROW

    def parts(self, table: Table) -> list[Part]:
        """Neighbouring partitions share a worker, so that shifting rows moves few of them."""
        spans = self.spans(size := rows.count(table))
        parts = [partition(table, at, span, at / len(spans)) for at, span in enumerate(spans)]
        return parts if self.is_tiny(size) else [part.for_workers() for part in parts]

    def segments(self, table: Table) -> list[Segment]:
        sizes = [stop - start for start, stop in self.spans(rows.count(table))]
        return [Segment(p, size, 0, size) for p, size in zip(self.parts(table), sizes, strict=True)]

    def run(self, part: Part) -> Part:
        """Have a part computed once: by a task at its home, or here and now if it is tiny."""
        if part.is_result:
            return part
        if part.is_tiny:  # packed all the same, so that what cannot travel fails at any size
            return Part.held(pickle.loads(packed(part.build))(), part.home)
        return Part.of(self.cluster.submit(part.build, part.inputs, part.home), part.home)

    def sent(self, part: Part, home: float) -> Part:
        """A part for use elsewhere. It is computed first, so that only what is needed travels."""
        stays = self.cluster.workers.at(part.home) == self.cluster.workers.at(home)
        return part if stays else self.run(part)

    def fetch(self, parts: Iterable[Part]) -> list[Any]:
        parts = [self.run(part) for part in parts]
        jobs = [part.inputs[0] for part in parts if not part.is_tiny]
        results = iter(self.cluster.gather(jobs) if jobs else ())
        return [part.build() if part.is_tiny else next(results) for part in parts]

    def stored(self, parts: Iterable[Part], like: Rows, size: int) -> Made:
        """A table from parts that are already cut as `spans` says."""
        if self.is_tiny(size):
            parts = [Part.held(result, 0) for result in self.fetch(parts)]
        else:
            parts = [part.for_workers() for part in parts]
            if len(parts) > 1 or parts[0].steps > _MOST_FUSED:
                parts = [self.run(part) for part in parts]
        return self._columns(partial(Stored, parts), like, size)

    def _columns(self, data: Callable[[int], Any], like: Rows, size: int) -> Made:
        leaf = count()
        return rows.each(
            lambda a: Column(self, data(next(leaf)), a.dtype, (size, *a.shape[1:])), like
        )

    def cut(
        self, segments: Sequence[Segment], start: int, stop: int, like: Rows, home: float
    ) -> Part:
        """Rows `start` to `stop` of segments laid end to end."""
        pieces, at = [], 0
        for part, size, low, high in segments:
            first, last = max(start - at, 0) + low, min(stop - at + low, high)
            at += high - low
            if first < last:
                piece = part if last - first == size else part.then(partial(tasks.cut, first, last))
                pieces.append(self.sent(piece, home))
        return Part.joint(partial(tasks.join, like), pieces, home)

    def evened(self, segments: Sequence[Segment], like: Rows) -> Made:
        size = sum(segment.stop - segment.start for segment in segments)
        spans = self.spans(size)
        cuts = (self.cut(segments, *span, like, at / len(spans)) for at, span in enumerate(spans))
        return self.stored(cuts, like, size)

    def gathered(self, parts: Iterable[Part]) -> tuple[Made, ...]:
        """Several tables, from parts that each hold any number of rows of every one."""
        parts = [self.run(part) for part in parts]
        sizes, likes = zip(*self.fetch(part.then(tasks.describe) for part in parts), strict=True)
        if self.is_tiny(sum(map(sum, sizes))):  # all tables in one round trip
            parts = [Part.held(result, 0) for result in self.fetch(parts)]
        tables = []
        for at, like in enumerate(rows.concatenate(likes)):
            own = [(p.then(itemgetter(at)), n[at]) for p, n in zip(parts, sizes, strict=True)]
            segments = [Segment(part, size, 0, size) for part, size in own]
            total = sum(size for _, size in own)
            tables.append(self.evened(segments, like) if total else self.distribute(like))
        return tuple(tables)

    # Making columns, and getting them out

    def generate(self, size: int, make: Callable[[int, int], Rows]) -> Made:
        return self._columns(partial(Generated, make), make(0, 0), size)

    def distribute(self, arrays: Rows) -> Made:
        return rows.each(self._distribute, arrays)

    def _distribute(self, array: Any) -> Column:
        if len(array) <= 1:
            return self.generate(len(array), partial(tasks.rows_of, array))
        # The rows travel inside their tasks. Scattered data could not be remade if a worker died.
        spans = self.spans(len(array))
        makers = [partial(tasks.join, None, tasks.cut(*span, array)) for span in spans]
        is_tiny = self.is_tiny(len(array))
        parts = (Part(make, (), at / len(spans), 1, is_tiny) for at, make in enumerate(makers))
        return self.stored(parts, array, len(array))

    def collect(self, table: Table) -> Rows:
        return rows.each(self._collect, table)

    def _collect(self, column: Column) -> Rows:
        parts = self.parts(column)
        is_here = isinstance(column.data, Generated)
        pieces = [part.build() for part in parts] if is_here else self.fetch(parts)
        return rows.concatenate([no_rows(column), *pieces])

    def survey(
        self, look: Callable[[Piece], Outcome], pieces: Iterable[Piece]
    ) -> Iterator[Outcome]:
        pieces, threads = iter(pieces), self.cluster.workers.threads
        batches = iter(lambda: list(islice(pieces, _PIECES_PER_TASK)), [])
        parts = (
            Part(partial(tasks.survey, look, batch), (), at % threads / threads)
            for at, batch in enumerate(batches)
        )
        for outcomes, error in self._in_order(parts):
            yield from outcomes
            if error is not None:
                raise error

    def read(
        self, lex: Callable[[Piece], Sequence[Rows]], pieces: Iterable[Piece]
    ) -> tuple[Made, ...]:
        pieces = list(pieces)
        step = min(-(-len(pieces) // self._wanted), 2 * _PIECES_PER_TASK)
        return self.gathered(
            Part(partial(tasks.read, lex, pieces[at : at + step]), (), at / len(pieces))
            for at in range(0, len(pieces), step)
        )

    def write(self, render: Callable[..., Outcome], table: Table) -> Iterator[Outcome]:
        for outcomes in self._in_order(self._rendered(render, table)):
            yield from outcomes

    def emit(self, render: Callable[..., bytes], table: Table) -> Iterator[Chunk]:
        parts = [self.run(part) for part in self._rendered(render, table)]
        yield _Rendered(self, parts, self.fetch(part.then(tasks.lengths) for part in parts))

    def _rendered(self, render: Callable[..., Any], table: Table) -> Iterator[Part]:
        return (part.then(partial(tasks.write, render)) for part in self.parts(table))

    def _in_order(self, parts: Iterable[Part]) -> Iterator[Any]:
        """Each part's result, with a few tasks running ahead."""
        running: deque[Part] = deque()
        for part in parts:
            running.append(self.run(part))
            if len(running) > self._wanted:
                yield from self.fetch([running.popleft()])
        while running:
            yield from self.fetch([running.popleft()])


class _Rendered(Parcel):
    """Each part is a list of chunks."""

    def __init__(self, tables: ClusterTables, parts: list[Part], sizes: list[list[int]]) -> None:
        self._tables, self._parts, self._sizes = tables, parts, sizes
        self.size = sum(map(sum, sizes))

    def __iter__(self) -> Iterator[bytes]:
        return self._tables._in_order(
            part.then(itemgetter(at))
            for part, sizes in zip(self._parts, self._sizes, strict=True)
            for at in range(len(sizes))
        )

    def write_into(self, path: str, offset: int) -> bool:
        offsets = accumulate(map(sum, self._sizes), initial=offset)
        writes = (partial(tasks.write_into, path, at) for at in offsets)
        return all(self._tables.fetch(map(Part.then, self._parts, writes)))
