"""Trees to test on, as lists of parents with -1 at a root, and sequential ways to walk them."""

from functools import cache
from itertools import product

import numpy as np

from treempc import tasks
from treempc.formats.output.summary import plain
from treempc.mpc import Text
from treempc.tree import Tree

SHAPES = ["path", "star", "caterpillar", "random", "binary", "hubs", "forest"]
DELTAS = [0.25, 0.5, 0.75]


def shape(name, n, seed=0):
    """A tree with its nodes in random order."""
    rng, v = np.random.default_rng(seed), np.arange(n)
    parent = {
        "path": v - 1,
        "star": v * 0,
        "caterpillar": (v - 1) & ~1,
        "random": (rng.random(n) * v).astype(int),
        "binary": (v - 1) // 2,
        "hubs": (v - 1) // 17 * 17,  # a path of nodes with many leaves each
        "forest": np.where(rng.random(n) < 0.05, -1, np.maximum(v - rng.integers(1, 6, n), 0)),
    }[name]
    parent[0] = -1
    new = rng.permutation(n)
    shuffled = np.empty(n, int)
    shuffled[new] = np.where(parent < 0, -1, new[parent])
    return shuffled.tolist()


@cache
def small_trees(most=7):
    """Every rooted tree of up to `most` nodes, once."""
    found = {}
    for n in range(1, most + 1):
        for choice in product(*map(range, range(1, n))):
            parent, forms = [-1, *choice], [[] for _ in range(n)]
            for v in range(n - 1, 0, -1):
                forms[parent[v]].append(tuple(sorted(forms[v])))
            found.setdefault(tuple(sorted(forms[0])), parent)
    return list(found.values())


def side_by_side(trees):
    """One forest of all the trees, and the slice of nodes that each takes."""
    forest, spans = [], []
    for parent in trees:
        start = len(forest)
        forest += [p + start if p >= 0 else -1 for p in parent]
        spans.append(slice(start, len(forest)))
    return forest, spans


def children(parent):
    lists = [[] for _ in parent]
    for v, p in enumerate(parent):
        if p >= 0:
            lists[p].append(v)
    return lists


def preorder(parent):
    below, order = children(parent), []
    stack = [v for v, p in enumerate(parent) if p < 0][::-1]
    while stack:
        order.append(stack.pop())
        stack += below[order[-1]][::-1]
    return order


def weights(n, seed=0, low=-3, high=6):
    """Few distinct values, some negative, so that ties are common."""
    return np.random.default_rng(seed).integers(low, high, n).tolist()


def make_tree(backend, parent, values=None):
    """Values are numbers, or text with "" for a missing one."""
    if values is not None:
        values = Text.of(values) if isinstance(values[0], str) else np.array(values)
    arrays = (np.array(parent, np.int32), np.arange(len(parent)), None, values)
    return Tree(*backend.distribute(arrays))


def solve(task, tree, **options):
    """A task's columns as lists, with None in the empty cells, and its summary value."""
    result = tasks.solve(task, tree, **options)
    columns = {name: tree.backend.collect(c).tolist() for name, c in result.columns.items()}
    for name, places in result.places.items():
        columns[name] = [x / 10**places if places else x for x in columns[name]]
    for name, mask in result.missing.items():
        gaps = tree.backend.collect(mask)
        columns[name] = [None if gap else x for x, gap in zip(columns[name], gaps, strict=True)]
    return columns, plain(result.value)
