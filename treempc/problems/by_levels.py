"""Sweeping a batch of clusters level by level: messages go up, and then labels come down."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from treempc.engine.layer import AUXILIARY, CLOSED, NODE, OPEN
from treempc.mpc import rows
from treempc.mpc.rows import Array, Operation, Rows, put, take
from treempc.problems.levels import Level, by_kind, sides
from treempc.problems.one_hole import OneHole

Payloads = Sequence[Rows]
"""By kind: nodes' data, closed clusters' messages, open ones' functions, none, holes' messages."""


class Around(NamedTuple):
    """An open cluster's label: that of its outgoing edge, and all about its incoming one."""

    above: Rows
    message: Rows
    below: Rows


class Trace(NamedTuple):
    """What the upward sweep saw on one level."""

    below: Rows
    merged: list[tuple[Rows, Rows]]


def sweep_up(
    problem: OneHole, levels: list[Level], payloads: Payloads, traces: list[Trace] | None = None
) -> Rows:
    """The tops' messages. `traces` gains an entry per level, deepest first."""
    messages, deeper = None, None
    for level in reversed(levels):
        below = rows.each(np.copy, problem.empty(len(level.kinds)))
        if deeper is not None:
            put(below, deeper.parents, take(messages, deeper.eldest))
        messages = sent(problem, level.kinds, level.slots, payloads, below)
        merged = fold(problem.merge, messages, level.pairs)
        if traces is not None:
            traces.append(Trace(below, merged if problem._splits else []))
        deeper = level
    return messages


def sent(problem: OneHole, kinds: Array, slots: Array, payloads: Payloads, below: Rows) -> Rows:
    """The messages of some rows, from those that reach them."""
    messages = rows.each(np.copy, below)  # which is what an auxiliary node sends
    for kind, at, slot in by_kind(kinds, slots):
        if kind == NODE:
            put(messages, at, problem.send(take(payloads[kind], slot), take(below, at)))
        elif kind == OPEN:
            put(messages, at, problem.apply(take(payloads[kind], slot), take(below, at)))
        elif kind != AUXILIARY:
            put(messages, at, take(payloads[kind], slot))
    return messages


def fold(
    operation: Operation, values: Rows, pairs: Iterable[tuple[Array, int]]
) -> list[tuple[Rows, Rows]]:
    """Fold runs into their first rows, in place, and return the operands of each step."""
    operands = []
    for left, right in map(sides, pairs):
        operands.append((take(values, left), take(values, right)))
        put(values, left, operation(*operands[-1]))
    return operands


def sweep_down(
    problem: OneHole, levels: list[Level], payloads: Payloads, traces: list[Trace], labels: Rows
) -> tuple[Rows, Rows, Rows]:
    """From the tops' labels to the nodes' results, and the labels of the member clusters."""
    nodes, _, open_ = payloads[: OPEN + 1]
    no_label, no_message = take((labels, traces[0].below), slice(0))
    no_result, _ = problem._visit(take(nodes, slice(0)), no_message, no_label)
    samples = (no_result, no_label, Around(no_label, no_message, no_label))
    out = [
        rows.blank(sample, 0 if payload is None else rows.count(payload))
        for sample, payload in zip(samples, payloads, strict=False)
    ]
    for depth, level in enumerate(levels):
        below, merged = traces.pop()
        labels = _share(problem, level, merged, labels) if depth else rows.each(np.copy, labels)
        for kind, at, slot in by_kind(level.kinds, level.slots):
            above = take(labels, at)
            if kind == NODE:
                result, under = problem._visit(take(nodes, slot), take(below, at), above)
                put(out[NODE], slot, result)
                put(labels, at, under)
            elif kind == OPEN:
                under = problem.descend(take(open_, slot), take(below, at), above)
                put(out[OPEN], slot, Around(above, take(below, at), under))
                put(labels, at, under)
            elif kind == CLOSED:
                put(out[CLOSED], slot, above)
    return out[NODE], out[CLOSED], out[OPEN]


def _share(problem: OneHole, level: Level, merged: list[tuple[Rows, Rows]], under: Rows) -> Rows:
    """Undo the merges of a level: from the label under each parent to a label per child."""
    if not merged:
        return take(under, level.above)
    labels = rows.blank(under, len(level.kinds))
    put(labels, level.eldest, take(under, level.parents))
    for (left, right), operands in zip(
        map(sides, reversed(level.pairs)), reversed(merged), strict=True
    ):
        for at, share in zip(
            (left, right), problem.split(*operands, take(labels, left)), strict=True
        ):
            put(labels, at, share)
    return labels
