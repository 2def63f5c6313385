import io
import re
from itertools import combinations_with_replacement, product
from pathlib import Path

import numpy as np
import pytest
from trees import DELTAS, children, make_tree, shape, side_by_side, small_trees, solve

import treempc
from treempc.io.source import Source
from treempc.mpc.local import Local

SAMPLES = Path(__file__).parents[2] / "samples"


def expanded(text):
    """The sets of sorted configurations of nodes and of edges."""

    def configurations(line):
        words = (word.partition("^") for word in line.split())
        groups = [re.findall(r"\(\w+\)|\w", w) for w, _, k in words for _ in range(int(k or 1))]
        return {tuple(sorted(x.strip("()") for x in choice)) for choice in product(*groups)}

    parts = re.sub("#.*\n", "", text).strip().split("\n\n")
    return [set().union(*map(configurations, part.splitlines())) for part in parts]


def obeys(parent, nodes, pairs):
    """Whether the nodes accept a pair (up, down) for each edge."""
    degrees = set(map(len, nodes))
    for v, below in enumerate(children(parent)):
        around = [pairs[c][1] for c in below] + [pairs[v][0]] * (parent[v] >= 0)
        if len(around) in degrees and tuple(sorted(around)) not in nodes:
            return False
    return True


def both_ways(edges):
    return edges | {pair[::-1] for pair in edges}


def check(parent, text, up, down):
    nodes, edges = expanded(text)
    pairs, allowed = list(zip(up, down, strict=True)), both_ways(edges)
    for above, pair in zip(parent, pairs, strict=True):
        assert pair in allowed if above >= 0 else pair == (None, None)
    assert obeys(parent, nodes, pairs)


def random_rules(seed):
    rng = np.random.default_rng(seed)
    nodes = [
        " ".join("".join(rng.choice(list("ABC"), rng.choice([1, 1, 2]))) for _ in range(degree))
        for degree in rng.integers(1, 5, 5)
    ]
    edges = rng.permutation([" ".join(p) for p in combinations_with_replacement("ABC", 2)])[:2]
    return "\n".join([*nodes, "", *edges])


@pytest.mark.filterwarnings("ignore::treempc.InputWarning")
@pytest.mark.parametrize("case", [*sorted(p.name for p in SAMPLES.glob("*.lcl")), *range(5)])
def test_brute_force(case):
    text = random_rules(case) if isinstance(case, int) else (SAMPLES / case).read_text()
    (nodes, edges), solvable = expanded(text), [[-1]]
    for parent in small_trees(6):
        choices = product([(None, None)], *[both_ways(edges)] * (len(parent) - 1))
        if any(obeys(parent, nodes, pairs) for pairs in choices):
            solvable.append(parent)
        else:
            with pytest.raises(treempc.InputError, match="no labelling"):
                treempc.from_parents(parent).solve("lcl", rules=io.StringIO(text))
    forest, _ = side_by_side(solvable)
    rules = Source.of_bytes(text.encode(), "rules")
    columns, value = solve("lcl", make_tree(Local(0.5, 1, block=3), forest), rules=rules)
    check(forest, text, **columns)
    assert value is True


@pytest.mark.filterwarnings("ignore::treempc.InputWarning")
def test_input_labels_against_brute_force():
    text, rng = "A B\nC C\nAB C^2\n\nA BC\nC C", np.random.default_rng(0)
    allowed = {0: ["A", "C"], 1: ["B", "C"], 2: ["A", "B"], 3: ["A", "B", "C"]}
    (nodes, edges), outcomes = expanded(text), set()
    for parent in small_trees(6):
        node, up, down = rng.choice([0, 1, 2, 3, 3, 3], (3, len(parent)))
        options = [[(None, None)]] + [
            [
                (a, b)
                for a, b in both_ways(edges)
                if a in allowed[node[v]] and a in allowed[up[v]]
                if b in allowed[node[parent[v]]] and b in allowed[down[v]]
            ]
            for v in range(1, len(parent))
        ]
        solutions = {pairs for pairs in product(*options) if obeys(parent, nodes, pairs)}
        inputs = treempc.InputLabels(allowed, node=node, up=up, down=down)
        try:
            found = treempc.from_parents(parent).solve(
                "lcl", rules=io.StringIO(text), inputs=inputs
            )
            assert (
                tuple(zip(found["up"].tolist(), found["down"].tolist(), strict=True)) in solutions
            )
        except treempc.InputError:
            assert not solutions
        outcomes.add(bool(solutions))
    assert outcomes == {False, True}


