import math
import warnings

import numpy as np
import pytest
from phylogenies import (
    allowed_states,
    f81,
    labellings,
    phylogeny,
    sites,
    some_cells,
    some_lengths,
    transition,
)
from scipy.optimize import minimize, minimize_scalar
from scipy.special import softmax
from trees import SHAPES, preorder, shape, side_by_side, small_trees, solve

from treempc.errors import InputError, InputWarning, UsageError
from treempc.mpc.local import Local
from treempc.tasks.traits import search

pytestmark = pytest.mark.filterwarnings("ignore:observed nodes at distance 0")


def run(backend, parent, lengths, cells, **options):
    """The posteriors and the summary, once `state` and `probability` are seen to follow."""
    tree = phylogeny(backend, parent, lengths, cells)
    columns, value = solve("ancestral", tree, trait="trait", all_states=True, **options)
    names = list(value["frequencies"])
    assert list(columns) == ["state", "probability", *(f"p_{name}" for name in names)]
    posterior = np.array([columns[f"p_{name}"] for name in names]).T
    assert columns["probability"] == posterior.max(axis=1).tolist()
    chosen = posterior[np.arange(len(parent)), np.searchsorted(names, columns["state"])]
    np.testing.assert_allclose(chosen, columns["probability"], rtol=1e-8)
    return posterior, value


def frequencies(value):
    return np.array(list(value["frequencies"].values()))


def evolved(count, seed, rate=0.6):
    """A tree whose states come from the model."""
    rng, parent, pi = np.random.default_rng(seed), shape("random", count, seed), softmax([0, 1, 2])
    lengths, state = rng.exponential(0.5, count).tolist(), {-1: 0}
    for v in preorder(parent):
        state[v] = rng.choice(3, p=transition(lengths[v], rate, pi)[state[parent[v]]])
    return parent, lengths, ["ABC"[state[v]] * (rng.random() < 0.7) for v in range(count)]


def test_brute_force_on_all_small_trees(make_backend):
    trees = small_trees()
    forest, spans = side_by_side(trees)
    lengths, cells = some_lengths(len(forest)), some_cells(len(forest), seed=1)
    found, value = run(make_backend(), forest, lengths, cells, rate=0.7, frequencies="observed")
    allowed, pi, total = allowed_states(cells, sites(forest, lengths))[1], frequencies(value), 0
    for parent, span in zip(trees, spans, strict=True):
        every = labellings(allowed[span])
        chance = pi[every[:, 0]]
        for v, length in list(enumerate(lengths[span]))[1:]:
            chance = chance * transition(length, 0.7, pi)[every[:, parent[v]], every[:, v]]
        expected = [np.bincount(states, chance, 3) / chance.sum() for states in every.T]
        np.testing.assert_allclose(found[span], expected, atol=1e-12)
        total += math.log(chance.sum())
    assert value["log_likelihood"] == pytest.approx(total, rel=1e-12)


@pytest.mark.parametrize("count", [2, 5, 20])
@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.slow
def test_shapes(name, count):
    parent, lengths = shape(name, 300), some_lengths(300)
    cells = some_cells(300, [f"s{i}" for i in range(count)], seed=1)
    found, value = run(Local(0.3, 1), parent, lengths, cells, rate=0.4, frequencies="observed")
    allowed = allowed_states(cells, sites(parent, lengths))[1]
    total, expected = f81(parent, lengths, allowed, 0.4, frequencies(value))
    np.testing.assert_allclose(found, expected, atol=1e-10)
    assert value["log_likelihood"] == pytest.approx(total, rel=1e-12)


@pytest.mark.parametrize("hubs", [1, 20_001])
def test_evidence_that_would_underflow_is_outweighed_later(hubs):
    """10,000 tips say A and then 10,001 say B: on one node, or on a ladder with rungs of 0."""
    tips = 20_001
    parent = [*range(-1, hubs - 1), *(tip % hubs for tip in range(tips))]
    cells = [""] * hubs + ["A"] * 10_000 + ["B"] * 10_001
    found, value = run(Local(), parent, [0.0] * hubs + [0.01] * tips, cells, rate=1.0)
    same, other = transition(0.01, 1, np.array([0.5, 0.5]))[0]
    np.testing.assert_allclose(found[:hubs], [[other, same]] * hubs, rtol=1e-6)
    assert value["log_likelihood"] == pytest.approx(10_000 * math.log(same * other) - math.log(2))


def test_of_tied_states_the_first_wins_despite_rounding():
    lengths = np.random.default_rng(0).random((20, 6))
    parent, spans = side_by_side([[-1, *[0] * 12]] * 20)
    lengths = [x for row in lengths.tolist() for x in (0, *row, *row[::-1])]
    tree = phylogeny(Local(), parent, lengths, ["", *"AAAAAABBBBBB"] * 20)
    state = solve("ancestral", tree, trait="trait", rate=0.1)[0]["state"]
    assert {state[span][0] for span in spans} == {"A"}


def test_the_most_states():
    parent, lengths = shape("random", 300), [0.5] * 300
    cells = [f"s{i}" for i in range(256)] + [""] * 44
    found, value = run(Local(), parent, lengths, cells, rate=1.0)
    total, expected = f81(parent, lengths, allowed_states(cells)[1], 1, frequencies(value))
    np.testing.assert_allclose(found, expected, atol=1e-10)
    assert value["log_likelihood"] == pytest.approx(total)


def test_observed_frequencies_split_an_ambiguous_cell():
    cells = ["?", "A", "A|B", "C", "C"]
    value = run(Local(), [-1, 0, 0, 0, 0], [1] * 5, cells, rate=1, frequencies="observed")[1]
    assert value["frequencies"] == {"A": 0.375, "B": 0.125, "C": 0.5}


