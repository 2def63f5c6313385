"""What a node has from the nearest ancestor that gives it, and keeps when that one is cut away."""

from collections import ChainMap
from dataclasses import replace

from treempc import mpc
from treempc.mpc import Column, Text
from treempc.mpc.rows import Array, choose
from treempc.problems.accumulation import accumulate_down
from treempc.tree.cells import render
from treempc.tree.tree import Tree
from treempc.tree.values import is_given, pick


def nearest_above(tree: Tree, marked: Column) -> Column:
    """The first marked node on each node's way up, or -1."""
    own = mpc.where(marked, tree.backend.arange(len(tree)), -1)
    return accumulate_down(tree.clustering, own, _lower_wins, -1)


def namespaces(tree: Tree) -> list[str]:
    """The columns that hold for a whole subtree: those in which XML declares its namespaces."""
    if tree.format != "xml":
        return []
    return [name for name in tree.columns if name.partition(":")[0] == "@xmlns"]


def handed_down(tree: Tree, names: list[str]) -> Tree:
    """The tree with each missing cell of these columns filled from above."""
    changed = {}
    for name in names:
        cells, empty = tree.columns[name], tree.given_empty(name)
        given = mpc.map(is_given, cells)
        changed[name] = pick(cells, nearest_above(tree, given if empty is None else given | empty))
    return _with(tree, changed)


def without_repeats(tree: Tree, names: list[str]) -> Tree:
    """Undo `handed_down`: empty each cell that is the same as its parent's."""
    if not names:
        return tree
    changed, empty = {}, {}
    for name in names:
        cells = tree.columns[name]
        is_repeat = mpc.map(Text.equals, cells, pick(cells, tree.parent))
        changed[name] = mpc.map(render.replace, cells, is_repeat)
        empty[name] = ~is_repeat & ~mpc.map(is_given, cells)
    return replace(
        _with(tree, changed),
        given_empty=lambda name: empty[name] if name in empty else tree.given_empty(name),
    )


def _with(tree: Tree, changed: dict[str, Column]) -> Tree:
    if not changed:
        return tree
    return replace(tree, columns=ChainMap(changed, tree.columns))  # type: ignore[arg-type]


def _lower_wins(upper: Array, lower: Array) -> Array:
    return choose(lower < 0, upper, lower)
