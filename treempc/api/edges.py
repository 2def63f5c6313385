"""The caller's array of edges, checked, and as each node's parent."""

import numpy as np
from numpy.typing import ArrayLike

from treempc import mpc
from treempc.api import arrays
from treempc.engine.rooting import EdgeCycleError
from treempc.errors import InputError, UsageError
from treempc.mpc import Backend, Column
from treempc.mpc.rows import Array, index_type
from treempc.tree import orientation


def checked_pairs(edges: ArrayLike, nodes: int | None) -> tuple[Array, int]:
    """The edges, and the number of nodes."""
    pairs = arrays.positions(edges, "edges")
    pairs = pairs.reshape(0, 2) if pairs.shape == (0,) else pairs
    if pairs.shape[1:] != (2,):
        raise UsageError(f"edges must have shape (m, 2), not {pairs.shape}")
    arrays.refuse(pairs < 0, pairs, "edges", "is negative; a root needs no row")
    arrays.refuse(pairs[:, 0] == pairs[:, 1], pairs, "edges", "is a loop; a root needs no row")
    size = int(pairs.max(initial=-1)) + 1 if nodes is None else arrays.integer(nodes, "nodes")
    if size < 1:
        raise UsageError("a tree needs at least one node; where there are no edges, give `nodes`")
    arrays.refuse(pairs >= size, pairs, "edges", f"is not a node from 0 to {size - 1}")
    if nodes is None:
        seen = np.zeros(min(size, pairs.size + 1), bool)
        seen[pairs[pairs < len(seen)]] = True
        if not seen.all():
            raise InputError(
                f"node {seen.argmin()} is on no edge; number the nodes from 0 without gaps, "
                "or give `nodes` if some stand alone"
            )
    return pairs.astype(index_type(size)), size


def directed_parents(backend: Backend, pairs: Array, size: int) -> tuple[Column, Column]:
    """Each node's parent, and the row of the edge to it."""
    child, parent = backend.distribute(tuple(pairs.T.copy()))
    position = backend.arange(len(pairs))
    row = mpc.reduce_by_key(np.maximum, position, child, backend.full(size, -1, pairs.dtype))
    if mpc.count(row >= 0) < len(pairs):
        last = mpc.lookup(row, child)
        one = mpc.first(last != position) or 0
        raise InputError(
            f"node {pairs[one, 0]} is the child in both edges[{one}] and "
            f"edges[{mpc.row(last, one)}]; rows are (child, parent), unless undirected=True"
        )
    return mpc.lookup(parent, row, missing=-1), row


def undirected_parents(
    backend: Backend, pairs: Array, size: int, root: int | None, rooting: str
) -> tuple[Column, Column]:
    a, b = backend.distribute(tuple(pairs.T.copy()))
    try:
        return orientation.root_edges(a, b, size, root, rooting)
    except EdgeCycleError as cycle:
        message = orientation.cycle_message(*pairs[cycle.edge])
        raise InputError(f"edges[{cycle.edge}]: {message}") from None
