"""What every reader makes and every writer and task takes: a rooted forest and its users' names."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from treempc import mpc
from treempc.engine.clustering import Clustering, build_clustering
from treempc.engine.cycles import CycleError
from treempc.errors import InputError, quoted
from treempc.io.source import Source
from treempc.mpc import Backend, Column


class Places(NamedTuple):
    """For each node, a byte of some input."""

    source: Source
    offsets: Column

    def error(self, message: str, node: int) -> InputError:
        return self.source.error(message, mpc.row(self.offsets, node))


@dataclass(frozen=True, eq=False)
class Tree:
    """Nodes are 0 to n - 1 in input order, which is also the order of siblings.

    Every column has a row per node. A column of ids or values holds text, or integers where each
    is written in the one usual way, so that nothing is lost by it.
    """

    parent: Column
    """The parent's position, or -1 at a root."""
    ids: Column
    labels: Column | None = None
    """Text, in the formats that have labels."""
    values: Column | None = None
    """The nodes' values as given. A missing one is "", `decimals.ABSENT` or NaN, by type."""
    edge_values: Column | None = None
    """The value of the edge above each node, where rooting has made that differ from `values`."""
    turned: Column | None = None
    """Whether rooting has turned the edge above each node, so that its parent's row gives it."""
    columns: Mapping[str, Column] = field(default_factory=dict)
    """Further columns of the input, by name."""
    used_columns: Collection[str | None] = ()
    """Those of them that gave the ids, the parents, the labels and the values."""
    glimpse: Callable[[], Mapping[str, Sequence[str]]] | None = None
    """The first cells of each of `columns`, at little cost."""
    kept: Mapping[str, Column] = field(default_factory=dict)
    """The columns that a writer is to write beside ids, parents, labels and values."""
    first_nested: Callable[[str], int | None] | None = None
    """For one of `columns`, the first node that has objects there, which fit in no cell."""
    is_quoted: Callable[[str], bool | None] = lambda _: None
    """Whether JSON gave all the cells of one of `columns` as strings, or none; else `None`."""
    given_empty: Callable[[str], Column | None] = lambda _: None
    """The nodes, if any, that have one of `columns` as an XML attribute that is there but empty."""
    decimal_comma: bool = False
    """Whether `1,234` in `columns` is surely a fraction."""
    thousands: str | None = None
    added_up: Callable[[str], Column] | None = None
    """One of `columns` as values, where several rows make one node and their values add up."""
    valued: Mapping[str, Tree] = field(default_factory=dict)
    """Where `--value` names several columns, this tree with the values of each."""
    positional: bool = False
    """Whether the ids are only positions, which the input does not mention."""
    match: str | None = None
    """Whether users' names of nodes are an "id" or a "label", if they have said so."""
    format: str = ""
    source: Source | None = None
    offsets: Column | None = None
    """The byte of `source` at which each node is given."""
    value_places: Places | None = None
    """Where the values are given, if not with their nodes; `edge_places` likewise."""
    edge_places: Places | None = None
    clash: InputError | None = None
    """Two rows give one node a value. That is an error only for a task about nodes."""
    assumed: bool = False
    """Whether `format` was detected, not named."""
    known_clustering: Clustering | None = None
    """One that was saved, or built for the same parents."""

    def __len__(self) -> int:
        return len(self.parent)

    @property
    def backend(self) -> Backend:
        return self.parent.backend

    @cached_property
    def clustering(self) -> Clustering:
        """Built on first use, and shared by every task. This is also what finds a cycle."""
        try:
            return self.known_clustering or build_clustering(self.parent)
        except CycleError as cycle:
            raise self.cycle_error(cycle.node) from None

    @property
    def described(self) -> str:
        """What kind of input this is, for a task that needs another."""
        return f"a tree in {self.format}" if self.format else "a tree made from arrays"

    def degrees(self) -> Column:
        """Each node's number of neighbours, its parent included."""
        return mpc.histogram(self.parent, len(self)) + (self.parent >= 0)

    def name(self, node: int) -> str:
        """A node as messages show it: its id, and its label if that says more."""
        id_, label = mpc.row((self.ids, self.labels), node)
        return quoted(id_) + (f" ({quoted(label)})" if label and label != str(id_) else "")

    def error(self, message: str, node: int | None = None) -> InputError:
        """An error at the place where the input gives `node`."""
        if self.source is None:
            return InputError(message)
        if node is None or self.offsets is None:
            return self.source.error(message)
        return self.source.error(message, mpc.row(self.offsets, node))

    def doubted(self, message: str) -> str:
        """The message, for an error that may mean that the input was read as the wrong format."""
        return assuming(self.format, message) if self.assumed else message

    def cycle_error(self, node: int) -> InputError:
        """The error for a cycle of parents through `node`."""
        walk = [node]
        while len(walk) <= 8 and (len(walk) == 1 or walk[-1] != node):
            walk.append(mpc.row(self.parent, walk[-1]))
        if walk[-1] == node:
            first = int(np.argmin(walk))
            walk = walk[first:-1] + walk[: first + 1]
        shown = " -> ".join(map(self.name, walk)) + ("" if walk[-1] == walk[0] else " -> ...")
        return self.error(self.doubted(f"not a tree: the parents form a cycle, {shown}"), walk[0])


def assuming(format: str, message: str) -> str:
    return f"{message} (read as {format}; --from chooses another format)"
