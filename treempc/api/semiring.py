"""The caller's semiring, and its checked counterpart inside."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from treempc.api import arrays
from treempc.errors import UsageError
from treempc.mpc.rows import Array
from treempc.problems import semirings


@dataclass(frozen=True)
class Semiring:
    """Elementwise `plus` and `times` on arrays of `dtype`, for `Tree.inside` and `Tree.marginals`.

    Both are associative and commutative, with the identities `zero` and `one`; `times` distributes
    over `plus`, and `zero` times anything is `zero`. It is a `UsageError` if either returns another
    type. A total that outgrows signed integers under + and × is an `InputError`; unsigned integers
    wrap, as in NumPy.

    >>> import numpy as np, treempc
    >>> logarithms = treempc.Semiring(np.logaddexp, np.add, -np.inf, 0, np.float64)
    """

    plus: Callable[[Array, Array], Array]
    times: Callable[[Array, Array], Array]
    zero: Any
    one: Any
    dtype: Any

    @classmethod
    def modulo(cls, modulus: int) -> "Semiring":
        """Counting modulo a number up to 2^62, with no overflow on the way.

        >>> import treempc
        >>> apart = treempc.StateRules(states=2, edge=[(0, 0), (0, 1), (1, 0)])
        >>> star = treempc.from_parents([-1] + [0] * 100)
        >>> star.inside(apart, treempc.Semiring.modulo(1000), {0: 1, 1: 1})[0].tolist()
        [376, 1]
        """
        inner = semirings.modulo(modulus := arrays.integer(modulus, "modulus"))
        plus, times = (partial(_on_residues, each, modulus) for each in (inner.plus, inner.times))
        return cls(plus, times, inner.zero, inner.one, inner.dtype)


def checked(semiring: Semiring) -> semirings.Semiring:
    """The same semiring, if its constants fit its type, refusing results that do not."""
    if np.dtype(semiring.dtype).kind not in "biufc":
        raise UsageError(f"a semiring needs a type of numbers, not {np.dtype(semiring.dtype)}")
    plus, times = (partial(_typed, semiring, name) for name in ("plus", "times"))
    zero, one = (
        arrays.converted(arrays.plain(value, name), semiring.dtype, name).reshape(1)
        for name, value in (("zero", semiring.zero), ("one", semiring.one))
    )
    if (plus(zero, one), times(one, one), times(zero, one)) != (one, one, zero):
        raise UsageError("`zero` must be the identity of `plus`, and `one` that of `times`")
    return semirings.Semiring(plus, times, zero[0], one[0], semiring.dtype)


def _typed(semiring: Semiring, name: str, a: Array, b: Array) -> Array:
    found = getattr(semiring, name)(a, b)
    if found.dtype != semiring.dtype:
        raise UsageError(f"`{name}` returned {found.dtype}, not {np.dtype(semiring.dtype)}")
    return found


def may_wrap(semiring: semirings.Semiring) -> bool:
    """Whether this is plain + and × on signed integers, however they are spelt."""
    if np.dtype(semiring.dtype).kind != "i":
        return False
    most = np.iinfo(semiring.dtype).max
    a, b = np.array([[2, 7, most], [3, 5, most - 1]], semiring.dtype)
    with np.errstate(all="ignore"), suppress(Exception):  # it may not be defined on such numbers
        return bool((semiring.plus(a, b) == a + b).all() and (semiring.times(a, b) == a * b).all())
    return False


def _on_residues(operation: Callable[..., Array], modulus: int, a: Array, b: Array) -> Array:
    return operation(a % modulus, b % modulus)


def _capped(operation: np.ufunc, a: Array, b: Array) -> Array:
    return np.clip(operation(a, b), -1e150, 1e150)


ROUGH = semirings.Semiring(
    partial(_capped, np.add), partial(_capped, np.multiply), 0, 1, np.float64
)
"""Counts that are rounded but never wrap, to hold the exact ones against."""
