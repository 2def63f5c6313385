"""A measured trait that drifts along the branches: each node's posterior, and the rate.

Means do not depend on the rate, and variances are proportional to it. So one run at rate 1 gives
everything, and the most likely rate has a closed form.
"""

import math
from functools import partial

import numpy as np

from treempc import mpc
from treempc.errors import InputError, UsageError, quoted
from treempc.mpc import Column
from treempc.problems import sweeps
from treempc.tasks.result import Result, at_roots
from treempc.tasks.task import task
from treempc.tasks.traits import branches
from treempc.tasks.traits.branches import MIN_LENGTH, RATE
from treempc.tasks.traits.motion import Motion, Node
from treempc.tasks.traits.states import TRAIT, is_unobserved, nothing_observed
from treempc.tree import Tree
from treempc.tree.cells.commas import with_points
from treempc.tree.columns import cell_error, column
from treempc.tree.numbers import numbers_of

_LARGEST = 1e60  # an observation over a length is squared, and must still be a float
_LARGEST_RATE = 1e100  # and so must that square over the rate


@task(
    {"mean": "the mean of its trait, given all observations", "variance": "the variance"},
    "the log-likelihood, the rate and the root's mean",
    needs=(TRAIT,),
    takes=(RATE, MIN_LENGTH),
    example="echo '((4:1,6:1):1,9:2);' | treempc solve brownian --trait label",
)
def brownian(tree: Tree, trait: str, rate: float | None, min_length: float | None) -> Result:
    """Estimate a measured trait at every node, under Brownian motion.

    A child is its parent plus N(0, rate·length), and the root has a flat prior. Values are the
    branch lengths. The rate is fitted by maximum likelihood unless --rate gives it.
    """
    if rate is not None and not 1 / _LARGEST_RATE <= rate <= _LARGEST_RATE:
        wanted = f"from {1 / _LARGEST_RATE:g} to {_LARGEST_RATE:g}"
        raise UsageError(f"{RATE.flag} must be {wanted}, not {rate}")
    measured, observed = _measurements(tree, trait)
    lengths = branches.branch_lengths(tree, trait, min_length)
    _require_moderate(tree, measured, "observation")
    _require_moderate(tree, lengths, "branch length")
    site, root = branches.site_tops(tree, lengths), branches.tree_tops(tree)
    _require_apart(tree, observed, site)
    if rate is None:
        branches.require_two_sites(tree, observed, site, root)

    # Counting from each tree's least observation keeps a large offset from costing digits.
    least = tree.backend.full(len(tree), np.inf)
    least = mpc.reduce_by_key(np.minimum, measured, mpc.where(observed, root, -1), least)
    origin = mpc.lookup(least, root)
    nodes = Node(mpc.where(observed, measured - origin, np.nan), lengths)
    found = sweeps.solve(tree.clustering, Motion(), nodes)

    known = origin < np.inf
    count = mpc.count(observed & (site != root))
    squares = mpc.total(np.add, mpc.where(known, found.squares, 0.0))
    log_determinant = mpc.total(np.add, found.log_determinant)
    if rate is None and not (rate := squares / count):
        alike = "all observations" + " of each tree" * (len(tree.clustering.roots) > 1)
        message = f"the fitted rate is 0, as {alike} in {quoted(trait)} are equal"
        raise tree.error(f"{message}; give {RATE.flag}", mpc.first(observed))

    mean = mpc.where(observed, measured, found.mean + origin)
    columns = {"mean": mean, "variance": found.variance * rate}
    deviance = count * math.log(2 * math.pi * rate) + log_determinant + squares / rate
    value = {"log_likelihood": 0 - deviance / 2, "rate": rate, "root": at_roots(tree, mean, ~known)}
    return Result(columns, value, dict.fromkeys(columns, ~known) if mpc.count(~known) else {})


def _measurements(tree: Tree, trait: str) -> tuple[Column, Column]:
    """Each node's number, and whether it has one."""
    cells = column(tree, trait, TRAIT.flag)
    blame = partial(cell_error, tree, trait)

    def error(node: int, fault: str) -> InputError:
        subject = f"the observation {quoted(mpc.row(cells, node))} of node {tree.name(node)}"
        return blame(f"{subject} {fault}", node)

    plain = with_points(cells, tree.decimal_comma, tree.thousands, blame)
    numbers = numbers_of(plain, error, ~mpc.map(is_unobserved, cells))
    observed = tree.backend.full(len(tree), True) if numbers.present is None else numbers.present
    if not mpc.count(observed):
        raise nothing_observed(tree, trait)
    return numbers.floats(), observed


def _require_moderate(tree: Tree, numbers: Column, noun: str) -> None:
    size = abs(numbers)
    if (node := mpc.first((size > _LARGEST) | ((size > 0) & (size < 1 / _LARGEST)))) is not None:
        raise tree.error(
            f"the {noun} {mpc.row(numbers, node):g} of node {tree.name(node)} would take the "
            f"model beyond floating point; sizes must be 0, or {1 / _LARGEST:g} to {_LARGEST:g}",
            node,
        )


def _require_apart(tree: Tree, observed: Column, site: Column) -> None:
    crowd = mpc.histogram(mpc.where(observed, site, -1), len(tree))
    if (crowded := mpc.first(crowd > 1)) is not None:
        there = mpc.positions(observed & (site == crowded))
        first, second = mpc.row(there, 0), mpc.row(there, 1)
        raise tree.error(
            f"the observed nodes {tree.name(first)} and {tree.name(second)} are at distance 0, "
            f"where the trait has no room to vary; {MIN_LENGTH.flag} keeps them apart",
            second,
        )
