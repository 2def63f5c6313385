"""The gaussian task, against dense linear algebra and a sequential Kalman smoother."""

import csv
import io
import json

import numpy as np
import pyarrow.parquet as pq
import pytest
from trees import DELTAS, SHAPES, preorder, shape, side_by_side, small_trees

from treempc import tasks
from treempc.errors import InputError
from treempc.formats import read_tree
from treempc.formats.output import results
from treempc.io.chunks import fetched
from treempc.io.source import Source
from treempc.mpc import open_backend
from treempc.mpc.local import Local


def random_model(parent, most, seed=0):
    """Rows with keys left out, singular Q, exact observations and up to `most` dimensions."""
    rng = np.random.default_rng(seed)
    sizes, model = rng.integers(1, most + 1, len(parent)), []
    for v, p in enumerate(parent):
        n, m, exact = sizes[v], rng.integers(1, most + 1), rng.random() < 0.2
        root = rng.normal(size=(n, n if exact else rng.integers(0, n + 1)))
        row = {"Q": root @ root.T + exact * np.eye(n), "c": rng.normal(size=n)}
        if p >= 0 and (sizes[p] != n or rng.random() < 0.7):
            row["F"] = rng.normal(size=(sizes[p], n)) * 0.6 * (rng.random() < 0.9)
        if exact:
            row |= {"y": rng.normal(size=n), "R": np.zeros((n, n))}
        elif rng.random() < 0.6:
            noise = rng.normal(size=(m, m))
            row |= {"y": rng.normal(size=m), "H": rng.normal(size=(m, n)), "d": rng.normal(size=m)}
            row |= {"R": noise @ noise.T + np.eye(m)} if rng.random() < 0.7 else {}
        if rng.random() < 0.3:
            del row["c"]
        model.append(row)
    return model


def dense(parent, model):
    ends = np.cumsum([len(row["Q"]) for row in model])
    at, n = [slice(end - len(r["Q"]), end) for end, r in zip(ends, model, strict=True)], ends[-1]
    links, Q, c = np.eye(n), np.zeros((n, n)), np.zeros(n)
    for v, row in enumerate(model):
        Q[at[v], at[v]], c[at[v]] = row["Q"], row.get("c", 0)
        if parent[v] >= 0:
            links[at[parent[v]], at[v]] = -row.get("F", np.eye(len(row["Q"])))
    spread = np.linalg.inv(links)
    mean, P = spread @ c, spread @ Q @ spread.T
    for v, row in enumerate(model):
        if "y" in row:
            H = row.get("H", np.eye(len(row["Q"])))
            S = H @ P[at[v], at[v]] @ H.T + row.get("R", np.eye(len(H)))
            gain = np.linalg.solve(S, H @ P[at[v]]).T
            mean = mean + gain @ (row["y"] - row.get("d", 0) - H @ mean[at[v]])
            P = P - gain @ S @ gain.T
    return [(mean[part], P[part, part]) for part in at]


def posterior(backend, rows):
    source = Source.of_bytes(json.dumps(rows).encode(), "model.json")
    return smoothed(source, backend)


def smoothed(source, backend):
    """The columns as a user reads them, from JSON lines."""
    tree = read_tree(source, backend)
    result = tasks.solve("gaussian", tree)
    fields = results.node_fields(tree.ids, None)
    for name, cells in result.columns.items():
        fields[name] = results.Field(cells, result.missing.get(name))
    rows = list(
        map(json.loads, b"".join(fetched(results.write_rows(fields, "jsonl"))).splitlines())
    )
    return {name: [row[name] for row in rows] for name in result.columns}


def check(backend, parent, most, spans=(slice(0, None),)):
    model = random_model(parent, most)
    cell = np.ndarray.tolist if most > 1 else np.ndarray.item
    rows = [
        {"id": v, "parent": p} | {key: cell(value) for key, value in model[v].items()}
        for v, p in enumerate(parent)
    ]
    found = posterior(backend, rows)
    for span in spans:
        local = [max(p - span.start, -1) for p in parent[span]]
        for v, expected in enumerate(dense(local, model[span]), span.start):
            for name, right in zip(("mean", "variance"), expected, strict=True):
                got = np.ravel(found[name][v])
                np.testing.assert_allclose(got, right.ravel(), 1e-7, 1e-7)


@pytest.mark.parametrize("most", [1, 3])
def test_all_small_trees(most):
    forest, spans = side_by_side(small_trees())
    check(Local(block=37), forest, most, spans)


@pytest.mark.parametrize("most", [1, 2])
@pytest.mark.parametrize("name", SHAPES)
def test_shapes(name, most):
    check(Local(0.25), shape(name, 200), most)


@pytest.mark.parametrize(
    ("name", "delta", "most"),
    [*(("star", delta, 1) for delta in DELTAS), ("path", 0.5, 1), ("hubs", 0.5, 3)],
)
def test_simulated(name, delta, most):
    check(open_backend("simulate", delta), shape(name, 200), most)