def test_a_clash_at_distance_0_names_its_nodes():
    arguments = [-1, 0, 0, 0, 3, 3], [0, 0, 0, 1, 0, 0], ["", "A", "B", "", "C", "A|C"]
    with pytest.warns(InputWarning, match="all of theirs: '1', '2'; --min-length"):
        found, _ = run(Local(), *arguments, rate=1)
    np.testing.assert_allclose(found[[1, 5]], [[0.5, 0.5, 0], [0, 0, 1]])
    assert run(Local(), *arguments, rate=1, min_length=0.1)[0][1].tolist() == [1, 0, 0]


@pytest.mark.parametrize("unit", [1, 1e-7, 1e6, 1e-304, 1e299])
def test_the_fitted_rate_is_the_best_in_any_unit(unit):
    parent, lengths, cells = evolved(60, seed=1)
    value = run(Local(), parent, [length * unit for length in lengths], cells)[1]
    allowed, pi = allowed_states(cells)[1], np.full(3, 1 / 3)
    best = minimize_scalar(lambda x: -f81(parent, lengths, allowed, math.exp(x), pi)[0], (-1, 0))
    assert value["rate"] * unit == pytest.approx(math.exp(best.x), rel=1e-5)
    assert value["log_likelihood"] == pytest.approx(-best.fun, abs=1e-9)


def test_only_rate_times_length_counts():
    huge, plain = (run(Local(), [-1, 0], [0, 1 / x], ["A", "B"], rate=x)[1] for x in (1e308, 1))
    assert huge["log_likelihood"] == pytest.approx(plain["log_likelihood"])


@pytest.mark.parametrize(
    ("length", "message"), [(1e-320, "so short that the rate"), (1e308, "node '1' is too long")]
)
def test_lengths_beyond_floating_point(length, message):
    with pytest.raises(InputError, match=message):
        run(Local(), [-1, 0, 0], [0, length, length], ["", "A", "B"])


@pytest.mark.parametrize("rate", [None, 0.3])
def test_the_fitted_frequencies_are_the_best(rate):
    parent, lengths, cells = evolved(50, seed=2)
    value = run(Local(), parent, lengths, cells, rate=rate, frequencies="fit")[1]
    allowed = allowed_states(cells)[1]

    def loss(x):
        return -f81(parent, lengths, allowed, rate or math.exp(x[0]), softmax([0, *x[1:]]))[0]

    best = minimize(loss, np.zeros(3))
    assert value["log_likelihood"] == pytest.approx(-best.fun, abs=1e-8)
    assert value["rate"] == pytest.approx(rate or math.exp(best.x[0]), rel=1e-4)
    np.testing.assert_allclose(frequencies(value), softmax([0, *best.x[1:]]), atol=1e-4)


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["", "A", "B"], {}, "rate is at its upper bound"),
        (["", "A", "B"], {"frequencies": "fit"}, "rate is at its upper bound"),
        (["A", "A", "A|B"], {}, "rate is at its lower bound"),
        (["A", "C", "A|B"], {"frequencies": "fit", "rate": 1}, "of 'B' is at its lower bound"),
    ],
)
def test_a_fit_that_ends_at_a_bound_says_so(cells, options, message):
    with pytest.warns(InputWarning, match=message):
        run(Local(), [-1, 0, 0], [0, 1, 1], cells, **options)


@pytest.mark.parametrize("how", ["equal", "fit"])
def test_a_fit_reports_its_passes_and_warns_only_if_it_stops_early(monkeypatch, how):
    backend, shown = Local(), []
    backend.on_phase = backend.on_report = shown.append
    with warnings.catch_warnings(action="error"):
        value = run(backend, *evolved(200, seed=3), frequencies=how)[1]
    told = shown[shown.index("cluster") + 2 : -1]  # no change of phase may wipe a report out
    assert told[-1] == f"fit, pass {len(told)}: log-likelihood {value['log_likelihood']:.3f}"
    assert len(told) < 25
    monkeypatch.setattr(search, "MOST_STEPS", 2)
    with pytest.warns(InputWarning, match="did not converge"):
        run(backend, *evolved(200, seed=3), frequencies=how)


@pytest.mark.parametrize("how", ["equal", "fit"])
def test_one_state_needs_no_rate(how):
    found, value = run(Local(), [-1, 0, 0], [0, 1, 1], ["", "A", ""], frequencies=how)
    assert found.tolist() == [[1]] * 3
    assert value == {"log_likelihood": 0, "rate": None, "frequencies": {"A": 1}}


@pytest.mark.parametrize(
    ("parent", "lengths", "cells"),
    [
        ([-1, 0, 0], [0, 1, 1], ["", "A|B", ""]),
        ([-1, 0, 0], [0, 0, 0], ["", "A", "B"]),
        ([-1, 0, -1], [0, 1, 0], ["", "A", "B"]),
    ],
)
def test_too_few_observations_to_fit_a_rate(parent, lengths, cells):
    with pytest.raises(InputError, match=r"too few observations to fit a rate: node '1' .* --rate"):
        run(Local(), parent, lengths, cells)
    assert run(Local(), parent, lengths, cells, rate=2.0)[1]["rate"] == 2


@pytest.mark.parametrize(
    "options",
    [{"rate": 0}, {"rate": -1}, {"rate": math.nan}, {"min_length": math.inf}, {"frequencies": "x"}],
)
def test_wrong_options(options):
    with pytest.raises(UsageError, match=next(iter(options)).replace("_", "-")):
        run(Local(), [-1, 0], [0, 1], ["A", "B"], **options)
