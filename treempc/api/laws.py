"""A quick check of the laws of a user's problem, on a few of its real rows.

It cannot prove them. But a wrong identity or composition nearly always shows at once, where
otherwise the answer would depend on the clustering, and be wrong without a sign.
"""

import numpy as np

from treempc.errors import UsageError
from treempc.mpc import rows
from treempc.mpc.rows import Array, Operation, Rows
from treempc.problems.one_hole import OneHole
from treempc.problems.semirings import Semiring

_ROWS = 16


def check_monoid(combine: Operation, identity: Rows, values: Rows) -> None:
    a, b, c = _samples(values)
    unit = rows.each(lambda like, part: np.full_like(like, part), a, identity)
    with np.errstate(all="ignore"):
        ab = combine(a, b)  # in its usual form, as a residue or a divisor is
        _require("`identity` must change nothing", combine(unit, ab), ab)
        _require("`identity` must change nothing", combine(ab, unit), ab)
        left, right = combine(combine(a, b), c), combine(a, combine(b, c))
        _require("`combine` must be associative", left, right, a, b, c)


def check_semiring(semiring: Semiring, weights: list[Array]) -> None:
    """Besides the weights, sums of ones, since a count has no others."""
    plus, times = semiring.plus, semiring.times
    one = np.full(1, semiring.one, semiring.dtype)
    with np.errstate(all="ignore"):
        two = plus(one, one)
        given = np.concatenate([one, two, plus(two, one), *(each[:_ROWS] for each in weights)])
        a, b, c = _samples(times(given, np.full_like(given, one)))
        _require(
            "`zero` must be the identity of `plus`", plus(np.full_like(a, semiring.zero), a), a
        )
        _require("`one` must be the identity of `times`", times(np.full_like(a, one), a), a)
        for name, each in {"plus": plus, "times": times}.items():
            _require(f"`{name}` must commute", each(a, b), each(b, a))
            left, right = each(each(a, b), c), each(a, each(b, c))
            _require(f"`{name}` must be associative", left, right, a, b, c)
        terms = times(a, b), times(a, c)
        _require("`times` must distribute over `plus`", times(a, plus(b, c)), plus(*terms), *terms)


def check_one_hole(problem: OneHole, data: Rows) -> None:
    samples = _samples(data)
    merge, apply, empty = problem.merge, problem.apply, problem.empty(rows.count(samples[0]))
    with np.errstate(all="ignore"):
        f, g, _ = map(problem.function, samples)
        x, y, z = (problem.send(each, empty) for each in samples[::-1])
        for law, one, other in (
            ("`empty` must be the identity of `merge`", merge(empty, x), x),
            ("`empty` must be the identity of `merge`", merge(x, empty), x),
            ("`merge` must be associative", merge(merge(x, y), z), merge(x, merge(y, z))),
            ("`send` must apply a node's `function`", problem.send(samples[0], x), apply(f, x)),
            (
                "apply(hole(left, right), x) must be merge(merge(left, x), right)",
                apply(problem.hole(y, z), x),
                merge(merge(y, x), z),
            ),
            (
                "apply(compose(f, g), x) must be apply(f, apply(g, x))",
                apply(problem.compose(f, g), x),
                apply(f, apply(g, x)),
            ),
        ):
            _require(law, one, other, x, y, z)


def _samples(given: Rows) -> list[Rows]:
    """Three batches, in which each row meets others."""
    size = rows.count(given)
    chosen = np.linspace(0, size - 1, min(size, _ROWS)).astype(np.intp)
    return [rows.take(given, np.roll(chosen, -shift)) for shift in range(3)]


def _require(law: str, one: Rows, other: Rows, *operands: Rows) -> None:
    for ours, theirs, *terms in zip(*map(rows.leaves, (one, other, *operands)), strict=True):
        differ = _differ(ours, theirs, terms).reshape(len(ours), -1).any(axis=1)
        for row in np.flatnonzero(differ)[:1]:
            raise UsageError(
                f"{law}, but on this tree's data one side is {ours[row].tolist()} and the other "
                f"{theirs[row].tolist()}; if both mean the same, give check=False"
            )


def _differ(ours: Array, theirs: Array, terms: list[Array]) -> Array:
    """Floats may differ by rounding, which is relative to the largest number on the way."""
    if ours.dtype.kind not in "fc":
        return ours != theirs
    largest = max(np.abs(each[np.isfinite(each)]).max(initial=0) for each in (ours, theirs, *terms))
    slack = np.finfo(ours.dtype).eps ** (1 / 3) * largest
    return np.abs(ours - theirs) > slack
