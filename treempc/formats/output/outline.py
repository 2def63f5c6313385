"""The top of a tree, cut to a readable size. Only the rows that are kept reach the driver."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from treempc import mpc
from treempc.formats.output.results import Field
from treempc.mpc import Column
from treempc.mpc.rows import Array
from treempc.problems.accumulation import accumulate_down
from treempc.problems.traversal import traverse
from treempc.tree import Tree
from treempc.tree.cells import render


class Cut(NamedTuple):
    depth: int
    children: int
    lines: int
    """One for each node that is kept, and one wherever only some of the children are."""


@dataclass
class Entry:
    cells: dict[str, str]
    hidden_children: int
    hidden_nodes: int
    """Those in the subtrees of the hidden children."""
    children: list["Entry"] = field(default_factory=list)


def outline(tree: Tree, fields: Mapping[str, Field], cut: Cut) -> Entry:
    """An entry above the roots. Higher levels come first when lines are short."""
    _, depth, size = traverse(tree.clustering)
    rank = _sibling_ranks(tree.parent)
    is_cut = accumulate_down(tree.clustering, rank >= cut.children, np.logical_or, False)
    nodes = mpc.positions(~is_cut & (depth <= cut.depth))
    order = mpc.order(*mpc.lookup((depth, rank), nodes))
    nodes = mpc.lookup(nodes, mpc.window(order, 0, min(cut.lines, len(order))))
    degree = mpc.histogram(tree.parent, len(tree))
    kept = mpc.lookup(((tree.parent, degree, size), tuple(fields.values())), nodes)
    with tree.backend.phase("write"):
        rows = list(chain.from_iterable(tree.backend.write(_rows, (nodes, *kept))))

    entries = {-1: Entry({}, len(tree.clustering.roots), len(tree))}
    for node, parent, children, nodes_in_all, *cells in rows[: _fitting(rows, tree, cut.lines)]:
        entries[node] = Entry(dict(zip(fields, cells, strict=True)), children, nodes_in_all - 1)
        above = entries[parent]
        above.children.append(entries[node])
        above.hidden_children -= 1
        above.hidden_nodes -= nodes_in_all
    return entries[-1]


def _sibling_ranks(parent: Column) -> Column:
    order = mpc.order(parent)
    return mpc.permute(mpc.run_ranks(mpc.run_starts(mpc.lookup(parent, order))), order)


def _rows(nodes: Array, shape: tuple[Array, ...], fields: tuple[Field, ...]) -> list[Any]:
    columns: tuple[Any, ...] = (nodes, *shape, *(as_cells(*field) for field in fields))
    return list(zip(*(column.tolist() for column in columns), strict=True))


def as_cells(cells: Any, missing: Array | None) -> mpc.Text:
    """One machine's share of a `Field` as text, empty where it is missing."""
    if missing is None:
        return render.to_text(cells)
    if missing.ndim > 1:
        return render.ragged_lists(cells, missing)
    return render.replace(render.to_text(cells), missing)


def _fitting(rows: list[Any], tree: Tree, lines: int) -> int:
    """How many of the rows fit, with the lines that say what is hidden."""
    degree, shown = {-1: len(tree.clustering.roots)}, Counter[int]()
    fitting, notes = 1, 0
    for count, (node, parent, children, *_) in enumerate(rows, 1):
        degree[node] = children
        shown[parent] += 1
        notes += (shown[parent] == 1) - (shown[parent] == degree[parent])
        if count + notes <= lines:
            fitting = count
    return fitting
