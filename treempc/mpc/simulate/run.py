"""A simulated run: sizing the machines, getting columns in and out, and what was measured."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from treempc.mpc import rows
from treempc.mpc.backend import Backend, Outcome, Piece
from treempc.mpc.column import Column, Made, Table
from treempc.mpc.rows import Array, Rows
from treempc.mpc.simulate.carried import refuse_carried_input
from treempc.mpc.simulate.machines import SPARE, MachineLimitError, Machines, Spread, even_sizes


class SimulatedRun(Backend):
    """A column is a `Spread`. Until `size_for` gives n, the longest column so far stands for it."""

    def __init__(self, delta: float = 0.5, jobs: int | None = None) -> None:
        super().__init__(delta, jobs)
        self.machines = Machines(delta, self.capacity(0))
        self._sized = False
        self._rounds: Counter[str | None] = Counter()

    # The run

    def size_for(self, nodes: int) -> None:
        machines, before = self.machines, self.machines.loads()
        self._resize(max(nodes, -(-machines.longest() // SPARE)))
        if self._sized:  # the first time, the loader puts the tokens in place
            machines.round(before, machines.loads())
        self._sized = True

    def reserve(self, words: int) -> None:
        self.machines.row_words = max(self.machines.row_words, words)

    def piece_size(self, wanted: int, input_size: int) -> int:
        # A tag takes three bytes or more, and even the smallest machine holds 1,440 words.
        return min(wanted, max(4 * self.capacity(input_size), 1024))

    def _resize(self, nodes: int) -> None:
        self.machines.resize(nodes, self.capacity(nodes))

    def _expect(self, size: int, loading: bool = False) -> None:
        """Grow the machines for a table while n is unknown, or for input that they cannot hold."""
        if not self._sized and size > self.machines.nodes:
            self._resize(size)
        elif loading and size > self.machines.count * self.machines.capacity:
            self._resize(-(-size // SPARE))

    def _enter(self, name: str | None) -> str | None:
        self._rounds[self.current_phase] += self.machines.rounds - self._rounds.total()
        return super()._enter(name)

    def stats(self) -> dict[str, Any]:
        self._enter(self.current_phase)
        machines, stats = self.machines, super().stats()
        for name, phase in stats["phases"].items():
            phase["rounds"] = self._rounds[name]
        # If the machines have shrunk since their fullest moment, report the limit that held then.
        fits = machines.peak_words <= machines.limit
        return stats | {
            "machines": machines.count,
            "machine_words": machines.limit if fits else machines.limit_at_peak,
            "peak_words": machines.peak_words,
            "total_words": machines.total_words,
        }

    # Making columns, and getting them out

    def generate(self, size: int, make: Callable[[int, int], Rows]) -> Made:
        self._expect(size)
        refuse_carried_input(make, self.machines, size)
        return self._columns(rows.concatenate([make(s.start, s.stop) for s in self._slices(size)]))

    def distribute(self, arrays: Rows) -> Made:
        self._expect(max(map(len, rows.leaves(arrays)), default=0), loading=True)
        return self._columns(arrays)

    def collect(self, table: Table) -> Rows:
        size = max(map(len, rows.leaves(table)), default=0)
        if self.current_phase not in (None, "write") and size > self.machines.capacity:
            raise MachineLimitError(
                f"the driver would collect {size} rows in the phase '{self.current_phase}'; "
                "only finished results may leave the machines"
            )
        return self._memories(table)

    def survey(
        self, look: Callable[[Piece], Outcome], pieces: Iterable[Piece]
    ) -> Iterator[Outcome]:
        return map(look, pieces)

    def read(
        self, lex: Callable[[Piece], Sequence[Rows]], pieces: Iterable[Piece]
    ) -> tuple[Made, ...]:
        return self.distribute(rows.concatenate([tuple(lex(piece)) for piece in pieces]))

    def write(self, render: Callable[..., Outcome], table: Table) -> Iterator[Outcome]:
        refuse_carried_input(render, self.machines, length(table))
        arrays = self._memories(table)
        for memory in self._slices(length(table)):
            yield render(*rows.take(arrays, memory))

    def _memories(self, table: Table) -> Rows:
        return rows.each(lambda column: column.data.rows, table)

    def _columns(self, arrays: Rows) -> Made:
        return rows.each(lambda a: Column(self, Spread(self.machines, a), a.dtype, a.shape), arrays)

    def _slices(self, size: int) -> list[slice]:
        """Each machine's part of a column. The first machine has one even if it is empty."""
        share = self.machines.share(size)
        return [slice(at, min(at + share, size)) for at in range(0, max(size, 1), share)]

    def _sizes(self, size: int) -> Array:
        return even_sizes(size, self.machines.share(size))


def length(table: Table) -> int:
    lengths = {len(column) for column in rows.leaves(table)}
    if len(lengths) != 1:
        raise ValueError(f"columns of different lengths: {sorted(lengths)}")
    return lengths.pop()
