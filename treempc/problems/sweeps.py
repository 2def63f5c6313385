"""Solving a `OneHole` problem inside clusters, which is all that the engine asks for.

A closed cluster is swept level by level, up and then down. An open cluster is a spine with leaves:
its summary is the composition along the spine, and once the message in its hole is known, it is
swept like a closed one.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from treempc import mpc
from treempc.engine import passes
from treempc.engine.clustering import Clustering
from treempc.engine.layer import AUXILIARY, CLOSED, HOLE, NODE, OPEN, ByKind, Layer, Shape
from treempc.mpc import Made, Table, rows
from treempc.mpc.rows import Array, Operation, Rows, put, run_ranks, take
from treempc.problems.levels import Group, Level, arrange, by_kind, pairings, slots
from treempc.problems.one_hole import OneHole


def solve(
    clustering: Clustering,
    problem: OneHole,
    data: Table,
    top: Callable[[Made], Table] | None = None,
) -> Made:
    """Each node's result. `top` labels the roots in place of `problem.top`, and sees them all."""
    empty = problem.empty(1)
    words = rows.width((data, empty, problem.hole(empty, empty)))
    clustering.backend.reserve(words)
    return passes.solve(clustering, _Swept(problem, top or partial(mpc.map, problem.top)), data)


class _Around(NamedTuple):
    """An open cluster's label: that of its outgoing edge, and all about its incoming one."""

    above: Rows
    message: Rows
    below: Rows


@dataclass(frozen=True)
class _Swept(passes.Problem):
    problem: OneHole
    top: Callable[[Made], Table]

    def summarise(self, layer: Layer, members: ByKind[Table]) -> Made:
        summarise = _summarise_closed if layer.kind == CLOSED else _summarise_open
        return layer.apply(partial(summarise, self.problem), members)[0]

    def label_top(self, summaries: Table) -> Made:
        return self.top(summaries)

    def label(self, layer: Layer, members: ByKind[Table], labels: Table) -> ByKind[Made]:
        return ByKind(*layer.apply(partial(_label, self.problem), members, labels))


class _Trace(NamedTuple):
    """What the upward sweep saw on one level."""

    below: Rows
    merged: list[tuple[Rows, Rows]]


def _summarise_closed(problem: OneHole, shape: Shape, *payloads: Rows) -> tuple[Rows]:
    return (_sweep_up(problem, arrange(shape), dict(enumerate(payloads)), None),)


def _sweep_up(
    problem: OneHole, levels: list[Level], payloads: dict[int, Rows], traces: list[_Trace] | None
) -> Rows:
    """The tops' messages. `traces` gains an entry per level, deepest first."""
    messages, deeper = None, None
    for level in reversed(levels):
        below = rows.each(np.copy, problem.empty(level.size))
        if deeper is not None:
            put(below, deeper.parents, take(messages, deeper.eldest))
        messages = _messages(problem, level.groups, payloads, below)
        merged = _fold(problem.merge, messages, level.pairs)
        if traces is not None:
            traces.append(_Trace(below, merged))
        deeper = level
    return messages


def _messages(
    problem: OneHole, groups: Iterable[Group], payloads: dict[int, Rows], below: Rows
) -> Rows:
    messages = rows.each(np.copy, below)  # which is what an auxiliary node sends
    for kind, at, slot in groups:
        if kind == NODE:
            put(messages, at, problem.send(take(payloads[kind], slot), take(below, at)))
        elif kind == OPEN:
            put(messages, at, problem.apply(take(payloads[kind], slot), take(below, at)))
        elif kind != AUXILIARY:
            put(messages, at, take(payloads[kind], slot))
    return messages


def _fold(
    operation: Operation, values: Rows, pairs: Iterable[tuple[Array, Array]]
) -> list[tuple[Rows, Rows]]:
    """Fold runs into their first rows, in place, and return the operands of each step."""
    operands = []
    for left, right in pairs:
        operands.append((take(values, left), take(values, right)))
        put(values, left, operation(*operands[-1]))
    return operands


