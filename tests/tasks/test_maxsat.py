"""`maxsat` and the `wcnf` reader, against brute force and PySAT."""

import json
import random
from itertools import product

import pytest
from pysat.examples.rc2 import RC2
from pysat.formula import WCNF

from treempc import formats, tasks
from treempc.io.source import Source
from treempc.mpc import open_backend
from treempc.mpc.local import Local


def random_formula(rng, names):
    """Clauses (weight or None if hard, literals) that a hidden assignment makes feasible."""
    names = rng.sample(names, len(names))
    scopes, done = [[], *([v] for v in names)], 1
    while done < len(names):
        new = names[done : done + rng.choice([1, 1, 2, 4])]
        scopes += [[rng.choice(names[:done]), *new]] * (rng.randint(0, 4) if len(new) == 1 else 1)
        done += len(new)
    truth, clauses = {v * rng.choice([1, -1]) for v in names}, []
    for scope in scopes:
        literals = [v * rng.choice([1, -1]) for v in rng.sample(scope, len(scope))]
        literals += literals[: rng.choice([0, 0, 2])]
        hard = truth & set(literals) and rng.random() < 0.3
        clauses.append((None if hard else rng.randint(0, 6), literals))
    clauses.append((2, [*names, -names[0]]))
    return rng.sample(clauses, len(clauses))


def satisfied(clauses, true):
    holds = [(w, any((abs(x) in true) == (x > 0) for x in literals)) for w, literals in clauses]
    return sum(w for w, ok in holds if w and ok) if all(ok for w, ok in holds if w is None) else -1


def solve(clauses, backend):
    lines = [" ".join(map(str, ["h" if w is None else w, *xs, 0])) for w, xs in clauses]
    source = Source.of_bytes("\nc a comment, 1 0\n".join(lines).encode(), "f.wcnf")
    result = tasks.solve("maxsat", formats.read_tree(source, backend))
    true = {at + 1 for at, bit in enumerate(backend.collect(result.columns["value"])) if bit}
    assert satisfied(clauses, true) == result.value
    assert result.value + result.cost == sum(w or 0 for w, _ in clauses)
    return result, true


def test_small_formulas_agree_with_brute_force(monkeypatch):
    monkeypatch.setattr("treempc.io.source.PIECE_BYTES", 50)
    rng = random.Random(1)
    groups = [range(7 * at + 1, 7 * at + 2 + at % 7) for at in range(140)]
    formulas = [random_formula(rng, list(names)) for names in groups]
    _, true = solve([clause for formula in formulas for clause in formula], Local(block=3))
    for names, formula in zip(groups, formulas, strict=True):
        assert satisfied(formula, true) == max(
            satisfied(formula, set(choice)) for choice in product(*((0, v) for v in names))
        )


@pytest.mark.many_runs
def test_pysat_agrees(backend):
    clauses, theirs = random_formula(random.Random(2), list(range(1, 400))), WCNF()
    for weight, literals in clauses:
        if literals and weight != 0:
            theirs.append(literals, weight)
    with RC2(theirs) as solver:
        solver.compute()
        cost = solver.cost + sum(weight for weight, literals in clauses if not literals)
    assert solve(clauses, backend)[0].cost == cost


@pytest.mark.parametrize("shape", ["path", "star", "caterpillar"])
def test_large_shapes_agree_with_a_sequential_twin(shape):
    rng, size = random.Random(3), 10_000
    best, clauses = [[0, 0] for _ in range(size + 1)], []
    for v in range(size, 1, -1):
        up = {"path": v - 1, "star": 1, "caterpillar": max((v - 2) | 1, 1)}[shape]
        gain = {pair: rng.randint(0, 9) for pair in product((0, 1), repeat=2)}
        clauses += [(w, [v * (1 - 2 * c), up * (1 - 2 * p)]) for (c, p), w in gain.items()]
        for p in (0, 1):
            best[up][p] += max(best[v][c] - gain[c, p] for c in (0, 1))
    assert solve(clauses, Local())[0].cost == -max(best[1])


