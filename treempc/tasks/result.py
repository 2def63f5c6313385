"""What a task returns."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from treempc import mpc
from treempc.mpc import Column
from treempc.tree import Tree


@dataclass(frozen=True, eq=False)
class Result:
    columns: dict[str, Column]
    """A row per node."""
    value: Any
    """The summary value, ready for JSON."""
    missing: dict[str, Column] = field(default_factory=dict)
    """For some columns, a mask of the cells that have no value. In a column of lists, a mask
    as wide as the lists marks the items past the end of each."""
    ids: Column | None = None
    """The rows' ids, where they are not the tree's nodes: a model's variables, say."""
    cost: int | None = None
    """For `maxsat`, the weight of the clauses that stay false."""

    places: dict[str, int] = field(default_factory=dict)
    """For columns of exact decimals, the `places` of their `Numbers`."""
    keys: tuple[str, ...] = ()
    """The columns that say what a row is about, if `node` and `label` do not."""

    @property
    def by_node(self) -> bool:
        return not self.keys

    def names(self, tree: Tree) -> tuple[Column, Column | None]:
        """The ids and the labels of the rows."""
        if self.keys:
            return self.columns[self.keys[0]], None
        return (tree.ids, tree.labels) if self.ids is None else (self.ids, None)


def decimal(number: Any, places: int) -> Any:
    """A summary value in the units of some `Numbers`. A list of them, and `None`, may be too."""
    if isinstance(number, list):
        return [decimal(each, places) for each in number]
    return Decimal(f"{number}e-{places}") if places and number is not None else number


def at_roots(tree: Tree, table: Column | dict[str, Column], missing: Column | None = None) -> Any:
    """The root's cell of a column, or cells of a dict of columns. For a forest, a list of them."""
    names = list(table) if isinstance(table, dict) else None
    columns = tuple(table.values()) if isinstance(table, dict) else (table,)
    at_top = mpc.lookup((columns, missing), tree.clustering.roots)
    with tree.backend.phase("write"):  # the summary is output, with a cell for each tree
        found = tree.backend.collect(at_top)
    cells = zip(*(array.tolist() for array in found[0]), strict=True)
    values = [dict(zip(names, cell, strict=True)) if names else cell[0] for cell in cells]
    if missing is not None:
        values = [None if gap else value for value, gap in zip(values, found[1], strict=True)]
    return values if len(values) > 1 else values[0]
