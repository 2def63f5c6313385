"""The maximum of a smooth function, from few calls: each is a pass over the tree."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from treempc.mpc.rows import Array

MOST_STEPS = 200
_NEAR = 1e-4  # two points that are nearer say more about rounding than about the slope
_GOLDEN = (3 - math.sqrt(5)) / 2


class Peak(NamedTuple):
    at: Array
    converged: bool


def on_line(function: Callable[[float], float], start: float, low: float, high: float) -> Peak:
    """A maximum between the bounds, to about 1e-6. The function may level off toward `high`."""
    function = cache(function)
    value, peak = _climb(function, start, low, high)
    if function(high) > value + _noise(value):
        return _climb(function, high, low, high)[1]
    return peak


def _climb(
    function: Callable[[float], float], start: float, low: float, high: float
) -> tuple[float, Peak]:
    """Walk uphill until the way leads down again. Then close in, by parabolas where they help."""
    seen, best, stride, moves = [start], start, 1.0, [math.inf, math.inf]
    for _ in range(MOST_STEPS):
        left = max((x for x in seen if x < best), default=None)
        right = min((x for x in seen if x > best), default=None)
        slack = 0.0
        if right is None and best < high:
            # Short steps, or they would pass over a peak onto the level ground behind it.
            new, slack = min(best + 1, high), _noise(function(best))
        elif left is None and best > low:
            new, stride, slack = max(best - stride, low), 2 * stride, -_noise(function(best))
        elif left is None or right is None:  # at a bound: does the way lead up from there?
            new, slack = best + (0.01 if left is None else -0.01), -_noise(function(best))
            if new in seen:
                return function(best), Peak(np.array([best]), True)
        else:
            vertex, error = _parabola(function, sorted(seen, key=function)[-3:])
            if not left < vertex < right or abs(vertex - best) > moves[-2] / 2:
                vertex, error = math.nan, math.inf
            if error < 1e-6 or right - left < 3 * _NEAR:
                return function(best), Peak(np.array([vertex if error < 1e-6 else best]), True)
            wider = max(left - best, right - best, key=abs)
            move = _GOLDEN * wider if math.isnan(vertex) else vertex - best
            new = best + (move if abs(move) > _NEAR else math.copysign(_NEAR, wider))
            moves.append(abs(new - best))
        seen.append(new)
        if function(new) + slack > function(best):
            best = new
    return function(best), Peak(np.array([best]), False)


def _parabola(function: Callable[[float], float], points: list[float]) -> tuple[float, float]:
    """The top of the parabola through three points, if it has one, and roughly its error."""
    a, b, c = points
    slope = (function(b) - function(a)) / (b - a)
    bend = ((function(c) - function(b)) / (c - b) - slope) / (c - a)
    if not bend < 0:
        return math.nan, math.inf
    vertex = (a + b) / 2 - slope / (2 * bend)
    x, y, z = (abs(vertex - point) for point in points)
    return vertex, (x * y + y * z + z * x) / 6


def in_space(function: Callable[[Array], tuple[float, Array, Array]], start: Array) -> Peak:
    """A maximum by BFGS. `function` gives its value, its slopes, and a guess at its curvatures."""
    at, (value, slopes, curvatures) = start, function(start)
    inverse, share = np.diag(1 / curvatures), 1.0
    for _ in range(MOST_STEPS):
        step = inverse @ slopes
        if step @ slopes <= _noise(value):
            return Peak(at, True)
        step *= share * min(1, 2 / np.abs(step).max())
        new_value, new_slopes, _ = function(at + step)
        if not new_value + _noise(value) > value + 1e-4 * (step @ slopes):
            share /= 3
            continue
        change = slopes - new_slopes
        if (bend := step @ change) > 0:
            turn = np.eye(len(at)) - np.outer(step, change) / bend
            inverse = turn @ inverse @ turn.T + np.outer(step, step) / bend
        else:  # no top is in sight, so go faster
            inverse *= 2
        at, value, slopes, share = at + step, new_value, new_slopes, 1.0
    return Peak(at, False)


def _noise(value: float) -> float:
    """A difference that may be rounding alone."""
    return 1e-12 * (1 + abs(value))