@pytest.mark.parametrize("delta", [0.25, 0.5, 0.75])
def test_one_long_clause_overflows_no_machine(delta):
    clauses = [(None, list(range(1, 601)))] + [(1 + abs(v - 77), [-v]) for v in range(1, 601)]
    assert solve(clauses, open_backend("simulate", delta))[1] == {77}


@pytest.mark.parametrize(
    ("text", "cost", "bits"),
    [
        ("p cnf 2 3\n1\nc within\n2 0 -1 0\n0\n%\n0\n", 1, "01"),
        ("c\r\np wcnf 3 2\r\n3 1 0\r\n2 -1 0\r\n", 2, "100"),
        ("p wcnf 1 3 5\n6 -1 0\n4 1 0\n4 1 0\n", 8, "0"),
        (f"p wcnf 1 2 {2**64 - 1}\n{2**64 - 1} -1 0\n{2**63 - 1} 1 0\n", 2**63 - 1, "0"),
        (f"{2**62} 1 0\n{2**62 - 1} -1 0", 2**62 - 1, "1"),
        ("0 0\n0 -1 0\n3 0\n1 1 0", 3, "1"),
        ("c nothing\n", 0, ""),
        ("p cnf 0 1\n0\n", 1, ""),
    ],
)
def test_dimacs_in_and_out(cli, text, cost, bits):
    run = cli("solve", "maxsat", "--format", "dimacs", input=text)
    assert run.stdout == f"s OPTIMUM FOUND\no {cost}\nv {bits}\n"


def test_the_sample(cli):
    rows = cli("solve", "maxsat", "samples/party.wcnf").stdout
    assert rows == "node\tvalue\n1\t1\n2\t0\n3\t0\n4\t1\n5\t1\n"
    summary = json.loads(cli("solve", "maxsat", "samples/party.wcnf", "--summary").stdout)
    assert summary == {"task": "maxsat", "nodes": 5, "value": 15}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 4 1 0\n1 1 2 0\n1 2 3 0\n1 3 1 0\n", ":4: not a tree: clause 4 lies on a cycle"),
        ("h 1 0\nh -1 2 0\nh -2 0\n1 2 0", "unsatisfiable: the hard clauses leave no value"),
        ("h -1 0\nh -2 0\nh -3 0\nh 1 2 3 0", ":4: unsatisfiable"),
        ("1 1 0\nh 0", ":2: unsatisfiable: hard clause 2 is empty"),
        ("c\np cnf 2 2\n1 0", ":2: the header announces 2 clauses, but there are 1"),
        ("p cnf 2 2\n1 0\n-3 0", ":3: clause 2 has a variable above 2"),
        ("p cnf 2\n1 0", ":1: expected 'p cnf"),
        ("1 1 0\np cnf 1 1", ":2:1: there may be only one p line"),
        ("1 1 0\n2 1", ":2: clause 2 does not end with 0"),
        ("h 1\nh 2 0", ":1: clause 1 has h or the top weight as a literal"),
        ("1.5 1 0", ":1:1: expected a whole number, but found '1.5'"),
        ("-1 2 0", ":1: clause 1 has a negative weight"),
        (f"{2**63} 1 0", "is too large"),
        (f"{2**62} 1 0\n{2**62} 1 0", "the sum must be below 2^63"),
        ("1 99999999999 0", ":1: clause 1 makes it 99999999999 variables"),
    ],
)
def test_bad_formulas(cli, text, message):
    run = cli("solve", "maxsat", input=text)
    assert (run.exit_code, run.stdout) == (1, "")
    assert message in run.stderr


@pytest.mark.parametrize(
    "call",
    [
        "depth samples/company.edges --format dimacs",
        "maxsat samples/company.edges",
        "maxsat samples/party.wcnf --root 2",
    ],
)
def test_wrong_calls(cli, call):
    assert cli("solve", *call.split()).exit_code == 2
