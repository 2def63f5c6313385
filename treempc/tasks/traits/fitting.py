"""The rate and the frequencies of the F81 model that make the observations most likely.

Every trial runs on the tree's one clustering. For the rate alone, a trial is the upward pass. With
the frequencies it is both passes, which give the slopes in all directions at once.
"""

import math

import numpy as np

from treempc import mpc
from treempc.errors import quoted, warn
from treempc.mpc.rows import Array
from treempc.tasks.traits import search
from treempc.tasks.traits.chain import Node
from treempc.tasks.traits.f81 import F81, Slopes
from treempc.tree import Tree

_FEWEST = 1e-3  # changes expected in the whole tree, at the lowest rate that is tried
_USUAL = 0.1  # changes expected on a branch of the mean length, at the first
_MOST = 100.0  # changes expected on a branch of the geometric mean length, at the highest
_HIGHEST = math.log(1e305)
_VANISHED = 1e-8


def fit(
    tree: Tree,
    nodes: Node,
    names: list[str],
    rate: float | None,
    frequencies: Array,
    free: bool,
) -> tuple[float, Array]:
    """Fit the rate if it is `None`, and the frequencies, from those given, if they are `free`."""
    trials = _Trials(tree, nodes, rate)
    peak = search.Peak(np.array([trials.start]), True)
    if rate is None:
        peak = search.on_line(
            lambda log_rate: trials.value(log_rate, frequencies), trials.start, *trials.bounds
        )
    if free:
        peak = search.in_space(trials.slopes, np.append(peak.at, np.log(frequencies)))
        frequencies = _normalised(peak.at[1:])
    doubts = []
    if not peak.converged:
        doubts.append(f"the fit did not converge in {trials.count} passes; this is its best so far")
    if rate is None:
        low, high = trials.bounds
        rate = math.exp(min(max(peak.at[0], low), high))
        if peak.at[0] <= low:
            doubts.append(f"the fitted rate is at its lower bound, {rate:.3g}: no change is needed")
        if peak.at[0] >= high:
            doubts.append(
                f"the fitted rate is at its upper bound, {rate:.3g}: "
                "relatives are no more alike than strangers, so the states say little of ancestors"
            )
    if free and frequencies.min() < _VANISHED:
        rarest = quoted(names[frequencies.argmin()])
        doubts.append(f"the fitted frequency of {rarest} is at its lower bound, next to 0")
    for doubt in doubts:
        warn(doubt)
    return rate, frequencies


class _Trials:
    """The log-likelihood as a function of log rate and log π. A given rate is both its bounds."""

    def __init__(self, tree: Tree, nodes: Node, rate: float | None) -> None:
        self.tree, self.nodes, self.count, self.best = tree, nodes, 0, -math.inf
        if rate is None:
            lengths = mpc.select((nodes.branch > 0) & (tree.parent >= 0), nodes.branch)
            total = math.log(mpc.total(np.add, lengths))
            typical = mpc.total(np.add, mpc.map(np.log, lengths)) / len(lengths)
            self.start = math.log(_USUAL * len(lengths)) - total
            self.bounds = math.log(_FEWEST) - total, min(math.log(_MOST) - typical, _HIGHEST)
            if self.start >= _HIGHEST:
                raise tree.error("the branches are so short that the rate is beyond floating point")
        else:
            self.start = math.log(rate)
            self.bounds = self.start, self.start

    def value(self, log_rate: float, frequencies: Array) -> float:
        model = F81.of(math.exp(log_rate), frequencies)
        return self._reported(model.log_likelihood(self.tree.clustering, self.nodes))

    def slopes(self, at: Array) -> tuple[float, Array, Array]:
        """As `search.in_space` wants it. The curvatures are those that make its first step EM's."""
        low, high = self.bounds
        frequencies = _normalised(at[1:])
        model = Slopes.of(math.exp(min(max(at[0], low), high)), frequencies)
        value, shares = model.solve(self.tree.clustering, self.nodes)
        by_speed, draws = (np.array(mpc.total(np.add, share)) for share in shares)
        same = frequencies @ frequencies  # through this, the frequencies change the speed too
        by_frequency = draws - frequencies * draws.sum()
        by_frequency += by_speed * 2 * frequencies * (frequencies - same) / (1 - same)
        is_held = at[0] >= high if by_speed > 0 else at[0] <= low
        slopes = np.append(0 if is_held else by_speed, by_frequency)
        return self._reported(value), slopes, draws.sum() * np.append(1, frequencies)

    def _reported(self, value: float) -> float:
        self.count, self.best = self.count + 1, max(self.best, value)
        self.tree.backend.report(f"fit, pass {self.count}: log-likelihood {self.best:.3f}")
        return value


def _normalised(logs: Array) -> Array:
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()
