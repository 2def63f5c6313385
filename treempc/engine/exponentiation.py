"""Rooting a small forest by letting every node see twice as far, within a budget of words.

A *path* joins two nodes, and is known by the dart that leaves each of them toward the other. Each
step extends paths by paths, except that a node skips the one direction in which that costs most.
Each node learns the least id in its tree and its distance from there, and edges point that way.

O(1) rounds a step, O(log D) steps, and O(m D²) words a step for m nodes.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from treempc import mpc
from treempc.engine.cycles import CycleError
from treempc.mpc import Column
from treempc.mpc.rows import Array


class _Paths(NamedTuple):
    out: Column
    back: Column
    length: Column


def exponentiate(a: Column, b: Column, nodes: int, steps: int) -> Column | None:
    """Whether `a` is the child in each edge, or `None` if the steps or 2n paths do not suffice."""
    backend, edges = a.backend, len(a)
    tail = mpc.concat(a, b)
    order = mpc.order(tail)  # number the darts by node, so that paths sort by node as well
    dart = mpc.permute(backend.arange(2 * edges), order)
    twin = mpc.permute(dart, (backend.arange(2 * edges) + edges) % (2 * edges))
    tail, twin = mpc.lookup((tail, twin), order)
    paths = _Paths(backend.arange(2 * edges), twin, backend.full(2 * edges, 1, np.int64))
    label = backend.arange(nodes).astype(np.int64) * (nodes + 1)  # least id, then its distance
    for _ in range(steps):
        near, far = mpc.lookup(tail, paths.out), mpc.lookup(tail, paths.back)
        offer = mpc.map(partial(_further, nodes), mpc.lookup(label, far), paths.length)
        before, label = label, mpc.reduce_by_key(np.minimum, offer, near, into=label)
        if not mpc.count(label != before):
            if mpc.count(label % (nodes + 1) > 0) != edges:
                raise CycleError(-1)
            return mpc.lookup(label, a) > mpc.lookup(label, b)
        if (longer := _extend(paths, tail, near, far, nodes)) is None:
            break
        paths = _distinct(longer, len(tail))
        del longer
    return None


def _further(nodes: int, label: Array, length: Array) -> Array:
    return label + np.minimum(length, nodes - label % (nodes + 1))


def _extend(paths: _Paths, tail: Column, near: Column, far: Column, nodes: int) -> _Paths | None:
    """Continue each path by its *fan*: the paths from its far end that do not turn back."""
    backend, darts = tail.backend, len(tail)
    at_node, at_dart = mpc.histogram(near, nodes), mpc.histogram(paths.out, darts)
    first, onward = mpc.lookup((mpc.offsets(at_node), at_node), far)
    first_back, backward = mpc.lookup((mpc.offsets(at_dart), at_dart), paths.back)
    fan = (onward - backward).astype(np.int64)

    cost = mpc.reduce_by_key(np.add, fan, paths.out, backend.full(darts, 0))
    ranked = mpc.minimum(cost, 2 * nodes) * darts + backend.arange(darts)
    dearest = mpc.reduce_by_key(np.maximum, ranked, tail, backend.full(nodes, 0)) % darts
    fan = mpc.where(paths.out == mpc.lookup(dearest, near), 0, fan)
    size = mpc.total(np.add, fan)
    if len(fan) + 2 * size > 2 * nodes:
        return None

    start = mpc.offsets(fan)
    path = backend.full(size, 0, paths.out.dtype)
    path = mpc.scatter(backend.arange(len(fan)), mpc.where(fan > 0, start, -1), into=path)
    own, shift, first_back, backward = mpc.lookup(
        (paths, first - start, first_back, backward), mpc.scan(np.maximum, path)
    )
    next_path = backend.arange(size) + shift
    then = mpc.lookup(paths, mpc.where(next_path < first_back, next_path, next_path + backward))
    length = mpc.minimum(own.length + then.length, nodes)
    return mpc.concat(paths, _Paths(own.out, then.back, length), _Paths(then.back, own.out, length))


def _distinct(paths: _Paths, darts: int) -> _Paths:
    ends = paths.out.astype(np.int64) * darts + paths.back
    ends, paths = mpc.lookup((ends, paths), mpc.order(ends))
    return mpc.select(mpc.run_starts(ends), paths)
