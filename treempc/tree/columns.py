"""A node's columns: the input's own, joined ones, and those that every tree has."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from treempc import mpc
from treempc.errors import InputError, UsageError, did_you_mean, quoted
from treempc.mpc import Column
from treempc.mpc.text import as_text
from treempc.tree.cells import render
from treempc.tree.lines import line_numbers
from treempc.tree.tree import Places, Tree
from treempc.tree.values import pick, row_values, value_places


class UnknownColumnError(UsageError, InputError):
    """The call is wrong. The first release blamed the input, so that catches it too."""


@dataclass(frozen=True, eq=False)
class Joined(Mapping[str, Column]):
    """A tree's own columns, and then those of a side table, each fetched when first asked for."""

    own: Mapping[str, Column]
    side: Mapping[str, Column]
    row: Column
    """Each node's row of the side table, or -1."""
    rows: Places
    _fetched: dict[str, Column] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Column:
        if name not in self.side:
            return self.own[name]
        if name not in self._fetched:
            self._fetched[name] = pick(self.side[name], self.row)
        return self._fetched[name]

    def __contains__(self, name: object) -> bool:
        return name in self.side or name in self.own

    def __iter__(self) -> Iterator[str]:
        return iter([*self.own, *self.side])

    def __len__(self) -> int:
        return len(self.own) + len(self.side)


def find(names: Iterable[str], wanted: str) -> str | None:
    """The name itself, or else the only one that differs from it in case alone."""
    alike = {name for name in names if name.casefold() == wanted.casefold()}
    return wanted if wanted in alike else alike.pop() if len(alike) == 1 else None


def column_names(tree: Tree) -> list[str]:
    own = list(tree.columns)
    return [*(name for name in built_in(tree) if find(own, name) is None), *own]


def spelt(tree: Tree, name: str, option: str) -> str:
    """The name of the column that `option` asks for, in its own case."""
    names = column_names(tree)
    if (found := find(names, name)) is None:
        listed = ", ".join(map(quoted, names[:20])) + ", ..." * (len(names) > 20)
        hint = did_you_mean(name, names) or f"there are {listed}"
        raise UnknownColumnError(f"{option} {quoted(name)} names no column; {hint}")
    return found


def listed(tree: Tree, text: str) -> list[str]:
    """The names in `a,b`, unless that is one column's."""
    if "," not in text or find(tree.columns, text) is not None:
        return [text]
    return [name.strip() for name in text.split(",")]


def cells(tree: Tree, name: str, option: str) -> Column:
    """A column as the tree holds it, which may be as numbers."""
    if (name := spelt(tree, name, option)) not in tree.columns:
        return built_in(tree)[name]()
    is_own = not _is_joined(tree, name)
    if is_own and tree.first_nested and (node := tree.first_nested(name)) is not None:
        raise tree.error(f"the key {quoted(name)} holds objects, which fit in no cell", node)
    return tree.columns[name]


def column(tree: Tree, name: str, option: str) -> Column:
    """A column as text, which is empty where a cell is missing."""
    found = cells(tree, name, option)
    return found if found.is_text else mpc.map(render.to_text, found)


def places_of(tree: Tree, name: str) -> Places | None:
    """Where a column's cells are given, if not with their nodes."""
    if not isinstance(joined := tree.columns, Joined) or name not in joined.side:
        return None if name in tree.columns or name != "value" else value_places(tree)
    return Places(joined.rows.source, mpc.lookup(joined.rows.offsets, joined.row, missing=0))


def cell_error(tree: Tree, name: str, message: str, node: int) -> InputError:
    """An error at the line that gives a node's cell."""
    return (places_of(tree, find(column_names(tree), name) or name) or tree).error(message, node)


def built_in(tree: Tree) -> dict[str, Callable[[], Column]]:
    """How to make each of the columns that need no place in the input."""
    found: dict[str, Callable[[], Column]] = {
        "id": lambda: mpc.map(as_text, tree.ids),
        "parent": lambda: mpc.lookup(mpc.map(as_text, tree.ids), tree.parent, missing=""),
    }
    if (labels := tree.labels) is not None:
        found["label"] = lambda: labels
    if (values := tree.values) is not None:
        found["value"] = lambda: values if (rows := row_values(tree)) is None else rows
    if (source := tree.source) is not None and (offsets := tree.offsets) is not None:
        found["line"] = lambda: line_numbers(source, offsets)
    return found | {"leaf": lambda: (~mpc.occurs(tree.parent, len(tree))).astype(np.int8)}


def _is_joined(tree: Tree, name: str) -> bool:
    return isinstance(tree.columns, Joined) and name in tree.columns.side
