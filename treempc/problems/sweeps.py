"""Solving a `OneHole` problem inside clusters, which is all that the engine asks for.

A closed cluster is swept level by level, up and then down. An open cluster is a spine with leaves:
its summary is the composition along the spine, and once the message in its hole is known, it is
swept like a closed one.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from treempc import mpc
from treempc.engine import passes
from treempc.engine.clustering import Clustering
from treempc.engine.layer import CLOSED, ByKind, Layer, Shape
from treempc.mpc import Column, Made, Table, rows
from treempc.mpc.rows import Rows
from treempc.problems import spines
from treempc.problems.by_levels import Payloads, Trace, sweep_down, sweep_up
from treempc.problems.levels import Level, arrange
from treempc.problems.one_hole import OneHole, Wide


def solve(
    clustering: Clustering,
    problem: OneHole,
    data: Table,
    top: Callable[[Made], Table] | None = None,
) -> Made:
    """Each node's result. `top` labels the roots in place of `problem.top`, and sees them all."""
    _reserve(clustering, problem, data)
    return passes.solve(clustering, _Swept(problem, top), data)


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
    def __init__(self, problem: OneHole, top: Callable[[Made], Table] | None = None) -> None:
        self.problem, self.top = problem, top or partial(mpc.map, problem.top)
        self.sections: list[tuple[Column, Table]] = []  # by open layer: clusters and functions

    def summarise(self, layer: Layer, members: ByKind[Table]) -> Made:
        if layer.kind == CLOSED:
            return layer.apply(partial(_summarise_closed, self.problem), members)[0]
        numbers = layer.cluster.backend.arange(layer.size)
        summaries, sections = layer.apply(partial(_summarise_open, self.problem), members, numbers)
        self.sections.append(sections)
        return summaries

    def label_top(self, summaries: Table) -> Made:
        return self.top(summaries)

    def label(self, layer: Layer, members: ByKind[Table], labels: Table) -> ByKind[Made]:
        if layer.kind == CLOSED:
            return ByKind(*layer.apply(partial(_label_closed, self.problem), members, labels))
        label = partial(_label_open, self.problem)
        return ByKind(*layer.apply(label, members, labels, beside=[self.sections.pop()]))


def _summarise_closed(problem: OneHole, shape: Shape, *members: Rows) -> tuple[Rows]:
    return (sweep_up(problem, arrange(shape), members),)


def _summarise_open(problem: OneHole, shape: Shape, *tables: Rows) -> tuple[Rows, Rows]:
    *members, numbers = tables
    levels, rank = spines.cut(shape, spines.section_length(problem))
    sections = spines.functions(problem, levels, members)
    return spines.composed(problem, rank, sections), (numbers[np.cumsum(rank == 0) - 1], sections)


def _label_closed(problem: OneHole, shape: Shape, *tables: Rows) -> tuple[Rows, Rows, Rows]:
    *members, labels = tables
    return _label(problem, arrange(shape), members, labels)


def _label_open(problem: OneHole, shape: Shape, *tables: Rows) -> tuple[Rows, Rows, Rows]:
    *members, around, sections = tables
    levels, rank = spines.cut(shape, spines.section_length(problem))
    labels, holes = spines.ends(problem, rank, sections, around)
    return _label(problem, levels, (*members, None, holes), labels)


def _label(
    problem: OneHole, levels: list[Level], payloads: Payloads, labels: Rows
) -> tuple[Rows, Rows, Rows]:
    traces: list[Trace] = []
    sweep_up(problem, levels, payloads, traces)
    return sweep_down(problem, levels, payloads, traces, labels)
