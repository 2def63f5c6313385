"""A user's problem that breaks its laws, or whose count wraps, is refused."""

import numpy as np
import pytest

import treempc
from treempc import InputError, Semiring, UsageError, from_parents

APART = treempc.StateRules(states=2, edge=[(0, 0), (0, 1), (1, 0)])
COUNTING = Semiring(np.add, np.multiply, 0, 1, np.int64)
PATH = [-1, 0, 1, 2]


class Affine(treempc.OneHole):
    def empty(self, count):
        return np.zeros(count)

    def merge(self, left, right):
        return left + right

    def function(self, data):
        return data, data + 1

    def hole(self, left, right):
        return np.ones_like(left), left + right

    def compose(self, outer, inner):
        return outer[0] * inner[0], self.apply(outer, inner[1])

    def apply(self, function, message):
        return function[0] * message + function[1]


@pytest.mark.parametrize(
    ("method", "wrong"),
    [
        ("empty", lambda self, count: np.ones(count)),
        ("compose", lambda self, outer, inner: Affine.compose(self, inner, outer)),
        ("hole", lambda self, left, right: (np.ones_like(left), left)),
        ("send", lambda self, data, below: data + below),
    ],
)
def test_a_wrong_method_is_named(method, wrong):
    tree, data = from_parents(PATH), np.array([0.1, 2, 3, 1e3])
    assert tree.run(Affine(), data)[2] == 3007
    broken = type("Broken", (Affine,), {method: wrong})()
    with pytest.raises(UsageError, match=method):
        tree.run(broken, data)
    assert len(tree.run(broken, data, check=False)) == 4


@pytest.mark.parametrize(
    ("combine", "identity", "law"),
    [
        (np.minimum, 0, "identity"),
        (np.multiply, 0, "identity"),
        (lambda a, b: abs(a - b), 0, "assoc"),
    ],
)
def test_a_wrong_monoid(combine, identity, law):
    with pytest.raises(UsageError, match=law):
        from_parents(PATH).accumulate_up([3, 5, 9, 2], combine, identity)


def test_rounding_and_unreduced_values_break_no_law():
    tree = from_parents(PATH)
    assert tree.accumulate_up([1e16, 0.1, -1e16, 0.3], np.add, 0)[3] == 0.3
    assert tree.accumulate_up([12, -18, 8, -4], np.gcd, 0).tolist() == [2, 2, 4, 4]
    assert tree.accumulate_down([7, 8, 9, 6], lambda a, b: (a + b) % 5, 0)[3] == 0


def test_a_wrong_semiring():
    with pytest.raises(UsageError, match="distribute"):
        wrong = Semiring(np.add, lambda a, b: np.where(a * b == 0, 0, a + b - 1), 0, 1, np.int64)
        from_parents(PATH).inside(APART, wrong, {0: 1, 1: [2, 3, 4, 5]})


def test_a_count_that_wraps_is_an_error_and_residues_are_exact():
    def star(leaves):
        return from_parents([-1] + [0] * leaves)

    assert star(62).inside(APART, COUNTING, {0: 1, 1: 1})[0].tolist() == [2**62, 1]
    for leaves in (63, 64, 5000):
        with pytest.raises(InputError, match="node '0' in state 0 outgrows int64"):
            star(leaves).inside(APART, COUNTING, {0: 1, 1: 1})
    modulus = 2**62 - 57
    counts = star(5000).marginals(APART, Semiring.modulo(modulus), {0: 1, 1: -1 - modulus})
    assert counts[0].tolist() == [0, modulus - 1]
    counts = star(5000).inside(APART, Semiring.modulo(modulus), {0: 1, 1: 1})
    assert counts[0, 0] == pow(2, 5000, modulus)
