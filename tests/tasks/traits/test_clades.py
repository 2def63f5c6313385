import numpy as np
import pytest
from phylogenies import shared_lengths, some_lengths
from trees import SHAPES, children, make_tree, preorder, shape, side_by_side, small_trees, solve

from treempc.errors import InputError, InputWarning, UsageError
from treempc.mpc.local import Local


def check(backend, parent, within):
    """Against the distances of all pairs, in whole hundredths."""
    lengths = some_lengths(len(parent))
    shared, _ = shared_lengths(parent, np.round(np.array(lengths) * 100))
    distance = np.diag(shared)[:, None] + np.diag(shared) - 2 * shared
    below, leaves, clade, count = children(parent), {}, [None] * len(parent), 0
    for v in reversed(preorder(parent)):
        leaves[v] = [leaf for child in below[v] for leaf in leaves[child]] or [v]
    for v in preorder(parent):
        if parent[v] >= 0 and clade[parent[v]]:
            clade[v] = clade[parent[v]]
        elif leaves[v][1:] and distance[np.ix_(leaves[v], leaves[v])].max() <= round(within * 100):
            clade[v] = count = count + 1
    tree = make_tree(backend, parent, list(map(str, lengths)))
    assert solve("clades", tree, within=within) == ({"clade": clade}, count)


@pytest.mark.many_runs
def test_all_small_trees(make_backend):
    check(make_backend(), side_by_side(small_trees())[0], 0.6)


@pytest.mark.parametrize("within", [0, 1.6, 5, 30])
@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.slow
def test_shapes(name, within):
    check(Local(0.3, 1), shape(name, 300), within)


def test_the_widest_pair_spans_a_long_path():
    """Of two leaves, one hangs near the top of the path, and one is its end."""
    n = 2000
    tree = make_tree(Local(0.3, 1), [*range(-1, n - 1), 1], [1] * (n + 1))
    assert [solve("clades", tree, within=within)[1] for within in (n - 2, n - 1)] == [0, 1]


@pytest.mark.parametrize(
    ("lengths", "within", "min_length", "count"),
    [
        (["", "0.1", "0.2"], 0.3, None, 1),
        (["", "0.1", "0.2"], 0.2999999, None, 0),
        (["", "999999999999998", "1"], 999999999999998, None, 0),
        (["-5", "1", "1"], 2, None, 1),
        (["", "-1", "0.2"], 0.2, 0, 1),
        (["", "-1", "0.2"], 0.235, 0.035, 1),
        (["", "-1", "0.2"], 0.234, 0.035, 0),
        (["", "0", "1"], 1.5, 0.5, 1),
    ],
)
def test_decimals_add_up_exactly(lengths, within, min_length, count):
    tree = make_tree(Local(), [-1, 0, 0], lengths)
    assert solve("clades", tree, within=within, min_length=min_length)[1] == count


@pytest.mark.parametrize("other", ["0.12345678901234567890", "1.5e-20"])
def test_a_length_with_many_digits_does_not_spoil_the_others(other):
    tree = make_tree(Local(), [-1, 0, 1, 1, 0], ["", other, "0.1", "0.2", "1"])
    assert solve("clades", tree, within=0.3)[1] == 1
    assert solve("clades", tree, within=0.299999999999999)[1] == 0


def test_a_negative_length():
    with pytest.raises(InputError, match=r"node '2' has the negative length -0\.25; --min-length"):
        solve("clades", make_tree(Local(), [-1, 0, 0], ["", "1", "-0.25"]), within=1)


@pytest.mark.parametrize("lengths", [None, ["3", "", ""]])
def test_without_lengths_each_counts_as_1(lengths):
    with pytest.warns(InputWarning, match="each counts as 1"):
        assert solve("clades", make_tree(Local(), [-1, 0, 0], lengths), within=2)[1] == 1


def test_a_negative_distance_is_a_wrong_call():
    with pytest.raises(UsageError, match="--within must be"):
        solve("clades", make_tree(Local(), [-1], [1]), within=-1)
