"""Contracting stars in an undirected forest, so that a quarter of the nodes go, and undoing that.

Each node picks a neighbour, and takes a colour that differs from that neighbour's (Cole and
Vishkin). A parity function sorts the colours into two sides, and a node on one side moves into its
pick if that is on the other. Parities are pairwise independent, so the best one moves a quarter.

O(1) rounds, O(n) words, deterministic.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from treempc import mpc
from treempc.mpc import Column
from treempc.mpc.rows import Array


class Shrunk(NamedTuple):
    """The edges a-b before a round, and which of their ends moved into the other."""

    a: Column
    b: Column
    a_moved: Column
    b_moved: Column

    @property
    def survives(self) -> Column:
        return ~(self.a_moved | self.b_moved)


def shrink(a: Column, b: Column, nodes: int) -> tuple[Shrunk, Column, Column]:
    """One round, and the edges between the nodes that stayed. A cycle may become a loop."""
    backend, edges = a.backend, len(a)
    (tail, head), dart = mpc.concat((a, b), (b, a)), backend.arange(2 * edges)
    # A node picks its last dart, which brings along the neighbour that it leads to.
    offer = dart.astype(np.int64) * nodes + head
    chosen = mpc.reduce_by_key(np.maximum, offer, tail, backend.full(nodes, -1, offer.dtype))
    node, pick = backend.arange(nodes), chosen // nodes
    picked = mpc.where(pick < 0, node, (chosen % nodes).astype(node.dtype))
    del head, offer, chosen
    own = mpc.map(_colour, node, picked)
    other = mpc.lookup(own, picked)
    parity = _best_parity(own, other, pick >= 0, 2 * nodes.bit_length())
    moves = mpc.map(partial(_crosses, parity), own, other)
    name, pick = mpc.lookup((mpc.where(moves, picked, node), mpc.where(moves, pick, -1)), tail)
    halves = (mpc.window((name, pick == dart), at, at + edges) for at in (0, edges))
    (new_a, a_moved), (new_b, b_moved) = halves
    step = Shrunk(a, b, a_moved, b_moved)
    return step, *mpc.select(step.survives, (new_a, new_b))


def undo(step: Shrunk, a_is_child: Column, nodes: int) -> Column:
    """Direct the edges before a round, given the directions of those that survived it.

    A node that moved is a child of the node that it joined, unless it holds their edge upward.
    """
    a_is_child = mpc.scatter(a_is_child, mpc.positions(step.survives), into=step.survives)
    child = mpc.where(step.survives, mpc.where(a_is_child, step.a, step.b), -1)
    leads_up = mpc.lookup(mpc.occurs(child, nodes), mpc.where(step.a_moved, step.a, step.b))
    return mpc.where(step.survives, a_is_child, step.a_moved ^ leads_up)


def _colour(node: Array, picked: Array) -> Array:
    """The lowest bit in which the two differ, with the node's own value there."""
    differing = node ^ picked
    bit = np.where(differing > 0, np.bitwise_count((differing - 1) & ~differing), 0)
    return (2 * bit + (node >> bit & 1)).astype(np.int32)


def _best_parity(own: Column, other: Column, has_edge: Column, colours: int) -> int:
    colours = 1 << (colours - 1).bit_length()
    seen = (mpc.where(has_edge, each, -1) for each in (own, other, own ^ other))
    counts = tuple(mpc.histogram(each, colours) for each in seen)
    (best,) = mpc.apply_to_groups(_choose_parity, (own.backend.full(colours, 0), counts))
    return mpc.row(best, 0)


def _choose_parity(counts: tuple[Array, Array, Array]) -> tuple[Array]:
    """With sides as signs s, (1 - s(own))(1 + s(other)) marks a move, and sums term by term."""
    colours = np.arange(len(counts[0]))
    signs = 1 - 2 * _side(np.arange(2 * len(colours))[:, None], colours)
    own, other, both = (signs @ count for count in counts)
    return (np.argmax(other - own - both * signs[:, 0], keepdims=True),)


def _side(parity: Array | int, colour: Array) -> Array:
    """The lowest bit of `parity` swaps the sides, and the others choose bits of the colour."""
    return np.bitwise_count(parity & (2 * colour + 1)).astype(np.int64) & 1


def _crosses(parity: int, own: Array, other: Array) -> Array:
    return _side(parity, own) > _side(parity, other)
