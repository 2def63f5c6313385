"""Finite states over a semiring, as a function with one hole.

A message is a vector: for each partial state of the parent, the total weight of the ways to reach
it. A function is a matrix. A root has no edge to cross, so its message is over its final states.
Vectors are stored state by state, so that a rule is one NumPy call on contiguous numbers.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from treempc.engine.clustering import Clustering
from treempc.mpc import Column
from treempc.mpc.rows import Array, Rows
from treempc.problems.one_hole import OneHole
from treempc.problems.rules import StateRules
from treempc.problems.semirings import Semiring


class Only(NamedTuple):
    """A weight for the nodes where `allowed` is true. The others may not use the state or rule."""

    allowed: Any
    weight: Any = None


Weight: TypeAlias = "Column | Only | int | float | None"
"""A number per node, one for all nodes, or `None` for the semiring's one."""


class _Place(NamedTuple):
    """Stands for a column of weights: its position among the data."""

    position: int


@dataclass(frozen=True)
class Weights:
    """The weights of start states and of edge rules, with their columns set apart as `data`."""

    start: dict[int, Any]
    edge: dict[tuple[int, int], Any]

    @classmethod
    def gather(
        cls,
        clustering: Clustering,
        rules: StateRules,
        start: Mapping[Any, Weight],
        edge: Mapping[Any, Weight],
    ) -> tuple["Weights", tuple[Column, ...]]:
        states, edges = set(range(rules.states)), set(map(tuple, rules.edge))
        if unknown := (set(start) - states) | (set(edge) - edges):
            raise ValueError(f"there is a weight for {unknown.pop()}, which the rules do not have")
        data, places = [clustering.parent < 0], dict[int, _Place]()

        def set_apart(weight: Any) -> Any:
            if isinstance(weight, Only):
                return Only(*map(set_apart, weight))
            if isinstance(weight, Column):
                if id(weight) not in places:
                    places[id(weight)] = _Place(len(data))
                    data.append(weight)
                return places[id(weight)]
            return weight

        start, edge = ({key: set_apart(w) for key, w in each.items()} for each in (start, edge))
        return cls(start, edge), tuple(data)


@dataclass(frozen=True)
class Inside(OneHole):
    """Gives each node the total weight of its subtree, for each final state."""

    rules: StateRules
    semiring: Semiring
    weights: Weights

    def empty(self, count: int) -> Array:
        return self.vector(count, ((state, self.semiring.one) for state in self.rules.neutral))

    def merge(self, left: Array, right: Array) -> Array:
        times = self.semiring.times
        terms = ((c, times(left[:, a], right[:, b])) for a, b, c in self.rules.merges)
        return self.vector(len(left), terms)

    def send(self, data: Rows, below: Array) -> Array:
        final = self.merge(self.start(data), below)
        terms = ((p, self.crossing(data, (c, p), final[:, c])) for c, p in self.rules.edge)
        message = self.vector(len(final), terms)
        message[data[0]] = final[data[0]]
        return message

    def result(self, data: Rows, below: Array, label: Rows) -> Rows:
        return self.merge(self.start(data), below)

    def function(self, data: Rows) -> Array:
        start, into = self.start(data), _by_last(self.rules.merges, self.rules.states)
        terms = (
            ((p, b), self.crossing(data, (c, p), start[:, a]))
            for c, p in self.rules.edge
            for a, b in into[c]
            if a in self.weights.start
        )
        return self.matrix(len(start), terms)

    def hole(self, left: Array, right: Array) -> Array:
        both = self.merge(left, right)
        return self.matrix(len(both), (((c, b), both[:, a]) for a, b, c in self.rules.merges))

    def compose(self, outer: Array, inner: Array) -> Array:
        if self.semiring.matmul is not None and self.rules.states > 3:
            return self.semiring.matmul(outer, inner)
        plus, times = self.semiring.plus, self.semiring.times
        outer, inner = outer.T, inner.T  # with the rows last, NumPy's inner loop runs along them
        product = times(outer[0, None], inner[:, 0, None])
        for state in range(1, self.rules.states):
            product = plus(product, times(outer[state, None], inner[:, state, None]))
        return product.T

    def apply(self, function: Array, message: Array) -> Array:
        return self.compose(function, message[:, :, None])[:, :, 0]

    def start(self, data: Rows) -> Array:
        terms = ((state, self.weight(data, w)) for state, w in self.weights.start.items())
        return self.vector(len(data[0]), terms)

    def crossing(self, data: Rows, rule: tuple[int, int], value: Array) -> Array:
        """`value` times the weight of an edge rule."""
        if rule not in self.weights.edge:
            return value
        return self.semiring.times(value, self.weight(data, self.weights.edge[rule]))

    def weight(self, data: Rows, weight: Any) -> Array:
        if isinstance(weight, Only):
            allowed = data[weight.allowed.position]
            return np.where(allowed, self.weight(data, weight.weight), self.semiring.zero)
        if isinstance(weight, _Place):
            weight = data[weight.position]
        return np.asarray(self.semiring.one if weight is None else weight, self.semiring.dtype)

    def vector(self, count: int, terms: Iterable[tuple[int, Any]]) -> Array:
        total = np.empty((count, self.rules.states), self.semiring.dtype, "F")
        seen = self._add_up(total, (((state,), term) for state, term in terms))
        if len(seen) < self.rules.states:
            total[:, [s for s in range(self.rules.states) if (s,) not in seen]] = self.semiring.zero
        return total

    def matrix(self, count: int, terms: Iterable[tuple[tuple[int, int], Any]]) -> Array:
        shape = count, self.rules.states, self.rules.states
        self._add_up(total := np.full(shape, self.semiring.zero, self.semiring.dtype, "F"), terms)
        return total

    def _add_up(self, total: Any, terms: Iterable[tuple[Any, Any]]) -> set[tuple[int, ...]]:
        """Make each cell the sum of the terms for it. Returns the cells that have any."""
        seen = set()
        for cell, term in terms:
            total[:, *cell] = self.semiring.plus(total[:, *cell], term) if cell in seen else term
            seen.add(cell)
        return seen


def _by_last(rules: Iterable[tuple[int, int, int]], states: int) -> list[list[tuple[int, int]]]:
    into: list[list[tuple[int, int]]] = [[] for _ in range(states)]
    for a, b, c in rules:
        into[c].append((a, b))
    return into
