"""The best labelling under finite-state rules: weights go up, and choices come down.

The label of an edge is the partial state that the child gives its parent. Each step down picks a
rule that achieves the label above it. Among equally good rules the first wins, on every backend.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from treempc import mpc
from treempc.engine.clustering import Clustering
from treempc.errors import InputError
from treempc.mpc import Column
from treempc.mpc.rows import Array, Rows
from treempc.problems import sweeps
from treempc.problems.exact import magnitude, require_summable
from treempc.problems.rules import StateRules
from treempc.problems.semirings import max_plus
from treempc.problems.states import Inside, Only, Weight, Weights


class Optimum(NamedTuple):
    state: Column
    """Each node's final state."""
    gives: Column
    """The partial state that it gives its parent; at a root, its final state."""
    values: Column
    """The weight of each tree, in the order of the roots."""

    @property
    def value(self) -> int | float:
        return mpc.total(np.add, self.values)


class InfeasibleError(InputError):
    """No labelling obeys the rules. `node` is a lowest node at which that shows."""

    node: int


def optimise(
    clustering: Clustering,
    rules: StateRules,
    start: Mapping[int, Weight],
    edge: Mapping[tuple[int, int], Weight] | None = None,
) -> Optimum:
    """A labelling of the greatest total weight. To minimise, negate the weights.

    A node may only start in the states of `start`. An edge rule weighs 0 unless it is in `edge`,
    where a column gives the weight for the edge above each node.
    """
    with clustering.backend.phase("solve"):
        edge, nodes = edge or {}, len(clustering.parent)
        bound = _bound(list(start.values()), nodes) + _bound(list(edge.values()), nodes)
        require_summable(bound)
        weights, data = Weights.gather(clustering, rules, start, edge)
        problem, values = _Best(rules, max_plus(bound), weights), []
        if problem.semiring.dtype == np.float32:  # half as much to move to the clusters
            data = tuple(c.astype(np.float32) if c.dtype.itemsize > 4 else c for c in data)

        def choose(summaries: Column) -> Column:
            state, value = mpc.map(problem.accept, summaries)
            if (tree := mpc.first(value == problem.semiring.zero)) is not None:
                raise _infeasible(clustering, problem, data, mpc.row(clustering.roots, tree))
            values.append(value.astype(np.int64) if isinstance(bound, int) else value)
            return state

        state, gives = mpc.map(_halves, sweeps.solve(clustering, problem, data, top=choose))
        return Optimum(state, gives, values[0])


def _bound(weights: Sequence[Weight], nodes: int) -> int | float:
    """The most that one of these weights per node can add up to, in absolute value."""
    plain = [weight.weight if isinstance(weight, Only) else weight for weight in weights]
    columns = {id(weight): weight for weight in plain if isinstance(weight, Column)}
    numbers = [abs(weight) for weight in plain if not isinstance(weight, Column | None)]
    bound = (
        nodes * max(numbers, default=0) * (1.0 if any(isinstance(x, float) for x in numbers) else 1)
    )
    if columns:  # minus the absolute value, which unlike the absolute value cannot overflow
        bound += magnitude(reduce(lambda a, b: mpc.minimum(-abs(a), -abs(b)), columns.values()))
    return bound


def _infeasible(clustering: Clustering, inside: Inside, data: Rows, root: int) -> InfeasibleError:
    dead = sweeps.solve(clustering, _Dead(inside.rules, inside.semiring, inside.weights), data)
    has_dead_child = mpc.occurs(mpc.where(dead, clustering.parent, -1), len(dead))
    lowest = mpc.first(dead & ~has_dead_child)
    node = root if lowest is None else lowest
    error = InfeasibleError(f"no labelling obeys the rules, as shows at node {node}")
    error.node = node
    return error


class _Dead(Inside):
    """Whether a node's subtree allows its parent nothing at all."""

    def result(self, data: Rows, below: Array, label: Rows) -> Array:
        return (self.send(data, below) == self.semiring.zero).all(axis=1)


@dataclass(frozen=True)
class _Best(Inside):
    def accept(self, final: Array) -> tuple[Array, Array]:
        """The best final state for each root, and its weight."""
        accepted = np.array(self.rules.accepted, np.int16)
        return accepted[final[:, accepted].argmax(axis=1)], final[:, accepted].max(axis=1)

    @property
    def _splits(self) -> bool:
        return self.rules.merge is not None

    def split(self, left: Array, right: Array, label: Array) -> tuple[Array, Array]:
        if not self._splits:
            return label, label
        options, (lefts, rights, _) = self._merge_options
        if len(options) == 1:
            rule = options[0].take(label)
        else:
            times, rules = self.semiring.times, [option.take(label) for option in options]
            rule = _best(rules, [times(_at(left, lefts[r]), _at(right, rights[r])) for r in rules])
        return lefts.take(rule), rights.take(rule)

    def descend(self, function: Array, below: Array, label: Array) -> Array:
        weights = self.semiring.times(function[np.arange(len(label)), label], below)
        return weights.argmax(axis=1).astype(np.int16)

    def _visit(self, data: Rows, below: Array, label: Array) -> tuple[Rows, Array]:
        start = self.start(data)
        final, (options, (children, _)) = self.merge(start, below), self._edge_options
        wanted = label.astype(np.intp)
        if self.weights.edge:
            rules = [option.take(wanted) for option in options]
            scores = [self.crossing(data, (c, p), final[:, c]) for c, p in self.rules.edge]
            by_rule = np.array(scores).T
            state = children.take(_best(rules, [_at(by_rule, r) for r in rules]))
        else:
            states = [option.take(wanted) for option in children.take(options)]
            state = _best(states, [_at(final, each) for each in states])
        state[data[0]] = label[data[0]]
        both = state.astype(np.int32) << 16 | label  # one column is moved faster than two
        return both, self.split(start, below, state)[1]

    def _pin(self, message: Array, label: Array) -> Array:
        # Otherwise a tie could be broken one way in this cluster, and another way below its hole.
        chosen = np.arange(self.rules.states)[:, None] == label
        return np.where(chosen.T, message, self.semiring.zero)

    @cached_property
    def _merge_options(self) -> tuple[Array, Array]:
        return _options(self.rules.merges, self.rules.states)

    @cached_property
    def _edge_options(self) -> tuple[Array, Array]:
        return _options(self.rules.edge, self.rules.states)


def _halves(both: Array) -> tuple[Array, Array]:
    return (both >> 16).astype(np.int16), both.astype(np.int16)


def _options(rules: Sequence[Any], states: int) -> tuple[Array, Array]:
    """Entry [j, s] is the j-th rule that yields state s, or else the last one; then the rules."""
    yielding: list[list[int]] = [[] for _ in range(states)]
    for number, rule in enumerate(rules):
        yielding[rule[-1]].append(number)
    most = max(map(len, yielding))
    padded = [own + (own[-1:] or [0]) * (most - len(own)) for own in yielding]
    return np.array(padded, np.intp).T.copy(), np.array(rules, np.int16).T.copy()


def _at(vectors: Array, state: Array) -> Array:
    """One entry of each row."""
    index = np.multiply(state, len(vectors), dtype=np.intp)
    index += np.arange(len(vectors))
    return vectors.ravel("F").take(index)


def _best(rules: list[Array], scores: list[Array]) -> Array:
    """For each row, the first of its rules with the highest score."""
    chosen, best = rules[0], scores[0]
    for rule, score in zip(rules[1:], scores[1:], strict=True):
        chosen, best = chosen + (rule - chosen) * (score > best), np.maximum(best, score)
    return chosen
