"""A simulated run: sizing the machines, getting columns in and out, and what was measured."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from treempc.mpc import rows
from treempc.mpc.backend import Backend, Outcome, Piece
from treempc.mpc.column import Column, Made, Table
from treempc.mpc.rows import Rows
from treempc.mpc.simulate.carried import refuse_carried_input
from treempc.mpc.simulate.machines import SPARE, MachineLimitError, Machines
from treempc.mpc.simulate.memories import Held, Spread, cut
from treempc.mpc.simulate.network import even_out

_COMPUTING = ("root", "cluster", "solve")


class SimulatedRun(Backend):
    """A column is a `Spread`. Until `size_for` gives n, the longest column so far stands for it.

    Input arrives and results leave without a round, so neither may happen in the middle of an
    algorithm: the driver could do the work.
    """

    def __init__(self, delta: float = 0.5, jobs: int | None = None) -> None:
        super().__init__(delta, jobs)
        self.machines = Machines(delta, self.capacity(0))
        self._sized = self._clustered = False
        self._rounds: Counter[str] = Counter()
        self._taken_out = False  # whether a long table has left since no phase was running

    # The run

    def size_for(self, nodes: int) -> None:
        machines = self.machines
        if self._clustered:  # a later, smaller tree is made while the input is still there
            nodes = max(nodes, machines.nodes)
        self._clustered |= self.current_phase == "cluster"
        shares = {size: machines.share(size) for size, fixed in machines.tables if not fixed}
        self._resize(max(nodes, -(-machines.longest() // SPARE)))
        # The first time, the loader puts the tokens in place. Later, tables have to move.
        moving = [
            Held.evenly(machines, np.broadcast_to(0, (size, width)), shares[size])
            for (size, _), width in machines.tables.copy().items()
            if self._sized and size and shares[size] != machines.share(size)
        ]
        self._sized = True
        if moving:
            for table in moving:  # what arrives takes the place of what is charged already
                machines.charge(len(table), None, -table.width)
            even_out(*moving)
            for table in moving:
                machines.charge(len(table), None, table.width)

    def reserve(self, words: int, usual: int | None = None) -> None:
        self.machines.row_words = max(self.machines.row_words, words)

    def piece_size(self, wanted: int, input_size: int) -> int:
        # A tag takes three bytes or more, and even the smallest machine holds 720 words.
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
        """Rounds outside any phase count as solving, so that the phases always add up to all."""
        self._rounds[self.current_phase or "solve"] += self.machines.rounds - self._rounds.total()
        self._taken_out &= self.current_phase is not None and name is not None
        return super()._enter(name)

    def stats(self) -> dict[str, Any]:
        self._enter(self.current_phase)
        machines, stats = self.machines, super().stats()
        for name, phase in stats["phases"].items():
            phase["rounds"] = self._rounds[name]
        # If the machines have shrunk since their fullest moment, report the limit that held then.
        fits = max(machines.peak_words, machines.peak_traffic) <= machines.limit
        return stats | {
            "machines": machines.count,
            "machine_words": machines.limit if fits else machines.highest_limit,
            "peak_words": machines.peak_words,
            "peak_traffic": machines.peak_traffic,
            "total_words": machines.total_words,
        }

    # Making columns, and getting them out

    def arange(self, size: int) -> Column:
        self._expect(size)
        return self._columns(np.arange(size, dtype=rows.index_type(size)))

    def full(self, size: int, value: Any, dtype: Any = None) -> Column:
        self._expect(size)
        value = np.asarray(value, dtype)
        return self._columns(np.full((size, *value.shape), value))

    def generate(self, size: int, make: Callable[[int, int], Rows]) -> Made:
        self._expect(size)
        refuse_carried_input(make, self.machines, size)
        return self._columns(rows.concatenate([make(s.start, s.stop) for s in self._slices(size)]))

    def distribute(self, arrays: Rows) -> Made:
        words = _words(arrays)
        if self._taken_out and self.current_phase and words > self.machines.narrow_limit:
            raise MachineLimitError(
                f"the driver would hand back {words} words after taking a table off the machines; "
                "only input may enter them"
            )
        return self._load(arrays)

    def collect(self, table: Table) -> Rows:
        size = max(map(len, rows.leaves(table)), default=0)
        if self.current_phase not in (None, "write") and size > self.machines.capacity:
            raise MachineLimitError(
                f"the driver would collect {size} rows in the phase '{self.current_phase}'; "
                "only finished results may leave the machines"
            )
        return self._take_out(table)

    def survey(
        self, look: Callable[[Piece], Outcome], pieces: Iterable[Piece]
    ) -> Iterator[Outcome]:
        return map(look, pieces)

    def read(
        self, lex: Callable[[Piece], Sequence[Rows]], pieces: Iterable[Piece]
    ) -> tuple[Made, ...]:
        load = self.distribute if self.current_phase in _COMPUTING else self._load
        return load(rows.concatenate([tuple(lex(piece)) for piece in pieces]))

    def write(self, render: Callable[..., Outcome], table: Table) -> Iterator[Outcome]:
        self._take_out(table)
        yield from self._on_each(render, table)

    def _load(self, arrays: Rows) -> Made:
        self._expect(max(map(len, rows.leaves(arrays)), default=0), loading=True)
        return self._columns(arrays)

    def _take_out(self, table: Table) -> Rows:
        """While an algorithm runs, the driver may take no more than a machine could."""
        words = _words(table)
        if self.current_phase in _COMPUTING:
            who = f"in the phase '{self.current_phase}', the driver would take"
            self.machines.take_in(words, f"{who} {words} words")
        self._taken_out |= words > self.machines.narrow_limit
        return self._memories(table)

    def _on_each(self, function: Callable[..., Outcome], table: Table) -> Iterator[Outcome]:
        """Call a function on each machine's rows."""
        size = length(table)
        refuse_carried_input(function, self.machines, size)
        return (function(*part) for part in cut(self._memories(table), self._slices(size)))

    def _memories(self, table: Table) -> Rows:
        return rows.each(lambda column: column.data.rows, table)

    def _held(self, table: Table) -> Held:
        length(table)
        return Held.evenly(self.machines, self._memories(table))

    def _columns(self, arrays: Rows) -> Made:
        return rows.each(lambda a: Column(self, Spread(self.machines, a), a.dtype, a.shape), arrays)

    def _slices(self, size: int) -> list[slice]:
        """Each machine's part of a column. The first machine has one even if it is empty."""
        share = self.machines.share(size)
        return [slice(at, min(at + share, size)) for at in range(0, max(size, 1), share)]


def length(table: Table) -> int:
    lengths = {len(column) for column in rows.leaves(table)}
    if len(lengths) != 1:
        raise ValueError(f"columns of different lengths: {sorted(lengths)}")
    return lengths.pop()


def _words(table: Table | Rows) -> int:
    return sum(len(leaf) * rows.width(leaf) for leaf in rows.leaves(table))
