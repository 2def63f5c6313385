"""One layer of clusters, laid out so that each cluster can be handed to one machine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Self, TypeVar

import numpy as np

from treempc import mpc
from treempc.mpc import Column, Made, Table, rows
from treempc.mpc.rows import Array, Rows

T = TypeVar("T")

# The kinds of element. A closed cluster has no incoming edge and an open one has exactly one. The
# hole is not a member: it is the row that stands for whatever hangs from that incoming edge.
NODE, CLOSED, OPEN, AUXILIARY, HOLE = range(5)


class Shape(NamedTuple):
    """A row per member or hole, cluster by cluster. The top comes first; siblings are in order."""

    up: Any
    """The parent's row less this row; 0 at the top."""
    level: Any
    """The distance from the top."""
    kind: Any


class ByKind(NamedTuple, Generic[T]):
    """Something for each kind of element that carries data. An auxiliary node carries none."""

    nodes: T
    closed: T
    open: T


class Members(NamedTuple):
    """The members of one kind, in the order of their rows."""

    cluster: Column
    element: Column
    """Which node, which closed cluster or which open one. Each kind is numbered on its own."""


@dataclass(frozen=True, eq=False)
class Layer:
    """Clusters of one kind, `CLOSED` or `OPEN`, whose numbers are `first` and up."""

    kind: int
    first: int
    size: int
    cluster: Column
    """For each row of `shape`, its cluster, counted from 0 in this layer."""
    shape: Shape
    members: ByKind[Members]
    auxiliary: Members

    @classmethod
    def of(
        cls, kind: int, first: int, size: int, cluster: Column, shape: Shape, element: Column
    ) -> Self:
        """`element` says for each row which node, cluster or auxiliary node it is."""
        *members, auxiliary = mpc.split(by_kind, shape.kind, Members(cluster, element))
        return cls(kind, first, size, cluster, shape, ByKind(*members), auxiliary)

    def sizes(self) -> Column:
        """The number of members in each cluster."""
        return mpc.histogram(mpc.where(self.shape.kind == HOLE, -1, self.cluster), self.size)

    def apply(
        self,
        function: Callable[..., Sequence[Rows]],
        members: ByKind[Table],
        *per_cluster: Table,
        beside: Sequence[tuple[Column, Table]] = (),
    ) -> tuple[Made, ...]:
        """Call `function(shape, nodes, closed, open, *per_cluster, *beside)` on whole clusters.

        `beside` has further tables, each after the ascending clusters that its rows go to.
        """
        every = self.cluster.backend.arange(self.size)
        return mpc.apply_to_groups(
            function,
            (self.cluster, self.shape),
            *((who.cluster, table) for who, table in zip(self.members, members, strict=True)),
            *((every, table) for table in per_cluster),
            *beside,
        )


def clusters_of(shape: Shape) -> Column:
    """Each row's cluster: every top begins one."""
    return mpc.scan(np.add, (shape.level == 0).astype(shape.up.dtype)) - 1


def by_kind(kinds: Array, members: Rows) -> list[Rows]:
    """The rows of each kind but `HOLE`."""
    if not kinds.any():  # on the first layer, most blocks are all nodes
        return [members, *[rows.take(members, slice(0))] * AUXILIARY]
    return [rows.take(members, np.flatnonzero(kinds == kind)) for kind in range(HOLE)]
