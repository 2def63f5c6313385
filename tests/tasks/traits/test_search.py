import math

import pytest

from treempc.tasks.traits.search import on_line


@pytest.mark.parametrize("top", [-19.9, -7.3, -0.5, 0, 0.5, 1, 3.21, 7.9])
@pytest.mark.parametrize("size", [1, 1e6])
def test_a_peak_anywhere_between_the_bounds(top, size):
    peak = on_line(lambda x: size * (x - top - math.exp(x - top)), 0, -20, 8)
    assert peak.converged
    assert peak.at[0] == pytest.approx(top, abs=1e-5)


@pytest.mark.parametrize(
    ("function", "top"),
    [
        (lambda x: -x, -20),
        (lambda x: -math.exp(-math.exp(x)), 8),
        (lambda x: -abs(x - 0.3), 0.3),
        (lambda x: max(-x * x, 1 - (x - 6.5) ** 2 / 4), 6.5),
    ],
    ids=["falling", "levelling off", "a corner", "a higher peak further on"],
)
def test_awkward_functions(function, top):
    peak = on_line(function, 0, -20, 8)
    assert peak.converged
    assert peak.at[0] == pytest.approx(top, abs=1e-3)
