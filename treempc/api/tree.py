"""The public tree: one clustering, and all that can be solved on it."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain
from typing import Any, Self, TypeAlias

from numpy.typing import ArrayLike

from treempc import formats, tasks
from treempc.api import arrays, input_labels, results, weights
from treempc.api.files import File
from treempc.api.guards import Guard, Guarded
from treempc.api.input_labels import InputLabels
from treempc.api.options import accepted
from treempc.api.results import Labelling, Result
from treempc.api.semiring import Semiring, checked
from treempc.api.weights import EdgeWeights, StartWeights
from treempc.errors import UsageError
from treempc.formats.output.summary import figures, plain
from treempc.io.chunks import fetched
from treempc.io.output import Outputs
from treempc.mpc import Column, rows
from treempc.mpc.rows import Array, Operation, Rows
from treempc.problems import accumulation, optimum, sweeps, totals
from treempc.problems.one_hole import OneHole
from treempc.problems.rules import StateRules
from treempc.tree import Tree as Forest
from treempc.tree import saved
from treempc.tree.numbers import Numbers

Values: TypeAlias = ArrayLike | Sequence[float | str | None]


class Tree:
    """A clustered forest, made by `read`, `from_parents` or `from_edges`. It never changes.

    Every array that goes in or comes out has a row per node, in the order of `ids`. Each solve
    reuses the clustering, and takes O(1) rounds and linear work and memory. Use a tree from one
    thread at a time. A wrong shape or type of argument is always a `UsageError`.
    """

    _tree: Forest
    _closed = False

    def __init__(self) -> None:
        raise UsageError("make a tree with treempc.read, from_parents or from_edges")

    def __len__(self) -> int:
        return len(self._tree)

    def __repr__(self) -> str:
        return f"<treempc.Tree of {len(self)} nodes>"

    @cached_property
    def ids(self) -> Array:
        """A file's ids as `str` objects, or 0 to n - 1 for a tree made from arrays. Read-only."""
        tree = self._open()
        return results.names(tree.ids) if tree.source else results.frozen(results.cells(tree.ids))

    @cached_property
    def labels(self) -> Array | None:
        """`str` objects, in the formats that have labels. Read-only."""
        labels = self._open().labels
        return None if labels is None else results.names(labels)

    @cached_property
    def parent(self) -> Array:
        """The position of each node's parent, or -1 at a root. Read-only."""
        return results.frozen(results.cells(self._open().parent))

    def solve(
        self,
        task: str,
        values: Values | None = None,
        *,
        mod: int | None = None,
        rules: File | None = None,
        evidence: File | None = None,
        inputs: InputLabels | None = None,
        **options: Any,
    ) -> Result:
        """Run a task of `treempc solve`, with the options of the same names.

        `values` stands in for the tree's own, for this call. To a task about edges, a node's value
        is that of the edge to its parent. Masked entries, `None` and NaN are missing values. Raises
        `InputError` for a value that the task cannot use, or if there is no solution.

        >>> import treempc
        >>> result = treempc.from_parents([-1, 0, 1]).solve("maxis", [2, 3, 2])
        >>> result.value, result["selected"].tolist()
        (4, [True, False, True])
        """
        tree, own = self._open(), tasks.definition(task).options
        if values is not None:
            tree = _with_values(tree, values)
        options |= {"mod": mod, "rules": rules, "evidence": evidence}
        given = accepted(options, lambda: chain(own, tasks.declared_options()))
        if inputs is not None:
            given["inputs"] = input_labels.distributed(inputs, tree)
        found = tasks.solve(task, tree, **given)
        with tree.backend.phase("write"):
            return Result(
                value=plain(found.value),
                columns={
                    name: results.cells(
                        as_floats(column, found.places.get(name)), found.missing.get(name)
                    )
                    for name, column in found.columns.items()
                },
                ids=self.ids if found.ids is None else results.names(found.ids),
                labels=self.labels if found.ids is None else None,
            )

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
    ) -> Array:
        """Entry [v, s] is the total over the labellings of v's subtree in which v ends in state s.

        Weights and cost are as in `optimise`. A weight of `None`, like an edge rule without one,
        is the semiring's `one`. Raises `InputError` for a weight that the semiring cannot hold.

        >>> import numpy as np, treempc
        >>> apart = treempc.StateRules(states=2, edge=[(0, 0), (0, 1), (1, 0)])
        >>> counting = treempc.Semiring(np.add, np.multiply, 0, 1, np.int64)
        >>> treempc.from_parents([-1, 0, 1]).inside(apart, counting, {0: 1, 1: 1}).tolist()
        [[3, 2], [2, 1], [1, 1]]
        """
        return self._total(totals.inside, rules, semiring, start, edge)

    def marginals(
        self,
        rules: StateRules,
        semiring: Semiring,
        start: StartWeights,
        edge: EdgeWeights | None = None,
    ) -> Array:
        """As `inside`, but over the labellings of v's whole tree. The totals are not normalised.

        >>> import numpy as np, treempc
        >>> apart = treempc.StateRules(states=2, edge=[(0, 0), (0, 1), (1, 0)])
        >>> counting = treempc.Semiring(np.add, np.multiply, 0, 1, np.int64)
        >>> treempc.from_parents([-1, 0, 1]).marginals(apart, counting, {0: 1, 1: 1}).tolist()
        [[3, 2], [4, 1], [3, 2]]
        """
        return self._total(totals.marginals, rules, semiring, start, edge)

    def accumulate_up(self, values: Any, combine: Operation, identity: Any) -> Any:
        """For each node, the values of its subtree combined in preorder.

        `values` is an array with a row per node, or a tuple of such, and the result is built alike.
        `combine` takes two batches of rows and returns one, in the same types; overflow is as in
        NumPy. It must be associative, and need not commute. `identity` is one row that changes
        nothing; it is an `InputError` if the values' type cannot hold it.

        >>> import numpy as np, treempc
        >>> treempc.from_parents([-1, 0, 0]).accumulate_up([12, 18, 8], np.gcd, 0)
        array([ 2, 18,  8])
        """
        return self._accumulate(accumulation.accumulate_up, values, combine, identity)

    def accumulate_down(self, values: Any, combine: Operation, identity: Any) -> Any:
        """As `accumulate_up`, but over the path from the root down to each node, both included.

        >>> import numpy as np, treempc
        >>> treempc.from_parents([-1, 0, 1]).accumulate_down([2, 3, 4], np.multiply, 1)
        array([ 2,  6, 24])
        """
        return self._accumulate(accumulation.accumulate_down, values, combine, identity)

    def run(self, problem: OneHole, data: Any) -> Any:
        """Each node's result under a `OneHole` problem; docs/python.md has an example.

        `data` is an array with a row per node, or a tuple of such. Each method sees O(n) rows in
        all, and cannot write to them. Raises `UsageError` if one returns the wrong number of rows,
        or other types than `empty` does for messages, `hole` for functions and `top` for labels.
        """
        if not isinstance(problem, OneHole):
            raise UsageError(f"problem must be an instance of a OneHole subclass, not {problem!r}")
        with self._solving() as tree:
            data = arrays.node_rows(data, len(self), "data")
            guarded = Guarded(problem, rows.take(data, slice(0)))
            table = tree.backend.distribute(data)
            return results.fetched(sweeps.solve(tree.clustering, guarded, table))

    def convert(self, format: str) -> bytes:
        """The tree as `treempc convert --to format` writes it.

        Raises `UsageError` for an unknown format, and `InputError` if it cannot hold this tree.

        >>> import treempc
        >>> treempc.from_parents([-1, 0, 0]).convert("parens").strip()
        b'(()())'
        """
        tree = self._open()
        with tree.backend.phase("write"):
            return b"".join(fetched(formats.write_tree(tree, format).chunks))

    def save_clustering(self, path: str | os.PathLike[str]) -> None:
        """Write what `treempc cluster --save` does, for the argument `clustering` of a later tree.

        The file is replaced only once it is complete. Raises `UsageError` if it cannot be written.
        """
        with Outputs() as outputs:
            outputs.open(os.fsdecode(path)).write(saved.write(self._open().clustering))

    def stats(self) -> dict[str, Any]:
        """What `--stats` saves. Seconds and rounds add up over all that was done with this tree."""
        return plain(figures(self._open()))

    def close(self) -> None:
        """Release threads or workers, as leaving a `with` block does. Results stay valid."""
        self._closed = True
        self._tree.backend.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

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
    ) -> Array:
        with self._solving() as tree:
            inner = checked(semiring)
            given = weights.distributed(tree, rules, start, edge, inner.dtype)
            return results.fetched(total(tree.clustering, rules, inner, *given))

    def _accumulate(
        self, accumulate: Callable[..., Any], values: Any, combine: Operation, identity: Any
    ) -> Rows:
        with self._solving() as tree:
            values = arrays.node_rows(values, len(self), "values")
            identity = arrays.one_row(identity, values, "identity")
            guarded = partial(Guard(values, "`values`"), combine)
            table = tree.backend.distribute(values)
            return results.fetched(accumulate(tree.clustering, table, guarded, identity))


def wrapped(inner: Forest) -> Tree:
    inner.clustering  # noqa: B018 (building it refuses a cycle)
    tree = object.__new__(Tree)
    tree._tree = inner
    return tree


def _with_values(tree: Forest, values: Values) -> Forest:
    column = tree.backend.distribute(arrays.values(values, len(tree), "node"))
    # These values are on no line of the file, so no message may point there.
    return replace(
        tree, values=column, edge_values=None, value_places=None, edge_places=None, clash=None,
        source=None, offsets=None, assumed=False, known_clustering=tree.clustering,
    )  # fmt: skip


def as_floats(column: Column, places: int | None) -> Column:
    return Numbers(column, None, places).floats() if places else column
