import pytest

from treempc.errors import InputError, InputWarning
from treempc.tree.values import edge_numbers, node_numbers


def listed(numbers):
    values = numbers.floats() if numbers.places else numbers.values
    return values.backend.collect(values).tolist()


def test_no_values_are_ones(read):
    assert listed(node_numbers(read("a b"))) == listed(edge_numbers(read("a b"))) == [1, 1]


def test_integers_are_exact(read):
    tree = read(f"a r {2**63 - 1}\nb r -007\nr - +{'0' * 30}3")
    assert listed(node_numbers(tree)) == [2**63 - 1, -7, 3]


def test_fractions(read):
    assert listed(node_numbers(read("a r .5\nb r -1E2\nr - 3"))) == [0.5, -100, 3]


def test_missing_values_warn_once(read, backend):
    with pytest.warns(InputWarning, match="2 of 3 nodes") as caught:
        numbers = node_numbers(read("a r 5\nb r"))
    assert (listed(numbers), len(caught)) == ([5, 0, 0], 1)
    assert backend.collect(numbers.present).tolist() == [True, False, False]


@pytest.mark.parametrize(
    "value", ["x", "inf", "1e999", "1_0", "1.2.3", "-", "0x1", str(2**63), "9" * 5000]
)
def test_a_bad_value(read, value):
    with pytest.raises(InputError, match=r"input:2: the value .* of node 'b' is"):
        node_numbers(read(f"a r 1\nb r {value}", piece=1000))


def test_an_integer_is_not_rounded_beside_fractions(read):
    with pytest.raises(InputError, match="exact"):
        node_numbers(read(f"a r 0.5\nr - {2**62 + 1}"))


@pytest.mark.parametrize("values", ["5\n6\n7", "r 7\n# c\n1,5\n2 6"])
def test_a_file_of_values(read, values):
    assert listed(node_numbers(read("1 r 9\n2 r", values=values))) == [5, 6, 7]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ("1 5\n01 6", "weights:2: --values '01' is not a node"),
        ("1 5\n2 6\n1 7", "weights:3: node '1' has two values, on lines 1 and 3"),
        ("5\n6\n7", "expected 2 values.* found 3"),
        ("1 5\n6", "weights:2: .* mixed"),
        ("1 5 6", "3 fields"),
        ("2 1\n\n1 x", "weights:3: the value 'x' of node '1'"),
        ("", "empty"),
    ],
)
def test_a_bad_file_of_values(read, values, message):
    with pytest.raises(InputError, match=message):
        node_numbers(read("1 2", values=values))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("undirected", [False, True])
def test_values_stay_with_their_node_or_edge(read, parent_of, undirected):
    tree = read("a b 1\nb c 2\nc - 3", root="a", undirected=undirected)
    names = [node for node, _ in parent_of(tree)]
    assert dict(zip(names, listed(node_numbers(tree)), strict=True)) == {"a": 1, "b": 2, "c": 3}
    assert dict(zip(names, listed(edge_numbers(tree)), strict=True)) == {"a": 0, "b": 1, "c": 2}


def test_two_values_matter_only_to_nodes(read):
    tree = read("a b 1\na c 2", undirected=True)
    assert listed(edge_numbers(tree)) == [1, 2, 0]
    with pytest.raises(InputError, match="node 'a' has two values, on lines 1 and 2"):
        node_numbers(tree)


def test_an_empty_cell_between_tabs_warns_where_other_rows_have_values(read):
    with pytest.warns(InputWarning, match="input:2: two tabs count as one"):
        read("b\ta\t3\na\t\t5\n")
    assert len(read("b\t\ta\nlonger\ta\n")) == 3


def test_an_unknown_header_in_the_file_of_values_gets_a_hint(read):
    with pytest.raises(InputError, match=r"weights:1: --values 'who' is not a node.*remove it"):
        read("a b", values="who kilos\na 1\n")
