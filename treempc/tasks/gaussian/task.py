"""The posterior of every node in a linear Gaussian model: Kalman smoothing on a tree."""

from functools import partial

import numpy as np

from treempc import mpc
from treempc.mpc.rows import Array, each
from treempc.problems import sweeps
from treempc.tasks.gaussian.kalman import Kalman, Node, ScalarKalman
from treempc.tasks.gaussian.model import Model, read_model
from treempc.tasks.result import Result, at_roots
from treempc.tasks.task import task
from treempc.tree import Tree


@task(
    {
        "mean": "the posterior mean of its state",
        "variance": "the posterior variance, or covariance matrix",
    },
    "both, at the root",
    example="printf 'id,parent,y\\na,,2\\nb,a,1\\n' | treempc solve gaussian",
)
def gaussian(tree: Tree) -> Result:
    """Find each node's hidden state in a linear Gaussian model, given all observations.

    A state is the sum of F·x over the children, plus c + N(0, Q), and may be observed as y = H·x +
    d + N(0, R). The input is a table or JSON with any of the columns F c Q y H d R.
    """
    model, sizes = read_model(tree)
    problem = Kalman(model.Q.shape[1])
    if sizes is None:
        problem, model = ScalarKalman(), mpc.map(_scalars, model)
    nodes = Node(mpc.map(problem.observe, *model[1:]), model.F)
    mean, variance = sweeps.solve(tree.clustering, problem, nodes)
    if (node := mpc.first(~mpc.map(_is_finite, mean, variance))) is not None:
        message = "is beyond floating point: the model's numbers grow too large or too far apart"
        raise tree.error(f"the posterior of node {tree.name(node)} {message}", node)
    if sizes is None:
        columns = {"mean": mean, "variance": variance}
        return Result(columns, at_roots(tree, columns))
    columns = {"mean": mpc.map(_vectors, mean), "variance": variance}
    beyond = {}
    if mpc.count(sizes < problem.size):
        beyond = dict(zip(columns, mpc.map(partial(_padding, problem.size), sizes), strict=True))
    roots = at_roots(tree, columns | {"size": sizes})
    value = [_trimmed(**root) for root in roots] if isinstance(roots, list) else _trimmed(**roots)
    return Result(columns, value, beyond)


def _scalars(model: Model) -> Model:
    return each(np.ravel, model)


def _is_finite(mean: Array, variance: Array) -> Array:
    finite = np.isfinite(mean) & np.isfinite(variance)
    return np.asarray(finite.all(axis=tuple(range(1, mean.ndim))))


def _vectors(matrices: Array) -> Array:
    return matrices[:, :, 0]


def _padding(most: int, sizes: Array) -> tuple[Array, Array]:
    """The entries of a mean and of a covariance that a node does not have."""
    beyond = np.arange(most) >= sizes[:, None]
    return beyond, beyond[:, :, None] | beyond[:, None, :]


def _trimmed(mean: list[float], variance: list[list[float]], size: int) -> dict[str, object]:
    return {"mean": mean[:size], "variance": [row[:size] for row in variance[:size]]}
