"""The closest marked node, in any direction.

Going up, a node learns of the closest in its subtree; coming down, of its parent's closest. That
may lie in the node's own subtree, but no length is negative, so such a detour never wins.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from treempc import mpc
from treempc.mpc.rows import Array, Rows, choose
from treempc.problems import sweeps
from treempc.problems.exact import magnitude, require_summable
from treempc.problems.one_hole import OneHole
from treempc.tasks.pointing import candidates, pointing
from treempc.tasks.result import Result, decimal
from treempc.tasks.task import WHERE, task
from treempc.tree import Tree
from treempc.tree.values import edge_numbers


@task(
    {
        "nearest": "the id of the closest node that meets the conditions",
        "distance": "how far it is",
    },
    "the largest distance",
    needs=(WHERE,),
    example="treempc generate random 8 --values | treempc solve nearest --where leaf=1",
)
def nearest(tree: Tree, where: tuple[str, ...]) -> Result:
    """Find the closest node that meets --where, in any direction, by the edges' values.

    Of equally close ones it takes the first in the input. No value may be negative.
    """
    marked, (lengths, _, places) = candidates(tree, where), edge_numbers(tree)
    if (node := mpc.first(lengths < 0)) is not None:
        length = decimal(mpc.row(lengths, node), places)
        message = f"the edge above node {tree.name(node)} has the value {length}"
        raise tree.error(f"{message}, but nearest takes no negative one", node)
    require_summable(magnitude(lengths))
    own = mpc.where(marked, tree.backend.arange(len(tree)), -1)
    found = sweeps.solve(tree.clustering, _Nearest(lengths.dtype, own.dtype), (own, lengths))
    columns, missing = pointing(tree, "nearest", found.node)
    farthest = decimal(mpc.total(np.maximum, found.distance), places)
    return Result(
        columns | {"distance": found.distance},
        farthest if mpc.count(marked) else None,
        missing | {"distance": found.node < 0},
        places={"distance": places},
    )


class _Found(NamedTuple):
    """A marked node and how far away it is, or -1 and 0."""

    node: Any
    distance: Any

    def further(self, length: Array) -> "_Found":
        return _Found(self.node, self.distance + length * (self.node >= 0))


def _closer(a: _Found, b: _Found) -> _Found:
    beats = (b.distance < a.distance) | ((b.distance == a.distance) & (b.node < a.node))
    wins = (a.node < 0) | (beats & (b.node >= 0))
    return _Found(choose(wins, b.node, a.node), choose(wins, b.distance, a.distance))


class _Stretch(NamedTuple):
    """A path and what hangs from it: its length, and the closest there as seen from each end."""

    length: Array
    from_top: _Found
    from_bottom: _Found


@dataclass(frozen=True)
class _Nearest(OneHole):
    """A message and a label are each the closest as seen from the upper end of their edge."""

    lengths: np.dtype[Any]
    nodes: np.dtype[Any]

    def empty(self, count: int) -> _Found:
        return _Found(np.full(count, -1, self.nodes), np.zeros(count, self.lengths))

    def merge(self, left: _Found, right: _Found) -> _Found:
        return _closer(left, right)

    def function(self, data: Rows) -> _Stretch:
        node, length = data
        own = _Found(node, np.zeros_like(length))
        return _Stretch(length, own.further(length), own)

    def hole(self, left: _Found, right: _Found) -> _Stretch:
        beside = _closer(left, right)
        return _Stretch(np.zeros_like(beside.distance), beside, beside)

    def compose(self, outer: _Stretch, inner: _Stretch) -> _Stretch:
        from_bottom = _closer(inner.from_bottom, outer.from_bottom.further(inner.length))
        return _Stretch(outer.length + inner.length, self.apply(outer, inner.from_top), from_bottom)

    def apply(self, function: _Stretch, message: _Found) -> _Found:
        return _closer(function.from_top, message.further(function.length))

    def top(self, message: _Found) -> _Found:
        return self.empty(len(message.node))

    def descend(self, function: _Stretch, below: _Found, label: _Found) -> _Found:
        return _closer(_closer(below, function.from_bottom), label.further(function.length))

    def result(self, data: Rows, below: _Found, label: _Found) -> _Found:
        return self.descend(self.function(data), below, label)
