"""The value of every subexpression, modulo a number or in floating point.

A composed map can lose to cancellation what step-by-step evaluation keeps. So in floating point a
second run recomputes each node from its children alone. A node that disagrees becomes a constant,
which no map reaches across, and the two runs are repeated.
"""

from functools import partial

import numpy as np

from treempc import mpc
from treempc.errors import UsageError
from treempc.mpc import Column
from treempc.mpc.rows import Array
from treempc.problems import modular, sweeps
from treempc.problems.traversal import traverse
from treempc.tasks.evaluate.arithmetic import Residues, WideFloats, is_prime
from treempc.tasks.evaluate.moebius import DIVISOR, FACTOR, Moebius, Operand
from treempc.tasks.evaluate.operands import node_error, operands
from treempc.tasks.result import Result, at_roots
from treempc.tasks.task import MOD, task
from treempc.tree import Tree

_WITNESS = 2_147_483_579  # a prime, modulo which the powers of 2 take long to repeat
_FINE, _OVERFLOW, _ZERO_DIVISOR, _DISAGREES = range(4)


@task(
    {"value": "the value of its subexpression"},
    "the value at the root; for a forest, a list",
    takes=(MOD,),
    prefers="infix",
    example="echo '1 + 2*(3 - 4)' | treempc solve evaluate",
)
def evaluate(tree: Tree, mod: int | None) -> Result:
    """Evaluate an expression of numbers and + - * /, in floating point or exactly with --mod.

    It reads infix, s-expressions, or any tree whose values or labels are numbers and operators.
    """
    values = _floating(tree) if mod is None else _modulo(tree, mod)
    return Result({"value": values}, at_roots(tree, values))


def _modulo(tree: Tree, mod: int) -> Column:
    modular.require_modulus(mod)
    data, numbers = operands(tree, mod), Residues(mod)
    if not is_prime(mod) and mpc.count(data.role == DIVISOR):
        raise UsageError(f"the expression divides, so --mod must be a prime, and {mod} is not")
    top, bottom = sweeps.solve(tree.clustering, Moebius(numbers), data)
    if (node := _earliest(tree, (data.role == DIVISOR) & (top == 0))) is not None:
        raise _division_by_zero(tree, node, f"0 modulo {mod}")
    return mpc.map(numbers.quotient, top, bottom)


def _floating(tree: Tree) -> Column:
    given, size = operands(tree, None), len(tree)
    solve = partial(sweeps.solve, tree.clustering, Moebius(WideFloats()))
    data, everywhere = given, tree.backend.full(size, True)
    tolerance, truly_zero = size * 2.0**-50, None
    attempts = min(max(1_000_000 // size, 8), 400)  # nearly every expression takes one
    for _ in range(attempts):
        values = mpc.where(data.is_constant, data.constant, solve(data)) + 0.0
        again = solve(Operand(given.role, everywhere, values))
        terms = mpc.where(given.role < FACTOR, mpc.map(_magnitude, values), 0.0)
        noise = tolerance * mpc.reduce_by_key(
            np.maximum, terms, tree.parent, mpc.map(_magnitude, again)
        )
        # Rounding can leave a trace of a sum that is exactly 0, which a division would blow up.
        cancelled = (again != 0) & (abs(again) < noise)
        if truly_zero is None and mpc.count(cancelled):
            truly_zero = _exact_zeros(tree, given)
        if truly_zero is not None:
            vanishes = truly_zero & (abs(again) < noise)
            again, noise = mpc.where(vanishes, 0.0, again), mpc.where(vanishes, 0.0, noise)
        fault = mpc.map(_fault, given.role, values, again, noise)
        if (node := _earliest(tree, fault != _FINE)) is None:
            return values
        if mpc.row(fault, node) == _ZERO_DIVISOR:
            is_exact = mpc.row(_exact_zeros(tree, given), node)
            raise _division_by_zero(tree, node, "0" if is_exact else "rounded to 0")
        if mpc.row(fault, node) == _OVERFLOW:
            message = f"overflow at node {tree.name(node)}: its value is beyond ±1.8e308"
            raise node_error(tree, f"{message}; --mod P is exact at any size", node)
        pinned = (data.is_constant | (fault == _DISAGREES)) & mpc.map(np.isfinite, again)
        data = Operand(given.role, pinned, mpc.where(pinned, again, 0.0))
    assert node is not None
    message = f"node {tree.name(node)} is too sensitive to rounding to be evaluated in parallel"
    raise node_error(tree, f"{message} in floating point; --mod P is exact", node)


def _magnitude(values: Array) -> Array:
    return np.where(np.isfinite(values), np.abs(values), 0.0)


@np.errstate(all="ignore")
def _fault(role: Array, values: Array, again: Array, noise: Array) -> Array:
    agrees = np.abs(values - again) <= noise + 1e-320
    agrees &= (role != DIVISOR) | ((values == 0) == (again == 0))
    faults = [~np.isfinite(again), ~agrees, (role == DIVISOR) & (values == 0)]
    return np.select(faults, [_OVERFLOW, _DISAGREES, _ZERO_DIVISOR], _FINE)


def _exact_zeros(tree: Tree, given: Operand) -> Column:
    """The nodes that are 0 modulo a large prime, as one that is 0 without any rounding must be."""
    data = given._replace(constant=mpc.map(_float_residues, given.constant))
    top, bottom = sweeps.solve(tree.clustering, Moebius(Residues(_WITNESS)), data)
    return (top == 0) & (bottom != 0)


def _float_residues(values: Array) -> Array:
    mantissa, exponent = np.frexp(values)
    exponents, which = np.unique(exponent - 53, return_inverse=True)
    powers = np.array([pow(2, each, _WITNESS) for each in exponents.tolist()], np.int64)
    return (mantissa * 2.0**53).astype(np.int64) % _WITNESS * powers[which] % _WITNESS


def _earliest(tree: Tree, faulty: Column) -> int | None:
    """The first that left-to-right evaluation meets. Later faults may be mere echoes of it."""
    if not mpc.count(faulty):
        return None
    walk = traverse(tree.clustering)
    turn = mpc.where(faulty, walk.preorder - walk.depth + walk.size, len(tree) + 1)
    return mpc.first(turn == mpc.total(np.minimum, turn))


def _division_by_zero(tree: Tree, divisor: int, zero: str) -> Exception:
    node = mpc.row(tree.parent, divisor)
    message = f"division by zero at node {tree.name(node)}: its operand, node {tree.name(divisor)},"
    return node_error(tree, f"{message} is {zero}", node)
