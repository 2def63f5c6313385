"""Columns that nodes name one by one: XML's attributes, and the annotations of phylogenies.

Few nodes may have a given key, so the cells are kept as one table of (node, key, text), which is
read from the input only when a name or a column is first asked for.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from treempc import mpc
from treempc.errors import quoted, warn
from treempc.formats.records.records import GLIMPSE
from treempc.io.source import Source
from treempc.mpc import Column, Made, Text, rows
from treempc.mpc.rows import Rows
from treempc.tree.values import is_given

MOST_KEYS = 10_000


class Cells(NamedTuple):
    owner: Rows
    """The node. Within a piece, it counts from the first node of that piece."""
    key: Rows
    text: Rows


def of_piece(cells: Cells, nodes: int) -> tuple[Rows, Rows]:
    """Two tables for `Backend.read`, which `joined` puts together: a piece cannot know how many
    nodes come before it."""
    kind = rows.index_type(len(cells.owner))
    counts = np.bincount(cells.owner, minlength=nodes).astype(kind)
    return (counts,), rows.take((cells.key, cells.text), rows.stable_order(cells.owner))


def joined(counts: Made, pairs: Made) -> Cells:
    """The cells of all pieces, with owners that count from the start of the input."""
    (count,), (key, text) = counts, pairs
    count = count.astype(rows.index_type(len(key)))
    node = key.backend.arange(len(count))
    first = mpc.where(count > 0, mpc.offsets(count), -1)
    owner = mpc.scatter(node, first, into=key.backend.full(len(key), 0, node.dtype))
    return Cells(mpc.scan(np.maximum, owner) if len(key) else owner, key, text)


def glimpsed(cells: Cells, nodes: int) -> dict[str, list[str]]:
    """The first few nodes of one piece, as `Tree.glimpse` gives them."""
    size, columns = min(nodes, GLIMPSE), dict[str, list[str]]()
    owner, key, text = rows.take(cells, np.flatnonzero(cells.owner < size))
    for node, name, cell in zip(owner.tolist(), key.tolist(), text.tolist(), strict=True):
        columns.setdefault(name, [""] * size)[node] = cell
    return columns


@dataclass(frozen=True, eq=False)
class Annotations(Mapping[str, Column]):
    """A column for each key of the cells."""

    source: Source
    offsets: Column
    """Where each node is given."""
    load: Callable[[], Cells]
    _made: dict[str, Column] = field(default_factory=dict)

    @cached_property
    def _cells(self) -> tuple[list[str], Cells]:
        """The names, and the cells with their keys as positions among those."""
        cells = self.load()
        if not len(cells.key):
            return [], cells
        key, firsts = mpc.number(cells.key)
        if len(firsts) > MOST_KEYS:
            raise self.source.error(f"the nodes have more than {MOST_KEYS:,} different keys")
        names = key.backend.write(Text.tolist, (mpc.lookup(cells.key, firsts),))
        return list(chain.from_iterable(names)), cells._replace(key=key)

    @cached_property
    def _empty(self) -> tuple[Column, Column]:
        """The key and the owner of each cell that has no text."""
        cells = self._cells[1]
        return mpc.select(~mpc.map(is_given, cells.text), (cells.key, cells.owner))

    def __getitem__(self, name: str) -> Column:
        if name not in self:
            raise KeyError(name)
        if name not in self._made:
            self._made[name] = self._column(name)
        return self._made[name]

    def _column(self, name: str) -> Column:
        (names, cells), backend = self._cells, self.offsets.backend
        size = len(cells.key)
        owner, cell = mpc.select(
            cells.key == names.index(name), (cells.owner, backend.arange(size))
        )
        none = backend.full(len(self.offsets), size, cell.dtype)
        first = mpc.reduce_by_key(np.minimum, cell, owner, none)
        if mpc.count(first < size) < len(cell):
            node = mpc.first(mpc.histogram(owner, len(first)) > 1) or 0
            message = f"this node has {quoted(name)} more than once; the first is taken"
            warn(self.source.error(message, mpc.row(self.offsets, node)))
        return mpc.lookup(cells.text, mpc.where(first < size, first, -1), missing="")

    def given_empty(self, name: str) -> Column | None:
        """The nodes that have this key with no text, unless there are none."""
        key, owner = self._empty
        owner = mpc.select(key == self._cells[0].index(name), owner)
        return mpc.histogram(owner, len(self.offsets)) > 0 if len(owner) else None

    def __contains__(self, name: object) -> bool:
        return name in self._cells[0]

    def __iter__(self) -> Iterator[str]:
        return iter(self._cells[0])

    def __len__(self) -> int:
        return len(self._cells[0])
