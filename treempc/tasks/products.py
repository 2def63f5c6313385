"""The product of the values on each path from a root.

It is kept in two forms. A fraction with a power of two never overflows on the way, whichever
stretch of a path is multiplied first. Digits with a power of ten are exact wherever they fit, and
the first form tells where that is.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from treempc import mpc
from treempc.errors import warn
from treempc.mpc.rows import Array
from treempc.problems.accumulation import accumulate_down
from treempc.tasks.result import Result
from treempc.tasks.task import task
from treempc.tree import Tree
from treempc.tree.values import node_numbers

_EXACT_TENS = 22  # the last power of ten that a float holds


@task({"product": "the product of the values on the path from its root"}, "the largest product")
def path_product(tree: Tree) -> Result:
    """Multiply the values from the root down to each node. A missing one counts as 1."""
    values, present, places = node_numbers(tree, missing=None)
    values = values if present is None else mpc.where(present, values, 10**places)
    factors = mpc.map(partial(_factors, places), values)
    exact = accumulate_down(tree.clustering, factors, _multiply, _Product(0.5, 1, 1, 0))
    products = mpc.map(_as_float, exact)
    if (node := mpc.first(abs(products) == np.inf)) is not None:
        message = f"the product down to node {tree.name(node)} is too large for floating point"
        raise tree.error(message, node)
    if values.dtype.kind == "i" and not places:
        if (node := mpc.first(~mpc.map(_fits, exact.digits, products))) is None:
            products = exact.digits
        else:
            message = f"the product down to node {tree.name(node)} is too large for 64-bit integers"
            warn(f"{message}, so all are rounded to floats")
    return Result({"product": products}, mpc.total(np.maximum, products))


class _Product(NamedTuple):
    """fraction · 2^twos, and also digits / 10^tens. The digits wrap around at 64 bits."""

    fraction: Any
    twos: Any
    digits: Any
    tens: Any


def _factors(places: int, values: Array) -> _Product:
    fraction, twos = np.frexp(values / 10.0**places)
    digits, tens = values, np.full(len(values), places, np.int64)
    if values.dtype.kind == "f":
        digits, tens = tens, tens + _EXACT_TENS + 1  # floats have no exact form
    for _ in range(places):
        is_round = digits % 10 == 0
        digits, tens = np.where(is_round, digits // 10, digits), tens - is_round
    return _Product(fraction, twos.astype(np.int64), digits, tens)


def _multiply(a: _Product, b: _Product) -> _Product:
    fraction, twos = np.frexp(a.fraction * b.fraction)
    return _Product(fraction, a.twos + b.twos + twos, a.digits * b.digits, a.tens + b.tens)


def _as_float(product: _Product) -> Array:
    """The nearest float where the digits fit one, so that 0.1 · 0.2 is 0.02."""
    scale = 10.0 ** np.minimum(product.tens, _EXACT_TENS)
    with np.errstate(over="ignore", under="ignore"):
        rounded = np.ldexp(product.fraction, product.twos.clip(-2000, 2000).astype(np.int32))
        is_exact = (product.tens <= _EXACT_TENS) & (abs(rounded) * scale < 2**53)
    return np.where(is_exact, product.digits / scale, rounded) + 0.0  # never -0


def _fits(digits: Array, product: Array) -> Array:
    """Digits that have wrapped are off by a multiple of 2^64."""
    return abs(digits - product) < 2.0**63
