"""Data frames in and out, and Python values in place of files."""

import io
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import treempc
from treempc import InputError, UsageError, from_parents, from_table

BIG = 2**60 + 1
DATA = {"id": [1, 2, 3], "parent": [None, 1, 1], "cost": [BIG, None, 2], "name": ["a", "b", "c"]}
FRAMES = {
    "dict": lambda: DATA,
    "pandas": lambda: pd.DataFrame({name: pd.array(cells) for name, cells in DATA.items()}),
    "polars": lambda: pl.DataFrame(DATA),
    "arrow": lambda: pa.table(DATA),
    "duckdb": lambda: duckdb.from_arrow(pa.table(DATA)),
}
pytestmark = pytest.mark.filterwarnings("ignore:1 of 3 nodes")


@pytest.mark.parametrize("frame", FRAMES)
def test_any_frame_goes_in_and_integers_stay_exact(frame):
    tree = from_table(FRAMES[frame](), value="cost")
    assert (tree.parent.tolist(), tree.values.tolist()) == ([-1, 0, 0], [BIG, None, 2])
    first = {"node": "1", "label": "a", "sum": BIG + 2}
    assert tree.solve("subtree-sum").to_arrow().to_pylist()[0] == first


@pytest.mark.parametrize("make", [pd.array, lambda c: pd.Series(pd.array(c)), pl.Series, pa.array])
def test_a_nullable_column_of_values_stays_integer(make):
    result = from_parents([-1, 0, 0]).solve("subtree-sum", make([BIG, None, 2]))
    assert (result.value, result["sum"].dtype) == (BIG + 2, np.int64)


@pytest.mark.parametrize("make", [list, pd.Series, pl.Series, pa.array])
def test_decimals_add_up_exactly(make):
    values = make([Decimal("0.00"), Decimal("0.10"), Decimal("0.20")])
    result = from_parents([-1, 0, 0], values).solve("subtree-sum")
    assert (result.value, result["sum"].tolist()) == (0.3, [0.3, 0.1, 0.2])


def test_results_and_trees_are_frames():
    tree = from_table(DATA)
    result = tree.solve(["edge-coloring", "depth"])
    assert "depth" in result and "sum" not in result
    assert pl.DataFrame(result)["edge_coloring"].to_list() == [None, 1, 2]
    assert duckdb.sql("select max(depth) from result").fetchall() == [(1,)]
    assert from_table(tree).to_arrow() == tree.to_arrow()
    assert tree.to_arrow().column_names == ["id", "parent", "label", "cost"]


def test_lists_of_different_lengths():
    tree = treempc.read(io.StringIO("MARKOV 2 2 3 1 2 0 1 6 1 1 1 1 1 1"), format="uai")
    found = tree.solve("marginals", evidence={1: 2}).to_arrow()["probabilities"]
    assert found.to_pylist() == [[0.5, 0.5], [0, 0, 1]]


def test_columns_and_joins(tmp_path):
    tree = from_table(DATA)
    assert tree.columns["COST"].tolist() == [str(BIG), None, "2"]
    assert tree.columns["leaf"].tolist() == [0, 1, 1] and "nope" not in tree.columns
    joined = tree.join(pl.DataFrame({"w": [0.5, 4], "who": ["c", "a"]}), on="who", value="w")
    assert joined.solve("subtree-sum").value == 4.5 and tree.values is None
    (tmp_path / "t.csv").write_text("id,city\n2,Oslo\n")
    assert joined.join(tmp_path / "t.csv", label="city").labels.tolist() == ["", "Oslo", ""]


def test_pandas_joins_by_a_meaningful_index_and_may_mix_types():
    tree = from_table(pd.DataFrame({"id": [1, "b", 3], "parent": [None, 1, "b"]}))
    side = pd.DataFrame({"who": ["3", "b", "1"], "w": [7, 8, 9]})
    for frame in (side.set_index("who"), side.set_index("who")["w"], side.iloc[[0, 2, 1]]):
        assert tree.join(frame).to_arrow().to_pydict() == {
            "id": ["1", "b", "3"], "parent": [None, "1", "b"], "w": ["9", "8", "7"],
        }  # fmt: skip


ROADS = {"id": list("abcd"), "parent": [None, *"abc"], "km": [0, 1, 2, 4], "min": [0, 8, 16, 32]}