@pytest.mark.parametrize("name", ["path", "star", "caterpillar", "random", "hubs"])
@pytest.mark.parametrize("sample", ["3-coloring", "maximal-independent-set"])
def test_large_trees(name, sample):
    parent, rules = shape(name, 5000), SAMPLES / f"{sample}.lcl"
    found = treempc.from_parents(parent).solve("lcl", rules=rules)
    check(parent, rules.read_text(), found["up"].tolist(), found["down"].tolist())


@pytest.mark.parametrize("delta", DELTAS)
def test_a_constrained_star_on_every_backend(delta):
    parent, text = shape("star", 31), "AB\nA^29 B\n\nA B"
    local, simulated = (
        treempc.from_parents(parent, delta=delta, backend=name).solve(
            "lcl", rules=io.StringIO(text)
        )
        for name in ("local", "simulate")
    )
    assert simulated["down"].tolist().count("B") == 1
    assert local["up"].tolist() == simulated["up"].tolist()


@pytest.mark.parametrize(
    ("lines", "edges", "allowed"),
    [
        ("A^{d}\nB^{d}\nC^{d}", "A BC\nB C", lambda around: len(set(around)) == 1),
        ("M^{d}\nP O^{rest}", "M OP\nO O", lambda a: set(a) == {"M"} or a.count("P") == 1),
        ("M U^{rest}\nU^{d}", "M M\nU U", lambda around: around.count("M") <= 1),
    ],
)
def test_every_degree_is_constrained_however_high(lines, edges, allowed):
    parent, _ = side_by_side([shape("star", 1001), shape("hubs", 2000), shape("random", 300)])
    below = children(parent)
    degrees = {len(some) + (above >= 0) for some, above in zip(below, parent, strict=True)}
    text = "".join(lines.format(d=d, rest=d - 1) + "\n" for d in degrees) + "\n" + edges
    found = treempc.from_parents(parent).solve("lcl", rules=io.StringIO(text))
    up, down = found["up"].tolist(), found["down"].tolist()
    pairs = both_ways(expanded(f"A\n\n{edges}")[1])
    for v, above in enumerate(parent):
        assert above < 0 or (up[v], down[v]) in pairs
        assert allowed([down[c] for c in below[v]] + [up[v]] * int(above >= 0))


def test_a_high_degree_is_counted_exactly():
    tree = treempc.from_parents(shape("star", 1001))
    found = tree.solve("lcl", rules=io.StringIO("A^3 B^997\n\nAB AB"))
    assert found["down"].tolist().count("A") == 3
    with pytest.raises(treempc.InputError, match="no labelling"):
        tree.solve("lcl", rules=io.StringIO("M\nM U^999\n\nM M\nU U"))