@pytest.mark.parametrize("name", ["path", "star", "caterpillar"])
def test_large_trees_against_a_sequential_smoother(name):
    parent, n = shape(name, 30_000), 30_000
    y = (1e6 + np.random.default_rng(1).normal(size=n)).tolist()
    order, prior, filtered = preorder(parent), [[0, 0.5] for _ in parent], {}
    for v in reversed(order):
        m, P = prior[v]
        filtered[v] = m, P = m + P / (P + 1) * (y[v] - m), P / (P + 1)
        if parent[v] >= 0:
            prior[parent[v]][0] += m
            prior[parent[v]][1] += P
    right = dict(filtered)
    for v in order[1:]:
        (m, P), (pm, pP), (sm, sP) = filtered[v], prior[parent[v]], right[parent[v]]
        right[v] = m + P / pP * (sm - pm), P + (P / pP) ** 2 * (sP - pP)
    rows = [{"id": v, "parent": p, "y": y[v], "Q": 0.5} for v, p in enumerate(parent)]
    found = posterior(Local(), rows)
    right = np.array([right[v] for v in range(n)]).T
    np.testing.assert_allclose([found["mean"], found["variance"]], right, 1e-8)


@pytest.mark.parametrize("wrap", [lambda x: x, lambda x: [[x]]])
def test_a_very_wide_prior_loses_nothing(wrap):
    rows = [{"id": 1, "parent": 2, "Q": wrap(1e18), "y": 3}, {"id": 2, "Q": 0, "y": 5}]
    found = posterior(Local(), rows)
    np.testing.assert_allclose(np.ravel([found["mean"]]), [4, 4])
    np.testing.assert_allclose(np.ravel([found["variance"]]), [0.5, 0.5])


def test_defaults_take_the_size_of_the_neighbours(cli):
    rows = [
        {"id": "a", "parent": "b", "c": [1, 2]},
        {"id": "b", "parent": "c", "F": [[1, 1]]},
        {"id": "c", "y": None},
    ]
    assert cli("solve", "gaussian", input=json.dumps(rows)).stdout.splitlines()[1:] == [
        "a\t[1,2]\t[[1,0],[0,1]]",
        "b\t[1,2]\t[[2,0],[0,2]]",
        "c\t[3]\t[[5]]",
    ]
    written = cli("solve", "gaussian", "--format", "parquet", input=json.dumps(rows)).stdout_bytes
    assert pq.read_table(io.BytesIO(written))["variance"].to_pylist()[1:] == [
        [[2, 0], [0, 2]],
        [[5]],
    ]
    summary = json.loads(cli("solve", "gaussian", "--summary", input=json.dumps(rows)).stdout)
    assert summary["value"] == {"mean": [3], "variance": [[5]]}


def test_nile(data):
    found = smoothed(Source.open(str(data / "nile.csv")), Local())
    rows = list(csv.DictReader((data / "nile.csv").read_text().splitlines()))
    for name, column in found.items():
        np.testing.assert_allclose(column, [float(r[f"expected_{name}"]) for r in rows], 1e-9)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"Q": -1}, "negative variance"),
        ({"Q": [[1, 2], [2, 1]]}, "not symmetric and positive"),
        ({"R": [[1, 0.5], [0, 1]]}, "not symmetric and positive"),
        ({"Q": [[1e12, 0], [0, -1e-6]]}, "not symmetric and positive"),
        ({"Q": [[0, 1e-9], [1e-9, 1]]}, "not symmetric and positive"),
        ({"Q": [1, 2]}, "square"),
        ({"c": [[1, 2], [3, 4]]}, "must be a vector"),
        ({"F": [[1, 2], [3]]}, "equally long"),
        ({"F": [[1], [2, 3, 4]]}, "equally long"),
        ({"c": []}, "equally long"),
        ({"c": [[[1]]]}, "equally long"),
        ({"y": "high"}, "not a finite number"),
        ({"y": True}, "not a finite number"),
        ({"y": [1, None]}, "not a finite number"),
        ({"c": [1, 2], "Q": 1}, "shapes do not fit"),
        ({"y": [1, 2], "H": [[1, 1]]}, "shapes do not fit"),
        ({"F": [[1, 2]], "c": [1, 2, 3]}, "shapes do not fit"),
        ({"y": 1, "Q": 0, "R": 0}, "no noise at all"),
    ],
)
def test_bad_models_name_the_node_and_line(cells, message):
    text = f'[{{"id": "a", "y": null}},\n{json.dumps({"id": "b", "parent": "a"} | cells)}]'
    with pytest.raises(InputError, match=f"m.json:2: (?=.*node 'b').*{message}"):
        smoothed(Source.of_bytes(text.encode(), "m.json"), Local())


def test_overflow_is_refused():
    rows = [{"id": v, "parent": v - 1, "F": 10, "y": None} for v in range(400)]
    with pytest.raises(InputError, match="beyond floating point"):
        posterior(Local(), rows)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ('id,parent,y\na,,"1,500"\n', ["--decimal-comma"]),
        ("id;parent;y\na;;1,500\n", []),
        ('[{"id": "a", "parent": null, "y": "1,500"}]', ["--decimal-comma"]),
        ('{"y": "1,500", "children": []}', ["--decimal-comma"]),
    ],
)
def test_decimal_commas_are_read_as_in_values(cli, text, options):
    run = cli("solve", "gaussian", "--summary", *options, input=text)
    assert json.loads(run.stdout)["value"] == pytest.approx({"mean": 0.75, "variance": 0.5})
    if options:
        assert "not a finite number" in cli("solve", "gaussian", input=text).stderr
