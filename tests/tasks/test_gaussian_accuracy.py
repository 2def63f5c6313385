"""The gaussian task under flat priors and sharp sensors, against exact rational arithmetic."""

import json
from fractions import Fraction

import numpy as np
import pytest
from trees import shape

import treempc
from treempc.tasks.gaussian.precision import DOUBLED

rational = np.vectorize(Fraction, otypes=[object])


def exact(parent, model):
    """Condition the joint distribution on one number at a time. Each R is diagonal."""
    size = len(model[0]["Q"])
    at, n = [slice(v * size, (v + 1) * size) for v in range(len(parent))], size * len(parent)
    mean, P = rational(np.zeros(n)), rational(np.zeros((n, n)))
    for v, row in enumerate(model):
        mean[at[v]], P[at[v], at[v]] = rational(row["c"]), rational(row["Q"])
    for v in sorted(range(len(parent)), key=lambda v: -depth(parent, v)):
        if (p := parent[v]) >= 0:
            F = rational(model[v]["F"])
            mean[at[p]] += F @ mean[at[v]]
            P[at[p]] += F @ P[at[v]]
            P[:, at[p]] += P[:, at[v]] @ F.T
    for v, row in enumerate(model):
        for i, y in enumerate(row.get("y", ())):
            h = rational(row["H"][i])
            shared = h @ P[at[v]]
            gain = shared / (shared[at[v]] @ h + Fraction(row["R"][i][i]))
            mean, P = mean + gain * (Fraction(y) - h @ mean[at[v]]), P - np.outer(gain, shared)
    return [(mean[part].astype(float), P[part, part].astype(float)) for part in at]


def depth(parent, v):
    return 0 if parent[v] < 0 else 1 + depth(parent, parent[v])


def stiff_model(parent, size, ratio, seed):
    """Flat, narrow and singular priors; sensors that see part of a state, and often the same."""
    rng, model = np.random.default_rng(seed), []
    noise = 2.0 ** rng.choice([0, -40, 20])
    for v in range(len(parent)):
        root = rng.integers(-2, 3, (size, size)) if rng.random() < 0.4 else np.eye(size)
        widths = [[ratio] * size, [0] * size, [1] * size, rng.choice([0, 1, ratio], size)]
        width = widths[rng.integers(4) if v in parent else rng.choice([0, 0, 3])]
        root = root if len(set(width)) == 1 else np.eye(size)
        moves = np.eye(size), np.triu(np.ones((size, size))), rng.integers(-8, 9, (size, size)) / 8
        row = {"F": moves[rng.integers(3)], "Q": root * width @ root.T * noise}
        row["c"] = rng.integers(-9, 9, size) * noise**0.5
        if rng.random() < 0.7:
            outputs = rng.integers(1, 4)
            row["H"] = rng.integers(-1, 3, (outputs, size)) * 1.0
            row["H"] = np.ones((outputs, size)) if rng.random() < 0.4 else row["H"]
            row |= {"R": np.eye(outputs) * noise, "y": rng.integers(99, size=outputs) * noise**0.5}
        model.append({key: value.tolist() for key, value in row.items()})
    return model, noise**0.5


def solved(tmp_path, rows):
    (tmp_path / "m.json").write_text(json.dumps(rows))
    result = treempc.read(tmp_path / "m.json", delta=0.25).solve("gaussian")
    return np.asarray(result["mean"]), np.asarray(result["variance"])


def compare(tmp_path, parent, model, noise):
    rows = [{"id": v, "parent": p} | model[v] for v, p in enumerate(parent)]
    for mean, P, (right, right_P) in zip(
        *solved(tmp_path, rows), exact(parent, model), strict=True
    ):
        np.testing.assert_allclose(mean, right, 5e-7, 1e-8 * noise)
        spread = np.sqrt(np.diag(right_P)) + 1e-6 * noise
        assert (np.abs(P - right_P) <= 5e-7 * np.outer(spread, spread)).all()
        assert (np.diag(P) >= 0).all()


@pytest.mark.slow
@pytest.mark.parametrize("ratio", [1e6, 1e12, 1e18])
@pytest.mark.parametrize(("size", "nodes"), [(1, 30), (2, 16), (3, 7)])
@pytest.mark.parametrize("name", ["path", "star", "random", "caterpillar"])
def test_six_digits(tmp_path, name, size, nodes, ratio):
    parent = shape(name, nodes)
    compare(tmp_path, parent, *stiff_model(parent, size, ratio, seed=len(name) + size))


@pytest.mark.parametrize("seed", range(8))
def test_beyond_that_a_result_is_right_or_refused(tmp_path, seed):
    parent = shape("random", 6)
    try:
        compare(tmp_path, parent, *stiff_model(parent, 2, 2.0 ** (80 + 10 * seed), seed))
    except treempc.InputError as error:
        assert "cannot be found to six digits" in str(error)


def test_lost_accuracy_names_the_node(tmp_path):
    flat = {"Q": [[1e100, 0], [0, 1e100]], "H": [[1, 2], [3, 4]], "y": [10, 11]}
    with pytest.raises(treempc.InputError, match="node 'b' cannot be found to six digits"):
        solved(tmp_path, [{"id": "a", "parent": None}, {"id": "b"} | flat])


@pytest.mark.parametrize("prior", [1e12, 1e18, 1e60])
def test_two_sensors(tmp_path, prior):
    row = {"id": "x", "parent": None, "Q": prior, "H": [[1], [1]], "y": [10, 11]}
    mean, variance = solved(tmp_path, [row])
    assert (mean.item(), variance.item()) == pytest.approx((10.5, 0.5), 1e-9)


@pytest.mark.parametrize(("prior", "noise"), [(1e6, 1e-12), (1e16, 1)])
@pytest.mark.parametrize("points", [3, 2000])
def test_a_straight_line_is_the_least_squares_fit(tmp_path, prior, noise, points):
    step = {"F": [[1, 1], [0, 1]], "Q": [[0, 0], [0, 0]], "H": [1, 0], "R": noise}
    rows = [step | {"id": v, "parent": v + 1, "y": 3 + 2 * v} for v in range(points)]
    rows[0]["Q"], rows[-1]["parent"] = [[prior, 0], [0, prior]], None
    mean, variance = solved(tmp_path, rows)
    time = np.arange(points)
    np.testing.assert_allclose(mean, np.stack([3 + 2 * time, 2 + 0 * time], 1), 1e-9)
    slope = noise / ((time - time.mean()) ** 2).sum()
    np.testing.assert_allclose(variance[:, 1, 1], slope, 1e-9)
    np.testing.assert_allclose(
        variance[:, 0, 0], noise / points + slope * (time - time.mean()) ** 2, 1e-9
    )


def test_a_far_prior_mean_does_not_round_the_observation_away(tmp_path):
    mean, _ = solved(tmp_path, [{"id": 1, "parent": None, "c": 1e12, "Q": 1e18, "y": 0.1}])
    assert mean.item() == pytest.approx(0.100001, 1e-12)


def test_pairs_of_floats_have_thirty_digits():
    def value(pairs):
        return rational(pairs.real) + rational(pairs.imag)

    a, b, c = np.random.default_rng(0).uniform(1, 9, (3, 50))
    x, y = DOUBLED.divide(a, b), DOUBLED.divide(c, a)
    for found, right in [
        (x, rational(a) / rational(b)),
        (DOUBLED.add(x, y), value(x) + value(y)),
        (DOUBLED.multiply(x, y), value(x) * value(y)),
        (DOUBLED.divide(x, y), value(x) / value(y)),
    ]:
        assert max(abs(value(found) / right - 1)) < 1e-30
