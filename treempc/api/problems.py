"""The part of the public tree that solves the caller's own problems."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from treempc.api import arrays, laws, results, weights
from treempc.api.guards import Guard, Guarded
from treempc.api.results import Labelling
from treempc.api.semiring import ROUGH, Semiring, checked, may_wrap
from treempc.api.weights import EdgeWeights, StartWeights
from treempc.errors import InputError, UsageError, wrong_call
from treempc.mpc import rows
from treempc.mpc.rows import Array, Operation, Rows
from treempc.problems import accumulation, optimum, sweeps, totals
from treempc.problems.one_hole import OneHole
from treempc.problems.rules import StateRules
from treempc.problems.states import Only
from treempc.tree import Tree as Forest


class Solver:
    """`Tree` inherits these methods."""

    _tree: Forest
    _closed = False

    def __len__(self) -> int:
        return len(self._tree)

    def optimise(
        self, rules: StateRules, start: StartWeights, edge: EdgeWeights | None = None
    ) -> Labelling:
        """The labelling of greatest weight that obeys `rules`. To minimise, negate the weights.

        A node may start only in the states of `start`. An edge rule weighs 0 unless it is in
        `edge`. A weight is a number, an array with one for each node or for the edge above it, or
        `Only(mask, weight)`, which forbids the choice where the mask is false. Integers are exact.
        Raises `InputError`, naming a node, if there is no such labelling. With s states, a node
        costs up to s³ steps and s² words.

        >>> import treempc
        >>> apart = treempc.StateRules(states=2, edge=[(0, 0), (0, 1), (1, 0)])
        >>> treempc.from_parents([-1, 0, 1]).optimise(apart, {0: 0, 1: [2, 5, 2]}).state
        array([0, 1, 0])
        """
        with self._solving() as tree:
            start_weights, edge_weights = weights.distributed(tree, rules, start, edge)
            try:
                best = optimum.optimise(tree.clustering, rules, start_weights, edge_weights)
            except optimum.InfeasibleError as error:
                message = f"no labelling obeys the rules, as shows at node {tree.name(error.node)}"
                raise tree.error(message, error.node) from None
            state, gives = results.cells(best.state), results.cells(best.gives)
            return Labelling(value=best.value, state=state, gives=gives)

    def inside(
        self,
        rules: StateRules,
        semiring: Semiring,
        start: StartWeights,
        edge: EdgeWeights | None = None,
        *,
        check: bool = True,
    ) -> Array:
        """Entry [v, s] is the total over the labellings of v's subtree in which v ends in state s.

        Weights and cost are as in `optimise`. A weight of `None`, like an edge rule without one,
        is the semiring's `one`. Raises `InputError` for a weight that the semiring cannot hold.
        With `check`, the laws are tried on a few weights first, and integers watched for overflow.

        >>> import numpy as np, treempc
        >>> apart = treempc.StateRules(states=2, edge=[(0, 0), (0, 1), (1, 0)])
        >>> counting = treempc.Semiring(np.add, np.multiply, 0, 1, np.int64)
        >>> treempc.from_parents([-1, 0, 1]).inside(apart, counting, {0: 1, 1: 1}).tolist()
        [[3, 2], [2, 1], [1, 1]]
        """
        return self._total(totals.inside, rules, semiring, start, edge, check)

    def marginals(
        self,
        rules: StateRules,
        semiring: Semiring,
        start: StartWeights,
        edge: EdgeWeights | None = None,
        *,
        check: bool = True,
    ) -> Array:
        """As `inside`, but over the labellings of v's whole tree. The totals are not normalised.

        >>> import numpy as np, treempc
        >>> apart = treempc.StateRules(states=2, edge=[(0, 0), (0, 1), (1, 0)])
        >>> counting = treempc.Semiring(np.add, np.multiply, 0, 1, np.int64)
        >>> treempc.from_parents([-1, 0, 1]).marginals(apart, counting, {0: 1, 1: 1}).tolist()
        [[3, 2], [4, 1], [3, 2]]
        """
        return self._total(totals.marginals, rules, semiring, start, edge, check)

    def accumulate_up(
        self, values: Any, combine: Operation, identity: Any, *, check: bool = True
    ) -> Any:
        """For each node, the values of its subtree combined in preorder.

        `values` is an array with a row per node, or a tuple of such, and the result is built alike.
        `combine` takes two batches of rows and returns one, in the same types; overflow is as in
        NumPy. It must be associative, and need not commute. `identity` is one row that changes
        nothing; it is an `InputError` if the values' type cannot hold it. With `check`, these laws
        are tried on a few values first, and a broken one is a `UsageError`.

        >>> import numpy as np, treempc
        >>> treempc.from_parents([-1, 0, 0]).accumulate_up([12, 18, 8], np.gcd, 0)
        array([ 2, 18,  8])
        """
        return self._accumulate(accumulation.accumulate_up, values, combine, identity, check)

    def accumulate_down(
        self, values: Any, combine: Operation, identity: Any, *, check: bool = True
    ) -> Any:
        """As `accumulate_up`, but over the path from the root down to each node, both included.

        >>> import numpy as np, treempc
        >>> treempc.from_parents([-1, 0, 1]).accumulate_down([2, 3, 4], np.multiply, 1)
        array([ 2,  6, 24])
        """
        return self._accumulate(accumulation.accumulate_down, values, combine, identity, check)

    def run(self, problem: OneHole, data: Any, *, check: bool = True) -> Any:
        """Each node's result under a `OneHole` problem; docs/python.md has an example.

        `data` is an array with a row per node, or a tuple of such. Each method sees O(n) rows in
        all, and cannot write to them. Raises `UsageError` if one returns the wrong number of rows,
        or other types than `empty` does for messages, `hole` for functions and `top` for labels.
        With `check`, the laws are tried on a few rows of `data` first.
        """
        if not isinstance(problem, OneHole):
            raise UsageError(f"problem must be an instance of a OneHole subclass, not {problem!r}")
        with self._solving() as tree:
            data = arrays.node_rows(data, len(self), "data")
            guarded = Guarded(problem, rows.take(data, slice(0)))
            if check:
                laws.check_one_hole(guarded, data)
            table = tree.backend.distribute(data)
            return results.fetched(sweeps.solve(tree.clustering, guarded, table))

    def _open(self) -> Forest:
        if self._closed:
            raise UsageError("the tree is closed")
        return self._tree

    @contextmanager
    def _solving(self) -> Iterator[Forest]:
        with self._open().backend.phase("solve"):
            yield self._tree

    def _total(
        self,
        total: Callable[..., Any],
        rules: StateRules,
        semiring: Semiring,
        start: StartWeights,
        edge: EdgeWeights | None,
        check: bool,
    ) -> Array:
        with self._solving() as tree:
            with wrong_call("semiring must be a Semiring of two functions and a NumPy type"):
                inner = checked(semiring)
            given = weights.distributed(tree, rules, start, edge, inner.dtype)
            if check:
                plain = (w.weight if isinstance(w, Only) else w for w in start.values())
                laws.check_semiring(
                    inner, [np.array(w, inner.dtype).ravel() for w in plain if w is not None]
                )
            found = results.fetched(total(tree.clustering, rules, inner, *given))
            if check and may_wrap(inner):
                given = weights.distributed(tree, rules, start, edge, ROUGH.dtype, exactly=False)
                rough = results.fetched(total(tree.clustering, rules, ROUGH, *given))
                wrapped = np.abs(rough - found) > np.iinfo(found.dtype).max
                for node, state in np.argwhere(wrapped)[:1]:
                    raise InputError(
                        f"the total of node {tree.name(node)} in state {state} outgrows "
                        f"{found.dtype}; count with Semiring.modulo, or in floats"
                    )
            return found

    def _accumulate(
        self,
        accumulate: Callable[..., Any],
        values: Any,
        combine: Operation,
        identity: Any,
        check: bool,
    ) -> Rows:
        with self._solving() as tree:
            values = arrays.node_rows(values, len(self), "values")
            identity = arrays.one_row(identity, values, "identity")
            guarded = partial(Guard(values, "`values`"), combine)
            if check:
                with wrong_call("combine must be a function of two batches of rows"):
                    laws.check_monoid(guarded, identity, values)
            table = tree.backend.distribute(values)
            return results.fetched(accumulate(tree.clustering, table, guarded, identity))