def _summarise_open(problem: OneHole, shape: Shape, *payloads: Rows) -> tuple[Rows]:
    parent, slot = np.arange(len(shape.up)) + shape.up, slots(shape)
    on_spine = np.zeros(len(parent), bool)
    on_spine[parent] = True
    spine = np.flatnonzero(on_spine)
    # Number the spine from the top of the first cluster to the bottom of the last.
    is_top = shape.level[spine] == 0
    tops = np.flatnonzero(is_top)
    step = np.zeros(len(parent), np.intp)
    step[spine] = tops[np.cumsum(is_top) - 1] + shape.level[spine]
    spine[step[spine]] = spine.copy()

    functions = _functions(problem, shape.kind[spine], slot[spine], payloads)
    is_leaf = ~on_spine & (shape.kind != HOLE)
    if len(leaf := np.flatnonzero(is_leaf)):
        onward = np.flatnonzero(~is_leaf & (shape.level > 0))
        next_row = np.empty_like(parent)
        next_row[parent[onward]] = onward
        side = 2 * step[parent[leaf]] + (leaf > next_row[parent[leaf]])
        order = rows.stable_order(side)
        leaf, side = leaf[order], side[order]
        groups = by_kind(shape.kind[leaf], slot[leaf])
        messages = _messages(problem, groups, dict(enumerate(payloads)), problem.empty(len(leaf)))
        _add_leaves(problem, functions, messages, side)
    for outer, inner in pairings(shape.level[spine]):
        put(functions, outer, problem.compose(take(functions, outer), take(functions, inner)))
    return (take(functions, tops),)


def _functions(problem: OneHole, kinds: Array, slot: Array, payloads: tuple[Rows, ...]) -> Rows:
    empty = problem.empty(1)
    identity = problem.hole(empty, empty)
    functions = rows.blank(identity, len(kinds))
    for kind, at, chosen in by_kind(kinds, slot):
        own = identity if kind == AUXILIARY else take(payloads[kind], chosen)
        put(functions, at, problem.function(own) if kind == NODE else own)
    return functions


def _add_leaves(problem: OneHole, functions: Rows, messages: Rows, side: Array) -> None:
    """Compose leaves into the spine's functions. `side` is twice the step, plus 1 on the right."""
    begins = rows.run_starts(side)
    _fold(problem.merge, messages, pairings(run_ranks(begins)))
    messages, side = take(messages, np.flatnonzero(begins)), side[begins]
    is_new = rows.run_starts(side >> 1)
    steps = side[is_new] >> 1
    flanks = rows.each(np.copy, problem.empty(2 * len(steps)))
    put(flanks, np.cumsum(is_new) - 1 + len(steps) * (side & 1), messages)
    holes = problem.hole(take(flanks, slice(len(steps))), take(flanks, slice(len(steps), None)))
    put(functions, steps, problem.compose(take(functions, steps), holes))


def _label(
    problem: OneHole, shape: Shape, nodes: Rows, closed: Rows, open_: Rows, labels: Rows
) -> tuple[Rows, Rows, Rows]:
    payloads = {NODE: nodes, CLOSED: closed, OPEN: open_}
    if isinstance(labels, _Around):
        payloads[HOLE], labels = problem._pin(labels.message, labels.below), labels.above
    levels, traces = arrange(shape), list[_Trace]()
    _sweep_up(problem, levels, payloads, traces)

    none, sizes = slice(0), np.bincount(shape.kind, minlength=HOLE).tolist()
    no_label, no_message = take(labels, none), take(traces[0].below, none)
    no_result, _ = problem._visit(take(nodes, none), no_message, no_label)
    samples = (no_result, no_label, _Around(no_label, no_message, no_label))
    out = [rows.blank(sample, size) for sample, size in zip(samples, sizes, strict=False)]
    for depth, level in enumerate(levels):
        below, merged = traces.pop()
        labels = _share(problem, level, merged, labels) if depth else rows.each(np.copy, labels)
        for kind, at, slot in level.groups:
            above = take(labels, at)
            if kind == NODE:
                result, under = problem._visit(take(nodes, slot), take(below, at), above)
                put(out[NODE], slot, result)
                put(labels, at, under)
            elif kind == OPEN:
                under = problem.descend(take(open_, slot), take(below, at), above)
                put(out[OPEN], slot, _Around(above, take(below, at), under))
                put(labels, at, under)
            elif kind == CLOSED:
                put(out[CLOSED], slot, above)
    return out[NODE], out[CLOSED], out[OPEN]


def _share(problem: OneHole, level: Level, merged: list[tuple[Rows, Rows]], under: Rows) -> Rows:
    """Undo the merges of a level: from the label under each parent to a label per child."""
    labels = rows.blank(under, level.size)
    put(labels, level.eldest, take(under, level.parents))
    for (left, right), operands in zip(reversed(level.pairs), reversed(merged), strict=True):
        for at, share in zip(
            (left, right), problem.split(*operands, take(labels, left)), strict=True
        ):
            put(labels, at, share)
    return labels
