"""From rows that name a child and a parent to a tree, with or without heeding their direction."""

from typing import NamedTuple

import numpy as np

from treempc import mpc
from treempc.engine import rooting
from treempc.errors import InputError, quoted
from treempc.formats.options import ROOT, ROOTING, ReadOptions
from treempc.io.source import Source
from treempc.mpc import Column
from treempc.options import Option
from treempc.tree import Places, Tree, orientation
from treempc.tree.names import find_root
from treempc.tree.values import pick

PARENT_FIRST = Option[bool]("parent_first", "Rows are 'parent child'.", bool)


class EdgeRows(NamedTuple):
    """Rows in input order. A root's row names it as its own parent."""

    source: Source
    values: Column
    """One for each row that has one."""
    child: Column
    parent: Column
    offsets: Column
    valued: Column
    """Whether the row has a value."""

    def values_of(self, row: Column) -> Column | None:
        """The values of some rows, where -1 is no row."""
        if not len(self.values):
            return None
        if len(self.values) == len(self.valued):
            return pick(self.values, row)
        position = mpc.where(self.valued, mpc.ranks(self.valued), -1)
        return pick(self.values, mpc.lookup(position, row, missing=-1))

    def line(self, row: int) -> int:
        return self.source.place(mpc.row(self.offsets, row))[0]

    def error(self, message: str, row: int) -> InputError:
        return self.source.error(message, mpc.row(self.offsets, row))


def directed_tree(edges: EdgeRows, options: ReadOptions) -> Tree:
    """Node i is the child of row i. The roots that have no row follow."""
    backend, size = edges.child.backend, len(edges.child)
    # Numbering all children first gives the node of row i the number i, unless it has two rows.
    numbers, firsts = mpc.number(mpc.concat(edges.child, edges.parent))
    child, parent = mpc.window(numbers, 0, size), mpc.window(numbers, size, 2 * size)
    if (again := mpc.first(child != backend.arange(size))) is not None:
        raise _second_row_error(edges, child, parent, len(firsts), again, options)
    named_in = mpc.window(firsts, size, len(firsts)) - size
    no_row = backend.full(len(named_in), -1, parent.dtype)
    return Tree(
        parent=mpc.concat(mpc.where(parent == child, -1, parent), no_row),
        ids=mpc.concat(edges.child, mpc.lookup(edges.parent, named_in)),
        values=edges.values_of(mpc.concat(child, no_row)) if len(edges.values) else None,
        format="edges",
        source=edges.source,
        offsets=mpc.concat(edges.offsets, mpc.lookup(edges.offsets, named_in)),
    )


def undirected_tree(edges: EdgeRows, options: ReadOptions) -> Tree:
    """Nodes are in the order of their edges to the parent. Roots without a row `x -` follow."""
    backend, size = edges.child.backend, len(edges.child)
    names = mpc.concat(edges.child, edges.parent)
    numbers, firsts = mpc.number(names)
    ids, nodes, row = mpc.lookup(names, firsts), len(firsts), backend.arange(size)
    child, other = mpc.window(numbers, 0, size), mpc.window(numbers, size, 2 * size)
    a, b = (other, child) if options[PARENT_FIRST] else (child, other)
    with backend.phase("root"):
        root = find_root(ids, options[ROOT], edges.source)
        try:
            parent, edge = orientation.root_edges(a, b, nodes, root, options[ROOTING])
        except rooting.EdgeCycleError as cycle:
            ends = mpc.row(mpc.lookup(ids, a), cycle.edge), mpc.row(mpc.lookup(ids, b), cycle.edge)
            raise edges.error(orientation.cycle_message(*ends), cycle.edge) from None

    def first_row(mask: Column) -> Column:
        none = backend.full(nodes, size, row.dtype)
        found = mpc.reduce_by_key(np.minimum, row, mpc.where(mask, child, -1), none)
        return mpc.where(found < size, found, -1)

    own_row = mpc.where(edge >= 0, edge, first_row(child == other))
    shown_row = mpc.where(own_row >= 0, own_row, firsts % size)
    order = mpc.order(mpc.where(own_row >= 0, own_row, shown_row + size))
    value_row, clash = first_row(edges.valued), None
    if (again := mpc.first(edges.valued & (mpc.lookup(value_row, child) != row))) is not None:
        clash = edges.error(
            f"node {quoted(mpc.row(edges.child, again))} has two values, on lines "
            f"{edges.line(mpc.row(value_row, mpc.row(child, again)))} and {edges.line(again)}; "
            "a row's value belongs to the node in its child position, or give --values",
            again,
        )
    position = mpc.permute(backend.arange(nodes), order)
    parent, ids, edge, value_row, shown_row = mpc.lookup(
        (parent, ids, edge, value_row, shown_row), order
    )
    return Tree(
        parent=mpc.lookup(position, parent, missing=-1),
        ids=ids,
        values=edges.values_of(value_row),
        edge_values=edges.values_of(edge),
        format="edges",
        source=edges.source,
        offsets=mpc.lookup(edges.offsets, shown_row),
        value_places=Places(edges.source, mpc.lookup(edges.offsets, value_row, missing=0)),
        clash=clash,
    )


def _second_row_error(
    edges: EdgeRows, child: Column, parent: Column, nodes: int, again: int, options: ReadOptions
) -> InputError:
    earlier, node = mpc.row(child, again), quoted(mpc.row(edges.child, again))
    lines = [f"line {edges.line(row)}" for row in (earlier, again)]
    above = [quoted(mpc.row(edges.parent, row)) for row in (earlier, again)]
    roots = [mpc.row(parent, row) == earlier for row in (earlier, again)]
    if mpc.row(parent, earlier) == mpc.row(parent, again):
        return edges.error(f"node {node} has the same row twice, on {' and '.join(lines)}", again)
    if any(roots):
        root = roots.index(True)
        message = (
            f"node {node} is a root on {lines[root]} "
            f"but has the parent {above[1 - root]} on {lines[1 - root]}"
        )
    else:
        message = (
            f"node {node} has two parents, {above[0]} on {lines[0]} and {above[1]} on {lines[1]}"
        )
    try:
        orientation.root_edges(child, parent, nodes, None)
    except rooting.EdgeCycleError:
        return edges.error(message, again)
    if mpc.count(mpc.histogram(parent, nodes) > 1):
        hint = "if the edges have no direction, use --undirected"
    elif options[PARENT_FIRST]:
        hint = "if the rows are `child parent`, leave out --parent-first"
    else:
        hint = (
            "use --parent-first if rows are `parent child`, or --undirected if they have no order"
        )
    return edges.error(f"{message}; {hint}", again)