def test_a_column_chosen_after_rooting_stays_with_its_edges():
    tree = from_table(ROADS, root="d")
    for each in (tree, tree.extract(drop="a")):
        assert each.solve("lca", "km", pairs=[("d", "c"), ("c", "b")])["distance"].tolist() == [
            4,
            2,
        ]


def test_collapsing_adds_up_each_of_several_values():
    ends = from_table(ROADS, value=["km", "min"]).extract(nodes=["a", "d"], collapse=True)
    assert [run["value"] for run in ends.solve("longest-path").value] == [7, 56]


def test_solve_takes_values_labels_and_names_for_one_call():
    tree = from_table(ROADS)
    found = tree.solve("lca", value=["km", "min"], label="km", match="label", pairs=[(0, 2)])
    assert (found["lca_distance_km"][0], found["lca_distance_min"][0]) == (3, 24)
    assert tree.solve("depth", label="km").labels.tolist() == ["0", "1", "2", "4"]
    assert from_table(DATA).solve("root", [1, 2, 3])["root"].tolist() == ["1"] * 3
    assert tree.extract(under={"c"}, drop=iter("d")).ids.tolist() == ["c"]


def test_a_part_of_a_formula_is_no_formula():
    formula = treempc.read(io.StringIO("p cnf 2 1\n1 2 0\n"), format="wcnf")
    with pytest.raises(UsageError, match="needs a formula"):
        formula.extract(max_depth=0).solve("maxsat")


def test_python_values_as_options():
    tree = from_parents([-1, 0, 0, 1])
    assert set(tree.solve("lcl", rules="A\nB\nA A\nB B\n\nA B")["up"].tolist()) == {None, "A", "B"}
    pairs = tree.solve("lca", pairs=np.array([[3, 2], [3, 1]])).to_arrow()
    assert (pairs.column_names[0], list(map(str, pairs["lca"].to_pylist()))) == (
        "first",
        ["0", "1"],
    )
    marked = tree.solve("ancestor", where="kind=x", columns={"kind": ["x", "x", None, None]})
    assert list(map(str, marked["ancestor"])) == ["0", "1", "0", "1"]


def test_a_gaussian_model_as_arrays():
    pair = from_parents([-1, 0])
    scalar = pair.solve("gaussian", columns={"y": [3.0, np.nan], "R": 2})
    assert scalar["mean"] == pytest.approx([1.5, 0.75])
    y, noise = [[3.0, 6.0], None], np.tile(2 * np.eye(2), (2, 1, 1))
    vector = pair.solve("gaussian", columns={"y": y, "R": noise, "c": np.zeros((2, 2))})
    assert vector["mean"] == pytest.approx(np.array([[1.5, 3], [0.75, 1.5]]))


@pytest.mark.parametrize(
    ("call", "also"),
    [
        (lambda tree: tree.solve("depth")["x"], KeyError),
        (lambda tree: tree.columns["x"], KeyError),
        (lambda tree: tree.solve("depth", colour=1), TypeError),
        (lambda tree: tree.optimise("x", {}), AttributeError),
        (lambda tree: tree.accumulate_up([1, 2, 3], 3, 0), TypeError),
        (lambda tree: tree.save_clustering(3), TypeError),
        (lambda tree: tree.solve("lca", pairs=[1, 2, 3]), UsageError),
        (lambda tree: tree.solve([]), UsageError),
        (lambda tree: tree.solve("ancestor", where=[]), UsageError),
        (lambda tree: tree.extract(under=[]), UsageError),
        (lambda tree: tree.join({"k": [1], "x": [2]}, on=3), UsageError),
        (lambda tree: tree.join({"k": [1], "x": [2]}, label=3), UsageError),
        (lambda tree: tree.convert("csv", keep=[3]), UsageError),
        (lambda tree: treempc.StateRules(2, [(0, 5)]), ValueError),
        (lambda tree: from_parents([-1], delta="x"), TypeError),
        (lambda tree: from_table([1, 2]), TypeError),
        (lambda tree: from_table({"id": [1], "parent": [1, 2]}), UsageError),
        (lambda tree: from_table(DATA, value="costs"), InputError),
    ],
)
def test_a_wrong_call_is_a_usage_error_and_what_it_was(call, also):
    with pytest.raises(UsageError) as caught:
        call(from_parents([-1, 0, 1]))
    assert isinstance(caught.value, also)
