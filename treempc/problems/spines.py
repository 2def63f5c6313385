"""Open clusters: a spine from the top to the hole, with leaves beside it.

A spine may be as long as a cluster is large, which is too many levels to sweep. So it is cut into
short sections, each with a hole of its own. All sections are swept side by side, and their
functions are composed by halving. Undoing those steps tells each section what is around it.
"""

from typing import NamedTuple

import numpy as np

from treempc.engine.layer import AUXILIARY, HOLE, NODE, Shape
from treempc.mpc import rows
from treempc.mpc.rows import Array, Rows, put, take
from treempc.problems.by_levels import Around, Payloads, fold, sent
from treempc.problems.levels import Level, by_kind, in_levels, pairings, sides, slots
from treempc.problems.one_hole import OneHole

_SHORTEST = 16


class Sections(NamedTuple):
    """Sections are in the order of their clusters, and within each from the top down."""

    levels: list[Level]
    """Their rows. The slot of a hole is its section."""
    rank: Array
    """For each, how many are above it in its cluster."""


def cut(shape: Shape, problem: OneHole) -> Sections:
    """A row at a cut stays as the hole of the section above, and a copy tops the one below."""
    # So long that the sections' functions take no more room than a message for each node.
    length = max(_SHORTEST, rows.width(_identities(problem, 1)) // rows.width(problem.empty(1)))
    length = min(length, int(shape.level.max()) + 1)
    size = len(shape.up)
    parent, slot = np.arange(size, dtype=shape.up.dtype) + shape.up, slots(shape)
    on_spine = np.zeros(size, bool)
    on_spine[parent] = True
    level = shape.level - shape.level // length * length
    tops = np.flatnonzero(on_spine & (level == 0))
    rank = shape.level[tops] // length
    tops[rows.run_heads(rank == 0) + rank] = tops.copy()
    rank = rows.run_ranks(rank == 0)

    section = np.arange(len(tops), dtype=parent.dtype)
    later, cuts = section[rank > 0], tops[rank > 0]
    moved = np.arange(size, dtype=parent.dtype)
    moved[cuts] = size + np.arange(len(cuts))
    parent = np.append(moved.take(parent), later)
    parent[tops[rank == 0]] = section[rank == 0]
    level = np.append(level, level[cuts])
    level[:size][(level[:size] == 0) & (shape.level > 0)] = length
    kind, slot = np.append(shape.kind, shape.kind[cuts]), np.append(slot, slot[cuts])
    slot[np.flatnonzero(shape.kind == HOLE)] = section[np.roll(rank, -1) == 0]
    kind[cuts], slot[cuts] = HOLE, later - 1
    return Sections(in_levels(parent, level, kind, slot), rank)


def functions(problem: OneHole, levels: list[Level], payloads: Payloads) -> Rows:
    """Each section's function. It grows from the hole upward, so no node needs to keep one."""
    grown: Rows = None  # a function for each run of siblings: from the hole to their parent
    deeper = None
    for level in reversed(levels):
        run = np.zeros(len(level.kinds), np.intp)
        run[level.eldest] = 1
        run = np.cumsum(run) - 1
        inner, grown = grown, _identities(problem, run[-1] + 1)
        onward = level.kinds == HOLE
        if deeper is not None:
            spine = deeper.parents
            onward[spine] = True
            for kind, at, slot in by_kind(level.kinds.take(spine), level.slots.take(spine)):
                longer = take(inner, at)
                if kind != AUXILIARY:
                    extend = problem._extend if kind == NODE else problem.compose
                    longer = extend(take(payloads[kind], slot), longer)
                put(grown, run.take(spine[at]), longer)
        if level.pairs:
            leaf = np.flatnonzero(~onward)
            nothing = problem.empty(len(leaf))
            messages = sent(problem, level.kinds[leaf], level.slots[leaf], payloads, nothing)
            _add_leaves(problem, grown, messages, (run + np.cumsum(onward))[leaf])
        deeper = level
    return grown


def composed(problem: OneHole, rank: Array, sections: Rows) -> Rows:
    """Each cluster's function, from those of its sections."""
    sections = rows.each(np.copy, sections)
    fold(problem.compose, sections, pairings(rank == 0))
    return take(sections, np.flatnonzero(rank == 0))


def ends(problem: OneHole, rank: Array, sections: Rows, around: Around) -> tuple[Rows, Rows]:
    """The label above each section, and the message in its hole."""
    pairs, cluster = list(pairings(rank == 0)), np.cumsum(rank == 0) - 1
    operands = fold(problem.compose, rows.each(np.copy, sections), pairs)
    above, hole = take((around.above, problem._pin(around.message, around.below)), cluster)
    for (upper, lower), (outer, inner) in zip(
        map(sides, reversed(pairs)), reversed(operands), strict=True
    ):
        message = problem.apply(inner, bottom := take(hole, upper))
        label = problem.descend(outer, message, take(above, upper))
        put((above, hole), lower, (label, bottom))
        put(hole, upper, problem._pin(message, label))
    return above, hole


def _identities(problem: OneHole, count: int) -> Rows:
    identity = problem.hole(problem.empty(1), problem.empty(1))
    copies = rows.blank(identity, count)
    put(copies, slice(None), identity)
    return copies


def _add_leaves(problem: OneHole, grown: Rows, messages: Rows, side: Array) -> None:
    """Compose leaves into the runs' functions. `side` is twice the run, plus 1 on the right."""
    begins = rows.run_starts(side)
    fold(problem.merge, messages, pairings(begins))
    messages, side = take(messages, np.flatnonzero(begins)), side[begins]
    is_new = rows.run_starts(side >> 1)
    runs = side[is_new] >> 1
    flanks = rows.each(np.copy, problem.empty(2 * len(runs)))
    put(flanks, np.cumsum(is_new) - 1 + len(runs) * (side & 1), messages)
    left, right = take(flanks, slice(len(runs))), take(flanks, slice(len(runs), None))
    put(grown, runs, problem._flank(left, take(grown, runs), right))
