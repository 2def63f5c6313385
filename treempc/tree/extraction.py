"""Cutting a smaller tree out of a larger one: subtrees, the paths to some nodes, fewer steps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from treempc import mpc
from treempc.errors import UsageError, quoted
from treempc.mpc import Column
from treempc.problems.accumulation import accumulate_down, accumulate_up
from treempc.tree.collapsing import collapsed
from treempc.tree.conditions import meeting
from treempc.tree.inheriting import handed_down, namespaces, without_repeats
from treempc.tree.names import Names, nodes_named
from treempc.tree.parts import part
from treempc.tree.tree import Tree
from treempc.tree.values import follow_edges

Named = Names | Sequence[str]


def extract(
    tree: Tree,
    *,
    under: Named = (),
    drop: Named = (),
    max_depth: int | None = None,
    nodes: Named | None = None,
    where: Sequence[str] = (),
    descendants: bool = False,
    collapse: bool = False,
) -> Tree:
    """Take the steps of `treempc extract`, in the order of the arguments."""
    if max_depth is not None and max_depth < 0:
        raise UsageError(f"--max-depth must be at least 0, not {max_depth}")
    if descendants and nodes is None and not where:
        raise UsageError("--descendants keeps what is below the nodes that --nodes or --where pick")
    with tree.backend.phase("solve"):
        if follow_edges(tree):  # which the whole input decides, and not what is left of it
            tree = replace(tree, values=tree.edge_values, edge_values=None, clash=None)
        kept = _within_reach(tree, under, drop, max_depth)
        picked = tree.backend.full(len(tree), False)
        if nodes is not None or where:
            picked = _picked(tree, kept, nodes, where)
            needed = accumulate_up(tree.clustering, picked, np.logical_or, False)
            kept &= needed | _below(tree, picked) if descendants else needed
        scoped = namespaces(tree) if under or collapse else []
        tree = part(handed_down(tree, scoped), kept)
        tree = collapsed(tree, mpc.select(kept, picked)) if collapse else tree
        return without_repeats(tree, scoped)


def _within_reach(tree: Tree, under: Named, drop: Named, max_depth: int | None) -> Column:
    """The nodes that `--under`, `--drop` and `--max-depth` leave."""
    kept = tree.backend.full(len(tree), True)
    if under:
        kept = _below(tree, _named(tree, under, "--under"))
    if drop:
        kept &= ~_below(tree, kept & _named(tree, drop, "--drop"))
        if not mpc.count(kept):
            raise tree.error("the result is empty: --drop leaves no node")
    if max_depth is not None and max_depth < len(tree):
        levels = accumulate_down(tree.clustering, kept.astype(tree.parent.dtype), np.add, 0)
        kept &= levels <= max_depth + 1
    return kept


def _picked(tree: Tree, kept: Column, nodes: Named | None, where: Sequence[str]) -> Column:
    picked, steps = kept, []
    if nodes is not None:
        picked &= _named(tree, nodes, "--nodes", lenient=True)
        steps.append("is named in --nodes")
    if where:  # of the tree as it is by now, which has other leaves and may have fewer odd cells
        meets = meeting(part(tree, kept), where)
        picked &= mpc.scatter(meets, mpc.positions(kept), into=kept)
        steps.append(f"meets --where {' and '.join(map(quoted, where))}")
    if not mpc.count(picked):
        which = "no node" if mpc.count(kept) == len(tree) else "no node that is left"
        raise tree.error(f"the result is empty: {which} {' and '.join(steps)}")
    return picked


def _below(tree: Tree, tops: Column) -> Column:
    return accumulate_down(tree.clustering, tops, np.logical_or, False)


def _named(tree: Tree, names: Named, option: str, lenient: bool = False) -> Column:
    if not isinstance(names, Names):
        names = Names.of(names, tree.backend)
    return nodes_named(tree, names.cells[0], option, names.places, lenient)
