"""What a backend must do. `primitives` gives the meaning of each operation."""

from __future__ import annotations

import math
import os
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, Self, TypeVar

import numpy as np

from treempc.errors import UsageError
from treempc.io.chunks import Chunk
from treempc.mpc import memory
from treempc.mpc.column import Column, Made, Table
from treempc.mpc.rows import Array, Operation, Plain, Rows, count, index_type, take

PHASES = ("parse", "root", "cluster", "solve", "write")

Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")


class Backend(ABC):
    """A set of machines with about n^δ words each, and the clock of one run on them."""

    name: str
    in_one_process = False
    """Whether all machines share the memory of this process."""
    keeps_notes = False
    """Whether a function on a batch of groups may leave something behind for a later one."""

    def __init__(self, delta: float = 0.5, jobs: int | None = None) -> None:
        if not 0 < delta < 1:
            raise UsageError(f"delta must lie strictly between 0 and 1, not {delta}")
        if jobs is not None and jobs < 1:
            raise UsageError(f"jobs must be at least 1, not {jobs}")
        self.delta, self.jobs = delta, jobs or _cores()
        self.current_phase: str | None = None
        self.on_phase: Callable[[str | None], None] | None = None
        """Told of each change of phase, to show progress."""
        self.on_report: Callable[[str], None] | None = None
        self._seconds = dict.fromkeys(PHASES, 0.0)
        self._since = 0.0

    def capacity(self, nodes: int) -> int:
        """The most elements that a cluster may hold: ⌈n^δ⌉, but at least 12."""
        return max(math.ceil(nodes**self.delta), 12)

    # The run

    def size_for(self, nodes: int) -> None:  # noqa: B027
        """A reader calls this between lexing and parsing, with its count of the nodes."""

    def reserve(self, words: int, usual: int | None = None) -> None:  # noqa: B027
        """Declare that a task keeps up to this many words per element, and for most `usual`."""

    def require_memory(self, needed: int, what: str, file: str | None = None) -> None:
        """Refuse `what` at once if the bytes that it needs at the very least cannot be had."""
        if self.in_one_process:
            memory.require(needed, what, file)

    def piece_size(self, wanted: int, input_size: int) -> int:
        """The bytes that one machine takes, for a reader that does more to a piece than lex it."""
        return wanted

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Charge the work inside to one of `PHASES`. An inner phase suspends the outer one."""
        outer = self._enter(name)
        try:
            yield
        finally:
            self._enter(outer)

    def report(self, doing: str) -> None:
        """Say in a few words how a long step is getting on."""
        if self.on_report is not None:
            self.on_report(doing)

    def _enter(self, name: str | None) -> str | None:
        now, outer = time.perf_counter(), self.current_phase
        if outer is not None:
            self._seconds[outer] += now - self._since
        self.current_phase, self._since = name, now
        if self.on_phase is not None and name != outer:
            self.on_phase(name)
        return outer

    def stats(self) -> dict[str, Any]:
        phases = {name: {"seconds": round(s, 6)} for name, s in self._seconds.items()}
        return {"delta": self.delta, "backend": self.name, "phases": phases}

    def close(self) -> None:  # noqa: B027
        """Release threads, workers and files."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    # Making columns, and getting them out

    def arange(self, size: int) -> Column:
        return self.generate(size, partial(np.arange, dtype=index_type(size)))

    def full(self, size: int, value: Any, dtype: Any = None) -> Column:
        """`size` copies of a scalar, or of a small array."""
        return self.generate(size, partial(_copies, np.asarray(value, dtype)))

    @abstractmethod
    def generate(self, size: int, make: Callable[[int, int], Plain]) -> Made:
        """Each machine makes its own rows, from position `start` to `stop`."""

    @abstractmethod
    def distribute(self, arrays: Plain) -> Made:
        """Spread arrays that the caller already holds."""

    @abstractmethod
    def collect(self, table: Table) -> Rows:
        """A finished result, as arrays for the caller. No algorithm may use this."""

    @abstractmethod
    def survey(
        self, look: Callable[[Piece], Outcome], pieces: Iterable[Piece]
    ) -> Iterator[Outcome]:
        """One small fact about each piece of input, in order: where it is safe to cut, say."""

    @abstractmethod
    def read(
        self, lex: Callable[[Piece], Sequence[Plain]], pieces: Iterable[Piece]
    ) -> tuple[Made, ...]:
        """Lex at least one piece of input, in parallel. Each gives its rows of several tables.

        If pieces raise, the first in order is reported.
        """

    @abstractmethod
    def write(self, render: Callable[..., Outcome], table: Table) -> Iterator[Outcome]:
        """Render each partition, called as in `map`, and yield the results in order."""

    def emit(self, render: Callable[..., bytes], table: Table) -> Iterator[Chunk]:
        """As `write`, for bytes that only need to reach the output."""
        return self.write(render, table)

    def on_one_machine(self, function: Callable[..., Plain], *arguments: Any) -> Made:
        """Call `function` on a `Local` and the arguments, with whole arrays in place of columns.

        It gives as many rows as the first has. `None` says that no one machine may hold them.
        """
        return None

    # The primitives

    @abstractmethod
    def rowwise(self, function: Callable[..., Array], columns: tuple[Column, ...]) -> Column: ...

    @abstractmethod
    def map(self, function: Callable[..., Plain], table: Table) -> Made: ...

    @abstractmethod
    def flat_map(self, function: Callable[..., Plain], table: Table) -> Made: ...

    def split(self, function: Callable[..., Sequence[Plain]], table: Table) -> tuple[Made, ...]:
        alone = self.arange(count(table))
        return self.apply_to_groups(partial(_unpacked, function), [(alone, table)])

    def select(self, mask: Column, table: Table) -> Made:
        return self.flat_map(_selected, (mask, table))

    def previous(self, column: Column, before: Column) -> Column:
        """`before` has one row."""
        return self.window(self.concat([before, column]), 0, len(column))

    @abstractmethod
    def concat(self, tables: Sequence[Table]) -> Made: ...

    @abstractmethod
    def window(self, table: Table, start: int, stop: int) -> Made: ...

    @abstractmethod
    def number(self, keys: Column) -> tuple[Column, Column]: ...

    @abstractmethod
    def order(self, keys: Column) -> Column: ...

    @abstractmethod
    def scan(self, operation: Operation, table: Table) -> Made: ...

    @abstractmethod
    def lookup(self, table: Table, index: Column) -> Made: ...

    def lookup_or(self, table: Table, index: Column, spare: Table) -> Made:
        """As `lookup`, with the one row of `spare` for an index of -1."""
        return self.lookup(self.concat([spare, table]), index + 1)

    @abstractmethod
    def scatter(self, table: Table, index: Column, into: Table) -> Made: ...

    @abstractmethod
    def reduce_by_key(
        self, operation: np.ufunc, values: Column, index: Column, into: Column
    ) -> Column: ...

    def histogram(self, index: Column, size: int) -> Column:
        dtype = index_type(len(index))
        ones, zeros = self.full(len(index), 1, dtype), self.full(size, 0, dtype)
        return self.reduce_by_key(np.add, ones, index, zeros)

    @abstractmethod
    def apply_to_groups(
        self, function: Callable[..., Sequence[Plain]], grouped: Sequence[tuple[Column, Table]]
    ) -> tuple[Table, ...]: ...

    @abstractmethod
    def total(self, operation: np.ufunc, column: Column) -> Any: ...

    @abstractmethod
    def row(self, table: Table, position: int) -> Rows:
        """One row, still as arrays."""


def _unpacked(function: Callable[..., Sequence[Plain]], tables: Rows) -> Sequence[Plain]:
    return function(*tables)


def _selected(mask: Array, table: Rows) -> Rows:
    return take(table, np.flatnonzero(mask))


def _copies(value: Array, start: int, stop: int) -> Array:
    return np.full((stop - start, *value.shape), value)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