def test_command_line(cli):
    rules = SAMPLES / "perfect-matching.lcl"
    done = cli("solve", "lcl", "--rules", rules, input="a b\nb c\nc d\n")
    assert done.stdout == "node\tup\tdown\na\tM\tM\nb\tU\tU\nc\tM\tM\nd\t\t\n"
    failed = cli("solve", "lcl", "--rules", rules, input="a b\nc b\nb d\n")
    assert failed.exit_code == 1
    assert "<stdin>:3:" in failed.stderr and "node 'b', of degree 3" in failed.stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rules"),
        ("A A\nA", ":2: the rules end too early"),
        ("A\n\nA A\n\nA A", ":5: a third part"),
        ("A\r\n\r\nA^3", ":3: an edge has 2 ends"),
        ("A\nA^x\n\nA A", ":2: expected labels"),
        ("(ab\n\nA A", ":1: expected labels"),
        ("A*^2\n\nA A", ":1: expected labels"),
        ("A\n\nA A A A*", ":3: an edge has 2 ends"),
        ("[AB]^2\n\nA B", ":1: expected labels"),
        ("".join(f"({i})" for i in range(65)) + "\n\n0 0", ":1: the rules have more than 64"),
        (" ".join("ABCDEFGHIJKLMNOPQRST") + "\n\nABCDEFGHIJKLMNOPQRST^2", "limit of 50000 partial"),
        ("A^5 B^5 C^5 D^5\n\nAB CD", "216 states, and the limit is 64"),
    ],
)
def test_bad_rules(text, message):
    with pytest.raises(treempc.InputError, match=message):
        treempc.from_parents(shape("star", 21)).solve("lcl", rules=io.StringIO(text))


def test_degrees_that_do_not_occur_cost_nothing():
    rules = io.StringIO("A\nAB^999999999999\n\nA AB")
    assert treempc.from_parents([-1, 0]).solve("lcl", rules=rules)["up"][1] == "A"


def unstarred(text, highest):
    """The same rules, with a line for each degree."""
    nodes, edges = text.split("\n\n")
    lines = []
    for line in nodes.splitlines():
        fixed = [word for word in line.split() if "*" not in word]
        stars = "".join(word[:-1] for word in line.split() if "*" in word)
        lines += [" ".join(fixed + [stars] * more) for more in range(highest if stars else 1)]
    return "\n".join(filter(None, lines)) + "\n\n" + edges


@pytest.mark.filterwarnings("ignore::treempc.InputWarning")
@pytest.mark.parametrize(
    "text",
    [
        "M U*\nP*\n\nM M\nU PU",
        "M U*\n\nM M\nU U",
        "M U U*\nP*\n\nM M\nU P",
        "A A B* C*\nC\nB B B\n\nA BC",
    ],
)
def test_a_star_is_any_number(text):
    plain = unstarred(text, 6)
    nodes, edges = expanded(plain)
    for parent in small_trees(6):
        tree = treempc.from_parents(parent)
        choices = product([(None, None)], *[both_ways(edges)] * (len(parent) - 1))
        if any(obeys(parent, nodes, pairs) for pairs in choices):
            found = tree.solve("lcl", rules=io.StringIO(text))
            check(parent, plain, found["up"].tolist(), found["down"].tolist())
        else:
            with pytest.raises(treempc.InputError, match="no labelling"):
                tree.solve("lcl", rules=io.StringIO(text))


def test_a_star_reaches_any_degree_and_may_stand_on_an_edge():
    rules = io.StringIO("A^12 B^*\nAB\n\nA*\nB B*")
    down = treempc.from_parents(shape("star", 500)).solve("lcl", rules=rules)["down"].tolist()
    assert (down.count("A"), down.count("B")) == (12, 487)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("(A)\nA^2\n\nA A", "'(A)' and 'A' are the same label"),
        ("M M M\nP U U\n\nM UP\nU U", "no node has a degree that the rules are for (3)"),
        ("A^3 A*\n\nA A", "(3 or more)"),
        ("(A)\n(A)^2\n(A)^3\n\n(A) (A)", None),
        ("(2)\n(2)^2\n\n(2)^2", None),
    ],
)
def test_rules_that_may_not_mean_what_they_say(cli, tmp_path, text, warning):
    (tmp_path / "r").write_text(text)
    run = cli("solve", "lcl", "--rules", tmp_path / "r", input="a b\nb c\n")
    assert run.exit_code == 0 and (warning in run.stderr if warning else not run.stderr)
