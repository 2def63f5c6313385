import math

import numpy as np
import pytest
from phylogenies import phylogeny, shared_lengths, sites, some_lengths
from trees import SHAPES, shape, side_by_side, small_trees, solve

from treempc.errors import InputError, UsageError
from treempc.mpc.local import Local


def run(backend, parent, lengths, cells, **options):
    return solve("brownian", phylogeny(backend, parent, lengths, cells), trait="trait", **options)


def dense(covariance, seen, y):
    """Kriging in one tree at rate 1: means, variances, and n, the squares and the determinant."""
    free = covariance[seen, seen] > 0
    seen, fixed, y = seen[free], y[~free], y[free]
    inverse = np.linalg.inv(covariance[np.ix_(seen, seen)])
    doubt = 0 if len(fixed) else 1 / inverse.sum()
    root = fixed[0] if len(fixed) else doubt * (inverse @ y).sum()
    gain = covariance[:, seen] @ inverse
    variance = np.diag(covariance - gain @ covariance[seen]) + (1 - gain.sum(axis=1)) ** 2 * doubt
    terms = len(y), (y - root) @ inverse @ (y - root), -np.linalg.slogdet(inverse)[1]
    return root + gain @ (y - root), variance, terms


def check(backend, parent, rate=None):
    rng, size, lengths = np.random.default_rng(1), len(parent), some_lengths(len(parent))
    one_a_site = {site: v for v, site in enumerate(sites(parent, lengths))}
    seen = rng.permutation(list(one_a_site.values()))[: size // 2]
    y = np.full(size, np.nan)
    y[seen] = rng.normal(5, 2, len(seen))
    columns, value = run(backend, parent, lengths, np.where(np.isnan(y), "", y), rate=rate)

    covariance, root = shared_lengths(parent, lengths)
    mean, variance, terms = np.full(size, np.nan), np.full(size, np.nan), np.zeros(3)
    for top in np.unique(root[seen]):
        ours = np.flatnonzero(root == top)
        at = np.flatnonzero(~np.isnan(y[ours]))
        mean[ours], variance[ours], more = dense(covariance[np.ix_(ours, ours)], at, y[ours][at])
        terms += more
    count, squares, log_determinant = terms
    rate = rate or squares / count
    np.testing.assert_allclose(np.array(columns["mean"], float), mean, atol=1e-8)
    np.testing.assert_allclose(np.array(columns["variance"], float), rate * variance, atol=1e-8)
    assert [x is None for x in columns["mean"]] == np.isnan(mean).tolist()
    assert [(columns["mean"][v], columns["variance"][v]) for v in seen] == [(x, 0) for x in y[seen]]
    roots = [columns["mean"][v] for v, p in enumerate(parent) if p < 0]
    deviance = count * math.log(2 * math.pi * rate) + log_determinant + squares / rate
    assert value == {
        "log_likelihood": pytest.approx(-deviance / 2),
        "rate": pytest.approx(rate),
        "root": roots if roots[1:] else roots[0],
    }


@pytest.mark.many_runs
def test_dense_algebra_on_all_small_trees(make_backend):
    check(make_backend(), side_by_side(small_trees())[0])


def test_a_given_rate():
    check(Local(), shape("forest", 100), rate=0.3)


@pytest.mark.parametrize("delta", [0.3, 0.75])
@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.slow
def test_shapes(name, delta):
    check(Local(delta, 1), shape(name, 300))


def test_a_long_path_is_a_bridge():
    n = 50_000
    columns, value = run(Local(), list(range(-1, n)), [1] * (n + 1), [0, *["?"] * (n - 1), n])
    step = np.arange(n + 1)
    np.testing.assert_allclose(columns["mean"], step, rtol=1e-9)
    np.testing.assert_allclose(columns["variance"], step * (n - step), rtol=1e-9)
    assert value["rate"] == pytest.approx(n)


@pytest.mark.parametrize(("unit", "offset"), [(1e-30, 0), (1e30, 0), (1, 10**15)])
def test_no_digits_are_lost_to_a_unit_or_an_offset(unit, offset):
    value = run(Local(), [-1, 0, 0], [0, unit, 3 * unit], ["", offset, offset + 4])[1]
    assert (value["rate"] * unit, value["root"] - offset) == pytest.approx((2, 1), rel=1e-12)


@pytest.mark.parametrize("short", [1e-24, 1e-32, 1e-59])
@pytest.mark.parametrize("same", [0.7, 2.3, 3.1, 5.9])
def test_equal_observations_that_min_length_barely_parts(short, same):
    """The five act as one, so the squares are those of two observations at distance 2."""
    lengths, cells = [0, 1, 1, 0, 0, 3 * short, 0, 7 * short], ["", "", 0, *[same] * 5]
    value = run(Local(), [-1, 0, 0, 1, 1, 1, 1, 1], lengths, cells, min_length=short)[1]
    assert value["rate"] == pytest.approx(same**2 / 2 / 6, rel=1e-12)


def test_what_is_missing():
    columns, _ = run(Local(), [-1, 0, 0, 0, 0, 0], [1] * 6, ["NA", "1", "?", "3", "", " ? "])
    assert columns["mean"] == [2, 1, 2, 3, 2, 2]


@pytest.mark.parametrize("rate", [0, -1, math.nan, 1e-320, 1e308])
def test_a_rate_that_would_leave_no_likelihood(rate):
    with pytest.raises(UsageError, match="--rate must be"):
        run(Local(), [-1, 0, 0], [0, 1, 1], ["", "1", "2"], rate=rate)


@pytest.mark.parametrize(
    ("parent", "lengths", "cells", "message"),
    [
        ([-1, 0, 0], [0, 1, 1], ["", "1", "tall"], "'tall' of node '2' is not a finite number"),
        ([-1, 0, 0], [0, 1, 1], ["", "1", "inf"], "'inf' of node '2' is not a finite number"),
        ([-1, 0, 0], [0, 1, 1], ["", "?", "NA"], "no node has an observation"),
        ([-1, 0, 0], [0, 1, 1], ["", "1", ""], "too few observations to fit a rate"),
        ([-1, 0, 0], [0, 0, 0], ["", "1", "1"], "'1' and '2' are at distance 0.* --min-length"),
        ([-1, 0, 0], [0, 0.3, 0.7], ["", "0.1", "0.1"], "the fitted rate is 0"),
        ([-1, 0, -1, 2], [0, 0.3, 0, 0.7], ["0.1", "0.1", "0.7", "0.7"], "the fitted rate is 0"),
        ([-1, 0, 0], [0, 1, 1], ["", "1e200", "-1e200"], "beyond floating point"),
        ([-1, 0, 0], [0, 1e-320, 1e-320], ["", "1", "2"], "beyond floating point"),
    ],
)
def test_bad_input(parent, lengths, cells, message):
    with pytest.raises(InputError, match=message):
        run(Local(), parent, lengths, cells)
