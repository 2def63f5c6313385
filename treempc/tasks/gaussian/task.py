"""The posterior of every node in a linear Gaussian model: Kalman smoothing on a tree."""

from functools import partial

import numpy as np

from treempc import mpc
from treempc.mpc.rows import Array
from treempc.problems import sweeps
from treempc.tasks.gaussian import accuracy, scalar
from treempc.tasks.gaussian.model import read_model
from treempc.tasks.result import Result, at_roots
from treempc.tasks.task import task
from treempc.tree import Tree


@task(
    {
        "mean": "the posterior mean of its state",
        "variance": "the posterior variance, or covariance matrix",
    },
    "both, at the root",
    uses_values=False,
    example="printf 'id,parent,y\\na,,2\\nb,a,1\\n' | treempc solve gaussian",
)
def gaussian(tree: Tree) -> Result:
    """Find each node's hidden state in a linear Gaussian model, given all observations.

    A state is the sum of F·x over the children, plus c + N(0, Q), and may be observed as y = H·x +
    d + N(0, R). The input is a table or JSON with any of the columns F c Q y H d R.
    """
    model, sizes = read_model(tree)
    doubtful = None
    if model.H.shape[1:] == (1, 1):
        nodes = mpc.map(scalar.observed, model)
        mean, variance = sweeps.solve(tree.clustering, scalar.ScalarKalman(), nodes)
    else:
        mean, variance, doubtful = accuracy.posterior(tree.clustering, model)
    if (node := mpc.first(~mpc.map(_is_finite, mean, variance))) is not None:
        message = "is beyond floating point: the model's numbers grow too large or too far apart"
        raise tree.error(f"the posterior of node {tree.name(node)} {message}", node)
    if doubtful is not None:
        raise tree.error(
            f"the posterior of node {tree.name(doubtful)} cannot be found to six digits: the "
            "model's variances are too far apart; narrow the widest Q, or widen the finest R",
            doubtful,
        )
    if sizes is None:
        columns = {"mean": mean, "variance": variance}
        return Result(columns, at_roots(tree, columns))
    most = model.Q.shape[1]
    mean, variance = mpc.map(partial(_as_lists, most), mean, variance)
    columns, beyond = {"mean": mean, "variance": variance}, {}
    if mpc.count(sizes < most):
        beyond = dict(zip(columns, mpc.map(partial(_padding, most), sizes), strict=True))
    roots = at_roots(tree, columns | {"size": sizes})
    value = [_trimmed(**root) for root in roots] if isinstance(roots, list) else _trimmed(**roots)
    return Result(columns, value, beyond)


def _is_finite(mean: Array, variance: Array) -> Array:
    finite = np.isfinite(mean) & np.isfinite(variance)
    return np.asarray(finite.all(axis=tuple(range(1, mean.ndim))))


def _as_lists(most: int, mean: Array, variance: Array) -> tuple[Array, Array]:
    return mean.reshape(-1, most), variance.reshape(-1, most, most)


def _padding(most: int, sizes: Array) -> tuple[Array, Array]:
    """The entries of a mean and of a covariance that a node does not have."""
    beyond = np.arange(most) >= sizes[:, None]
    return beyond, beyond[:, :, None] | beyond[:, None, :]


def _trimmed(mean: list[float], variance: list[list[float]], size: int) -> dict[str, object]:
    return {"mean": mean[:size], "variance": [row[:size] for row in variance[:size]]}
