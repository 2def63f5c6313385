"""Working on whole arrays in blocks, with a few threads. NumPy lets them run side by side."""

from __future__ import annotations

import math
import mmap
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from typing import TYPE_CHECKING, Any

import numpy as np

from treempc.mpc import rows
from treempc.mpc.allocator import release_freed_blocks
from treempc.mpc.backend import Backend, Outcome, Piece
from treempc.mpc.rows import Array, Rows
from treempc.mpc.text import Text

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor


class Threads(Backend):
    """`block` rows are worked on at a time: about a cache's worth."""

    def __init__(self, delta: float = 0.5, jobs: int | None = None, block: int = 1 << 17) -> None:
        super().__init__(delta, jobs)
        self.block = block
        self._pool: ThreadPoolExecutor | None = None

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
            self._pool = None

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

    def blocks(self, size: int) -> list[slice]:
        return [slice(at, at + self.block) for at in range(0, max(size, 1), self.block)]

    def fill(self, size: int, part: Callable[[slice], Rows]) -> Rows:
        """`size` rows, made block by block on the threads and written straight into place."""
        head, *rest = self.blocks(size)
        sample = part(head)
        if not rest:
            return sample
        if any(isinstance(leaf, Text) for leaf in rows.leaves(sample)):
            return self.joined([sample, *self.survey(part, rest)])
        result = rows.blank(sample, size, self.empty)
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

    def is_large(self, size: int) -> bool:
        """Whether so many rows are far beyond the cache, and worth sharing among threads."""
        return size > 8 * self.block

    def empty(self, shape: tuple[int, ...], dtype: Any, order: Any = "C") -> Array:
        """As `np.empty`. Fresh pages cost more than filling them, so the threads share that."""
        size = math.prod(shape)
        if not self.is_large(size) or np.dtype(dtype).hasobject:
            return np.empty(shape, dtype, order)
        # With sizes rounded up, a column fits where a slightly shorter one was freed.
        step = 1 << max(int(size).bit_length() - 5, 0)
        flat = np.empty(size + -size % step, dtype)[:size]
        pages = np.array_split(flat.view(np.uint8)[:: mmap.PAGESIZE], self.jobs)
        deque(self.survey(lambda part: part.fill(0), pages), 0)
        return flat.reshape(shape, order=order)

    def joined(self, parts: Sequence[Rows]) -> Rows:
        return rows.concatenate(parts, self.empty)

    def gathered(self, parts: Iterable[Rows]) -> Rows:
        """The same for many small parts, whose memory would otherwise stay with the process."""
        whole = self.joined(list(parts))
        if self.is_large(max(map(len, rows.leaves(whole)), default=0)):
            release_freed_blocks()
        return whole

    def sort(self, values: Array) -> None:
        """Sort in place. Each thread gets a range of the values."""
        parts = [values]
        while len(parts) < self.jobs and self.is_large(len(parts[0])):
            parts = list(chain.from_iterable(self.survey(_halved, parts)))
        deque(self.survey(np.ndarray.sort, parts), 0)


def _halved(values: Array) -> tuple[Array, Array]:
    values.partition(middle := len(values) // 2)
    return values[:middle], values[middle:]
