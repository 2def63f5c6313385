"""Belief propagation: each variable's distribution given the evidence, as inside times outside."""

from functools import partial

import numpy as np

from treempc import mpc
from treempc.errors import InputError, UsageError
from treempc.formats.uai.reader import Model
from treempc.io.source import Source
from treempc.mpc import Column
from treempc.mpc.rows import Array
from treempc.options import FILE, Option
from treempc.problems import totals
from treempc.problems.semirings import LOG
from treempc.tasks.marginals import evidence as evidence_file
from treempc.tasks.marginals.evidence import Evidence
from treempc.tasks.marginals.factors import weigh
from treempc.tasks.result import Result
from treempc.tasks.task import task
from treempc.tree import Tree

EVIDENCE = Option[Source](
    "evidence", "A UAI evidence file for marginals.", FILE, content=evidence_file.of_mapping
)


@task(
    {"probabilities": "a list, with one for each of the variable's states"},
    "the natural logarithm of the evidence's total weight",
    takes=(EVIDENCE,),
    prefers="uai",
    uses_values=False,
    alone=True,
    example="echo 'MARKOV 2 2 2 1 2 0 1 4 1 2 3 4' | treempc solve marginals",
)
def marginals(tree: Tree, evidence: Source | None) -> Result:
    """Give each variable of a UAI model its distribution, given the evidence.

    The factor graph must be a forest. There is a row per variable.
    """
    if not isinstance(tree, Model):
        raise UsageError(f"marginals needs a model (--from uai), not {tree.described}")
    variables, cardinality = tree.graph.variables, tree.cardinality
    seen = None if evidence is None else evidence_file.read(evidence, cardinality)
    observed = tree.backend.full(variables, -1, np.int64) if seen is None else seen.state
    rules, start, edge, constant = weigh(tree, observed)
    if constant == LOG.zero:
        zero = mpc.first((tree.entries == 0) & mpc.lookup(tree.graph.arity == 0, tree.factor))
        factor = mpc.row(tree.factor, zero or 0)
        assert tree.source is not None
        message = f"every assignment has weight 0, since factor {factor} is the constant 0"
        raise tree.source.error(message, mpc.row(tree.scope_offsets, factor))
    weights = totals.marginals(tree.clustering, rules, LOG, start, edge)
    if mpc.count(mpc.map(_impossible, weights)):
        raise _no_state(tree, totals.inside(tree.clustering, rules, LOG, start, edge), seen)
    widest = mpc.total(np.maximum, cardinality)
    probabilities, total, beyond = mpc.map(
        partial(_normalise, widest), mpc.window(weights, 0, variables), cardinality
    )
    is_root = mpc.window(tree.parent, 0, variables) < 0
    return Result(
        {"probabilities": probabilities},
        constant + mpc.total(np.add, mpc.select(is_root, total)),
        missing={"probabilities": beyond} if mpc.count(cardinality < widest) else {},
        ids=tree.backend.arange(variables),
    )


def _normalise(widest: int, logs: Array, cardinality: Array) -> tuple[Array, Array, Array]:
    peak = logs.max(axis=1)
    weights = np.exp(logs[:, :widest] - peak[:, None])
    total = weights.sum(axis=1)
    return weights / total[:, None], peak + np.log(total), np.arange(widest) >= cardinality[:, None]


def _impossible(logs: Array) -> Array:
    return logs.max(axis=1) == LOG.zero


def _no_state(model: Model, inside: Column, seen: Evidence | None) -> InputError:
    """The error at a lowest node that can be in no state, which is always a variable."""
    dead = mpc.map(_impossible, inside)
    variable = mpc.first(dead & ~mpc.occurs(mpc.where(dead, model.parent, -1), len(dead))) or 0
    fault = f"no state of variable {variable} has a weight above 0"
    if seen is None or not mpc.count(seen.state >= 0):
        return model.error(f"every assignment has weight 0: {fault}", variable)
    state, offset = mpc.row((seen.state, seen.offsets), variable)
    if state < 0:
        return model.error(f"the evidence is impossible: given it, {fault}", variable)
    message = f"the evidence is impossible: variable {variable} cannot be in state {state}"
    return seen.source.error(message, offset)
