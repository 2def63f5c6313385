"""Arithmetic with one hole: whatever surrounds x, the result is (a·x + b) / (c·x + d).

A child negates or inverts its own value as its parent asks, so that siblings only add or multiply,
which is associative. Values travel as fractions, and so nothing fails on a division by zero: the
task finds it afterwards, among the real operands.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from treempc.mpc import rows
from treempc.mpc.rows import Array, Rows
from treempc.problems.one_hole import OneHole
from treempc.tasks.evaluate.arithmetic import Residues, WideFloats

ADDED, SUBTRACTED, FACTOR, DIVISOR = range(4)
_NOTHING, _SUM, _PRODUCT = np.arange(3, dtype=np.int8)

_quietly = np.errstate(all="ignore")  # infinities and NaN are results here, and are checked later


class Operand(NamedTuple):
    role: Rows
    """What the parent does with the node's value."""
    is_constant: Rows
    """Whether the node sends `constant`, whatever its children send."""
    constant: Rows


class _Run(NamedTuple):
    """Some siblings, added or multiplied. `lost` is what rounding has taken from a sum."""

    kind: Array
    top: Rows
    bottom: Rows
    lost: Array


class _Map(NamedTuple):
    kind: Array
    a: Rows
    b: Rows
    c: Rows
    d: Rows


@dataclass(frozen=True)
class Moebius(OneHole):
    """A node's result is the fraction that its children make."""

    numbers: Residues | WideFloats

    def empty(self, count: int) -> _Run:
        return self._run(np.zeros(count, np.int8), self._all(count, 0), self._all(count, 1))

    @_quietly
    def merge(self, left: _Run, right: _Run) -> _Run:
        kind, times = np.maximum(left.kind, right.kind), self.numbers.multiply
        is_product = np.minimum(left.kind, right.kind) == _PRODUCT
        x, y = times(left.top, right.bottom), times(right.top, left.bottom)
        top = _where(is_product, times(left.top, right.top), self.numbers.add(x, y))
        lost = left.lost + right.lost + self.numbers.rounding(x, y) * (kind == _SUM)
        return _Run(kind, top, times(left.bottom, right.bottom), lost)

    def function(self, data: Operand) -> _Map:
        zero, one = self._all(len(data.role), 0), self._all(len(data.role), 1)
        a = _where(data.is_constant, zero, one)
        b = _where(data.is_constant, self.numbers.of(data.constant), zero)
        (a, c), (b, d) = self._cast(data.role, a, zero), self._cast(data.role, b, one)
        return _Map(_kind(data.role), a, b, c, d)

    @_quietly
    def hole(self, left: _Run, right: _Run) -> _Map:
        others = self.merge(left, right)
        top, bottom = self._fraction(others)
        zero, is_product = self._all(len(others.kind), 0), others.kind == _PRODUCT
        a, b = _where(is_product, (top, zero), (bottom, top))
        return _Map(others.kind, a, b, zero, bottom)

    @_quietly
    def compose(self, outer: _Map, inner: _Map) -> _Map:
        a, c = self._times(outer, inner.a, inner.c)
        b, d = self._times(outer, inner.b, inner.d)
        b, d = _where(self._is_constant(outer), (outer.b, outer.d), (b, d))
        zero = self._all(len(outer.kind), 0)
        a, c = _where(self._is_constant(outer), (zero, zero), (a, c))
        return _Map(np.where(outer.kind, outer.kind, inner.kind), a, b, c, d)

    @_quietly
    def apply(self, function: _Map, message: _Run) -> _Run:
        kind = np.where(function.kind, function.kind, message.kind)
        fraction = self._times(function, *self._fraction(message))
        fraction = _where(self._is_constant(function), (function.b, function.d), fraction)
        return self._run(kind, *_where(kind == _PRODUCT, fraction, self.numbers.reduce(*fraction)))

    @_quietly
    def send(self, data: Operand, below: _Run) -> _Run:
        constant = self.numbers.of(data.constant), self._all(len(data.role), 1)
        value = _where(data.is_constant, constant, self.numbers.reduce(*self._fraction(below)))
        return self._run(_kind(data.role), *self._cast(data.role, *value))

    @_quietly
    def result(self, data: Operand, below: _Run, label: Rows) -> Rows:
        top, bottom = self._fraction(below)
        top = _where(below.kind == _NOTHING, self.numbers.of(data.constant), top)
        if isinstance(self.numbers, Residues):
            return top, bottom
        return self.numbers.quotient(top, bottom) + 0.0  # which turns -0 into 0

    def _all(self, count: int, value: int) -> Rows:
        return rows.each(lambda one: one.repeat(count), self.numbers.of(np.array([value])))

    def _run(self, kind: Array, top: Rows, bottom: Rows) -> _Run:
        return _Run(kind, top, bottom, np.zeros_like(rows.leaves(top)[0]))

    def _fraction(self, run: _Run) -> Rows:
        if not run.lost.any():
            return run.top, run.bottom
        return self.numbers.add(run.top, self.numbers.of(run.lost)), run.bottom

    def _cast(self, role: Array, top: Rows, bottom: Rows) -> Rows:
        """The fraction negated or inverted, as its role asks."""
        with np.errstate(all="ignore"):
            top = self.numbers.multiply(top, self.numbers.of(1 - 2 * (role == SUBTRACTED)))
        return _where(role == DIVISOR, (bottom, top), (top, bottom))

    def _times(self, f: _Map, top: Rows, bottom: Rows) -> Rows:
        add, times = self.numbers.add, self.numbers.multiply
        return add(times(f.a, top), times(f.b, bottom)), add(times(f.c, top), times(f.d, bottom))

    def _is_constant(self, function: _Map) -> Array:
        return self.numbers.is_zero(function.a) & self.numbers.is_zero(function.c)


def _kind(role: Array) -> Array:
    return np.where(role >= FACTOR, _PRODUCT, _SUM)


def _where(condition: Array, yes: Rows, no: Rows) -> Rows:
    if not condition.any():
        return no
    return rows.each(lambda a, b: np.where(condition, a, b), yes, no)
