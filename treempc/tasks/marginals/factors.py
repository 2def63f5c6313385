"""A model's tables as the logarithmic weights of finite-state rules.

A hidden factor's state is the joint state of its children, so the edge above it weighs one entry
of its table, just as an edge between two variables does. An edge below it only checks one digit.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from treempc import mpc
from treempc.formats.uai.reader import Model
from treempc.mpc import Column
from treempc.mpc.rows import Array
from treempc.problems.rules import StateRules

MOST_STATES = 256
MOST_CELLS = 2**28
"""The limit on nodes times states squared: a path's summary is a square matrix."""

_NEVER, _FREE, _TABLES = range(3)  # two constant cells come before the tables


class Weighted(NamedTuple):
    rules: StateRules
    start: dict[int, Column]
    edge: dict[tuple[int, int], Column]
    constant: float
    """The factors without variables."""


def weigh(model: Model, observed: Column) -> Weighted:
    """`observed` has a state or -1 for each variable."""
    graph, backend = model.graph, model.backend
    radix = mpc.lookup(model.cardinality, graph.variable)
    term, stride, digits = mpc.lookup((graph.term, model.stride, radix), graph.member, (-1, 1, 1))
    begins = mpc.offsets(model.size)
    base, size = mpc.lookup((begins + _TABLES, model.size), term, missing=(0, 0))
    joint = size // digits
    states = mpc.concat(model.cardinality, mpc.window(joint, graph.variables, len(model)))
    most, widest = _checked_states(model, states), mpc.total(np.maximum, model.cardinality)
    cells = mpc.concat(backend.full(1, -np.inf), backend.full(1, 0.0), _merged(model, begins))

    # A factor's state leaves out its parent's digit, which shortens the strides before that one.
    in_factor = graph.parent >= graph.variables
    member, gap = mpc.lookup((graph.member, digits), mpc.where(in_factor, graph.parent, -1), (0, 1))
    stride = mpc.where(graph.member < member, stride // gap, stride)
    layout = in_factor, base, stride, digits, joint
    pairs = [(c, p) for c in range(most) for p in range(most) if min(c, p) < widest]
    what = f"a model of {len(model):,} nodes with up to {most} states"
    backend.require_memory(len(model) * len(pairs) * 8, what)  # the edges' weights alone
    edge = {pair: mpc.lookup(cells, mpc.map(partial(_cell, *pair), *layout)) for pair in pairs}

    leads = graph.leader == backend.arange(len(graph.leader))
    alone, own = mpc.select(leads & (graph.arity == 1), (graph.first, begins + _TABLES))
    unary = backend.full(len(model), -1, np.int64)
    unary = mpc.scatter(own, mpc.lookup(graph.variable, alone), into=unary)
    observed = mpc.concat(observed, backend.full(len(graph.hidden), -1, np.int64))
    start = {}
    for state in range(most):
        allowed = (states > state) & ((observed < 0) | (observed == state))
        cell = mpc.where(allowed, mpc.where(unary < 0, _FREE, unary + state), _NEVER)
        start[state] = mpc.lookup(cells, cell)
    bare = mpc.first(graph.arity == 0)
    constant = 0.0 if bare is None else mpc.row(cells, mpc.row(begins, bare) + _TABLES)
    return Weighted(StateRules(most, pairs), start, edge, constant)


def _checked_states(model: Model, states: Column) -> int:
    most = mpc.total(np.maximum, states)
    if most <= MOST_STATES and len(model) * most**2 <= MOST_CELLS:
        return int(most)
    node, variables = mpc.first(states == most) or 0, model.graph.variables
    if node < variables:
        fault = f"variable {node} has {most} states"
    else:
        factor = mpc.row(model.graph.hidden, node - variables)
        fault = f"all but one of the variables of factor {factor} have {most} joint states"
    limit = min(MOST_STATES, int((MOST_CELLS / len(model)) ** 0.5))
    raise model.error(f"{fault}; in a model of this size, marginals allows {limit}", node)


def _cell(
    child: int,
    parent: int,
    in_factor: Array,
    base: Array,
    stride: Array,
    digits: Array,
    joint: Array,
) -> Array:
    high, low = np.divmod(child, stride)
    entry = base + (high * digits + parent) * stride + low
    entry[(child >= joint) | (parent >= digits)] = _NEVER
    entry[in_factor] = np.where(
        parent // stride[in_factor] % digits[in_factor] == child, _FREE, _NEVER
    )
    return entry


def _merged(model: Model, begins: Column) -> Column:
    """The logarithms of the entries, with each table multiplied into that of its leader."""
    graph, backend, logs = model.graph, model.backend, mpc.map(_log, model.entries)
    if not mpc.count(graph.leader != backend.arange(len(graph.leader))):
        return logs
    first = mpc.where(graph.arity > 0, graph.first, -1)
    head, width = mpc.lookup((graph.variable, model.stride), first, missing=(-1, 1))
    target, leading = mpc.lookup((begins, head), graph.leader)
    width = mpc.where(head == leading, 1, width)  # a table with one column is its own transpose
    own, target, width, height = mpc.lookup(
        (begins, target, width, model.size // width), model.factor
    )
    at = backend.arange(len(logs)) - own
    target = target + at % width * height + at // width
    # Sums of floats depend on their order, and sums of fixed-point numbers do not.
    zeros = backend.full(len(logs), 0, np.int64)
    sums = (mpc.reduce_by_key(np.add, part, target, zeros) for part in mpc.map(_fixed, logs))
    return mpc.map(_floating, *sums)


def _log(entries: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(entries)


def _fixed(logs: Array) -> tuple[Array, ...]:
    never = np.isinf(logs)
    low, high = np.modf(np.where(never, 0, logs) * 2.0**22)
    return tuple(part.astype(np.int64) for part in (never, high, np.rint(low * 2.0**32)))


def _floating(never: Array, high: Array, low: Array) -> Array:
    return np.where(never > 0, -np.inf, (high + low * 2.0**-32) * 2.0**-22)
