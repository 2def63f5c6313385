"""The operations of `pointers` for one shared memory, with O(n) work in place of O(n log n)."""

from collections import deque
from collections.abc import Callable
from functools import partial, wraps
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from treempc.mpc import rows
from treempc.mpc.column import Column
from treempc.mpc.local.backend import Local
from treempc.mpc.rows import Array, Rows, run_starts

F = TypeVar("F", bound=Callable[..., Any])

# A position in the high half of a word and a count in the low half travel in one memory access.
_LOW = (1 << 31) - 1
_ARRIVED = 1 << 31
_SPACING = 64


def on_local(shortcut: Callable[..., Rows]) -> Callable[[F], F]:
    """Replace a function of a 32-bit column where one memory holds it. `__wrapped__` remains."""

    def decorate(function: F) -> F:
        @wraps(function)
        def either(column: Column, *arguments: Any) -> Any:
            found = None
            if column.dtype == np.int32:
                found = column.backend.on_one_machine(shortcut, column, *arguments)
            return function(column, *arguments) if found is None else found

        return cast(F, either)

    return decorate


def climb(local: Local, pointer: Array, step: Array | int = 1) -> tuple[Array, Array]:
    """Pointer doubling on just the rows that have not yet arrived."""
    own = np.arange(len(pointer), dtype=np.int32)
    word = np.where(pointer < 0, own, pointer).astype(np.int64) << 32
    word |= np.where(pointer < 0, np.int64(_ARRIVED), step)
    active = np.flatnonzero(pointer >= 0)

    def jump(block: slice) -> Array:
        ours = word.take(active[block])
        # Round a cycle the distance grows without end; it must not spill into the flag.
        return (word.take(ours >> 32) + (ours & _LOW)) & ~(1 << 30)

    for _ in range(len(pointer).bit_length() + 1):
        if not len(active):
            break
        word[active] = jumped = local.fill(len(active), jump)
        active = active[jumped & _ARRIVED == 0]
    word[active] = -1 << 32
    return _halves(word)


def rank_chains(local: Local, pointer: Array) -> tuple[Array, Array]:
    """Walk from scattered starts, all in step, each until the next start; then rank the starts."""
    size = len(pointer)
    if size < _SPACING * local.block // 1024:
        return climb(local, pointer)
    is_start = np.ones(size + 1, bool)
    is_start[pointer] = False
    is_start[:-1] |= pointer < 0
    is_start[np.random.default_rng(0).integers(size, size=size // _SPACING)] = True
    starts = np.flatnonzero(is_start[:-1])
    # A start's entry names the start, so a walker learns from one read that it has to stop.
    onward = pointer.copy()
    onward[starts] = ~np.arange(len(starts))
    trail = np.full(size, len(starts) << 32)
    trail[starts] = np.arange(len(starts)) << 32
    reached = np.full(len(starts), -1, np.int32)
    gap = np.zeros(len(starts), np.int32)

    def walk(walker: Array) -> None:
        at, mark = pointer[starts[walker]], walker << 32
        while len(at):
            mark += 1
            ahead = rows.take(onward, at)
            if len(done := np.flatnonzero(ahead < 0)):
                stopped = mark[done]
                reached[stopped >> 32], gap[stopped >> 32] = ~ahead[done], stopped & _LOW
                going = ahead >= 0
                at, ahead, mark = at[going], ahead[going], mark[going]
            trail[at], at = mark, ahead

    list(local.survey(walk, np.array_split(np.flatnonzero(pointer[starts] >= 0), local.jobs)))
    top, distance = climb(local, reached, gap)
    top, distance = np.append(np.where(top < 0, -1, starts[top]), -1), np.append(distance, 0)

    def finish(block: slice) -> tuple[Array, Array]:
        walker = trail[block] >> 32
        end, far = top.take(walker), distance.take(walker) - (trail[block] & _LOW)
        return end.astype(np.int32), np.where(end < 0, 0, far).astype(np.int32)

    return local.fill(size, finish)


def small_subtrees(
    local: Local, parent: Array, children: Array, most: int, levels: int
) -> tuple[Array, Array]:
    """Peel off leaves, round after round, as long as they are small; then put them back on."""
    state = local.empty((len(parent) + 1,), np.int64)  # size so far, and children still to come
    state[:-1] = children

    def leaves(block: slice) -> _Peeled:
        return _peeled(parent, np.flatnonzero(children[block] == 0) + block.start, 1)

    ready = list(local.survey(leaves, local.blocks(len(parent))))
    peeled: list[list[tuple[Array, Array]]] = []
    while ready and len(peeled) < levels:
        reports = local.joined([part.report for part in ready])
        peeled.append([(part.node, part.parent) for part in ready])
        del ready
        ready = _report(local, parent, state, reports, most)
    del state
    # The last row is what a root finds above it.
    top = local.full(len(parent) + 1, -1, np.int32).data
    distance = np.zeros(len(top), np.min_scalar_type(-levels))
    while peeled:
        deque(local.survey(partial(_hang, top, distance), peeled.pop()), 0)
    return top[:-1], distance[:-1]


class _Peeled(NamedTuple):
    node: Array
    parent: Array
    report: Array
    """The parent, and the size of the node's subtree."""


def _peeled(parent: Array, node: Array, size: Array | int) -> _Peeled:
    above = parent.take(node)
    return _Peeled(node.astype(np.int32), above, above.astype(np.int64) << 32 | size)


def _report(local: Local, parent: Array, state: Array, reports: Array, most: int) -> list[_Peeled]:
    """Add sizes to parents. Returns those that have now heard from all children, and are small."""
    local.sort(reports)
    reports = reports[reports.searchsorted(0) :]
    # No two blocks may share a parent.
    borders = [0, *reports.searchsorted(reports[local.block :: local.block] & ~_LOW), len(reports)]

    def receive(span: tuple[int, int]) -> _Peeled:
        ours = reports[slice(*span)]
        lasts = np.flatnonzero(np.roll(run_starts(above := ours >> 32), -1))
        sums = np.cumsum((ours << 32) - 1).take(lasts)
        sums[1:] -= sums[:-1].copy()
        at = above.take(lasts)
        state[at] = sums = sums + state.take(at)
        complete = np.flatnonzero((sums & _LOW == 0) & (sums < most << 32))
        return _peeled(parent, at.take(complete), (sums.take(complete) >> 32) + 1)

    return [part for part in local.survey(receive, pairwise(borders)) if len(part.node)]


def _hang(top: Array, distance: Array, part: tuple[Array, Array]) -> None:
    node, above = part[0].astype(np.intp), part[1]
    found, far = rows.take((top, distance), above)
    top[node] = rows.choose(found < 0, part[0], found)
    distance[node] = (far + 1) * (found >= 0)


def _halves(word: Array) -> tuple[Array, Array]:
    return (word >> 32).astype(np.int32), (word & _LOW).astype(np.int32)
