"""Solving a `OneHole` problem inside clusters, which is all that the engine asks for.

A closed cluster is swept level by level, up and then down. An open cluster is a spine with leaves:
its summary is the composition along the spine, and once the message in its hole is known, it is
swept like a closed one.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from treempc import mpc
from treempc.engine import passes
from treempc.engine.clustering import Clustering
from treempc.engine.layer import CLOSED, ByKind, Layer, Shape
from treempc.mpc import Column, Made, Table, rows
from treempc.mpc.rows import Array, Rows
from treempc.problems import spines
from treempc.problems.by_levels import Payloads, Trace, sweep_down, sweep_up
from treempc.problems.levels import Level, arrange
from treempc.problems.one_hole import OneHole, Wide

Top = Callable[[Made], Table]
_NOTED_WORDS = 4  # wider messages are found again, since keeping two a node takes too much room


def solve(
    clustering: Clustering,
    problem: OneHole,
    data: Table,
    top: Top | None = None,
) -> Made:
    """Each node's result. `top` labels the roots in place of `problem.top`, and sees them all."""
    _reserve(clustering, problem, data)
    return passes.solve(clustering, _Swept(problem, top, clustering.backend.keeps_notes), data)


def summarise(clustering: Clustering, problem: OneHole, data: Table) -> Made:
    """The message that each root sends, which takes only the upward pass."""
    _reserve(clustering, problem, data)
    return passes.summarise(clustering, _Swept(problem), data)


def _reserve(clustering: Clustering, problem: OneHole, data: Table) -> None:
    empty = problem.empty(1)
    words = rows.width((data, empty, problem.hole(empty, empty)))
    usual = rows.width((data, empty, empty, empty)) if isinstance(problem, Wide) else words
    clustering.backend.reserve(words, usual)


class _Swept(passes.Problem):
    def __init__(self, problem: OneHole, top: Top | None = None, notes: bool = False) -> None:
        self.problem, self.top, self.notes = problem, top or partial(mpc.map, problem.top), notes
        self.waiting: list[tuple[_Batches, list[tuple[Column, Table]]]] = []  # by layer

    def summarise(self, layer: Layer, members: ByKind[Table]) -> Made:
        batches = (_Closed if layer.kind == CLOSED else _Open)(
            self.problem, {} if self.notes else None
        )
        summaries, *sections = layer.apply(batches.summarise, members, _numbers(layer))
        self.waiting.append((batches, sections))
        return summaries

    def label_top(self, summaries: Table) -> Made:
        return self.top(summaries)

    def label(self, layer: Layer, members: ByKind[Table], labels: Table) -> ByKind[Made]:
        batches, sections = self.waiting.pop()
        return ByKind(
            *layer.apply(batches.label, members, (_numbers(layer), labels), beside=sections)
        )


def _numbers(layer: Layer) -> Column:
    return layer.cluster.backend.arange(layer.size)


@dataclass(frozen=True)
class _Batches(ABC):
    """The work on one layer's clusters, inside machines."""

    problem: OneHole
    notes: dict[tuple[int, int], Any] | None
    """What the upward pass found, by first and last cluster. Without it, that is found again."""

    @abstractmethod
    def summarise(self, shape: Shape, *tables: Rows) -> tuple[Rows, ...]: ...

    @abstractmethod
    def label(self, shape: Shape, *tables: Rows) -> tuple[Rows, Rows, Rows]: ...

    def note(self, numbers: Array, found: Any) -> None:
        if self.notes is not None:
            self.notes[numbers[0], numbers[-1]] = found

    def noted(self, numbers: Array) -> Any:
        return self.notes and self.notes.pop((numbers[0], numbers[-1]), None)

    def swept(self, levels: list[Level], payloads: Payloads) -> list[Trace]:
        traces: list[Trace] = []
        sweep_up(self.problem, levels, payloads, traces)
        return traces


class _Closed(_Batches):
    def summarise(self, shape: Shape, *tables: Rows) -> tuple[Rows, ...]:
        *members, numbers = tables
        is_narrow = rows.width(self.problem.empty(1)) <= _NOTED_WORDS
        levels, traces = arrange(shape), list[Trace]() if is_narrow else None
        summaries = sweep_up(self.problem, levels, members, traces)
        self.note(numbers, (levels, traces))
        return (summaries,)

    def label(self, shape: Shape, *tables: Rows) -> tuple[Rows, Rows, Rows]:
        *members, (numbers, labels) = tables
        levels, traces = self.noted(numbers) or (arrange(shape), None)
        traces = traces or self.swept(levels, members)
        return sweep_down(self.problem, levels, members, traces, labels)


class _Open(_Batches):
    """Besides its summary, a cluster keeps the functions of its sections."""

    def summarise(self, shape: Shape, *tables: Rows) -> tuple[Rows, ...]:
        *members, numbers = tables
        levels, rank = spines.cut(shape, self.problem)
        self.note(numbers, (levels, rank))
        sections = spines.functions(self.problem, levels, members)
        cluster = numbers[np.cumsum(rank == 0) - 1]
        return spines.composed(self.problem, rank, sections), (cluster, sections)

    def label(self, shape: Shape, *tables: Rows) -> tuple[Rows, Rows, Rows]:
        *members, (numbers, around), sections = tables
        levels, rank = self.noted(numbers) or spines.cut(shape, self.problem)
        labels, holes = spines.ends(self.problem, rank, sections, around)
        payloads = (*members, None, holes)
        return sweep_down(self.problem, levels, payloads, self.swept(levels, payloads), labels)
