"""Test trees of any size, as parent arrays: for `generate`, the tests and the benchmarks."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from treempc.errors import UsageError
from treempc.mpc.rows import Array, index_type


class Shape(NamedTuple):
    summary: str
    parents: Callable[[Array, int, np.random.Generator], Array]
    """The parents of the nodes 1 to n - 1, given those nodes, the height wanted and a generator."""


def _caterpillar(node: Array, *_: object) -> Array:
    spine = (len(node) + 2) // 2
    return np.where(node < spine, node - 1, node - spine)


def _spider(node: Array, *_: object) -> Array:
    return np.maximum(node - math.isqrt(len(node)), 0)


def _layered(node: Array, height: int, random: np.random.Generator) -> Array:
    level = (node - 1) * height // max(len(node), 1) + 1
    starts = np.concatenate([[0], np.searchsorted(level, np.arange(1, height + 1)) + 1])
    return random.integers(starts[level - 1], starts[level])


SHAPES = {
    "path": Shape("one chain", lambda node, *_: node - 1),
    "star": Shape("every node below the root", lambda node, *_: np.zeros_like(node)),
    "binary": Shape("complete, filled level by level", lambda node, *_: (node - 1) // 2),
    "random": Shape(
        "a random recursive tree: each node below any earlier one",
        lambda node, _, random: random.integers(0, node),
    ),
    "caterpillar": Shape("a chain with a leaf on each node", _caterpillar),
    "broom": Shape(
        "a chain that ends in a star", lambda node, *_: np.minimum(node - 1, len(node) // 2)
    ),
    "spider": Shape("about sqrt(N) equally long chains below the root", _spider),
    "deep": Shape(
        "deep and narrow: each node below one of the eight before it",
        lambda node, _, random: random.integers(np.maximum(node - 8, 0), node),
    ),
    "layered": Shape("equally wide levels, as many as --height says, joined at random", _layered),
}


def parent_array(shape: str, nodes: int, seed: int = 0, height: int | None = None) -> Array:
    """Each node's parent. Node 0 is the root, with parent -1, and parents precede children.

    `height` counts the edges from the root to the deepest leaf of a `layered` tree.
    """
    if height is None:
        height = math.isqrt(nodes - 1)
    elif shape != "layered":
        raise UsageError(f"--height applies to the shape 'layered', not to {shape!r}")
    elif not min(1, nodes - 1) <= height < nodes:
        raise UsageError(f"no tree of {nodes} nodes has height {height}")
    parent = np.full(nodes, -1, index_type(nodes))
    parent[1:] = SHAPES[shape].parents(np.arange(1, nodes), height, np.random.default_rng(seed))
    return parent


def shuffled(parent: Array, random: np.random.Generator) -> Array:
    """The same tree with its nodes in random order."""
    position = random.permutation(len(parent))
    result = np.empty_like(parent)
    result[position] = np.where(parent < 0, -1, position[parent])
    return result
