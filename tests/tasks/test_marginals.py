"""`marginals` and the `uai` reader, against brute force and plain belief propagation."""

import json
import math
import random
from itertools import product

import numpy as np
import pyarrow.parquet as pq
import pytest

from treempc import formats, tasks
from treempc.errors import InputError
from treempc.io.source import Source
from treempc.mpc import open_backend
from treempc.mpc.local import Local


def solve(cards, factors, backend, seen=None):
    words = ["MARKOV", len(cards), *cards, len(factors)]
    words += [word for scope, _ in factors for word in (len(scope), *scope)]
    words += [word for _, table in factors for word in (table.size, *table.ravel())]
    source = Source.of_bytes(" ".join(map(str, words)).encode(), "m.uai")
    pairs = [word for pair in (seen or {}).items() for word in pair]
    evidence = Source.of_bytes(" ".join(map(str, [len(pairs) // 2, *pairs])).encode(), "e")
    result = tasks.solve("marginals", formats.read_tree(source, backend), evidence=evidence)
    return backend.collect(result.columns["probabilities"]), result.value


def random_factors(rng, names, cards, possible):
    names = rng.sample(names, len(names))
    scopes, done = [[], *([v] for v in names for _ in range(rng.randint(0, 2)))], 1
    while done < len(names):
        new = names[done : done + rng.choice([1, 1, 2, 3])]
        scopes += [[rng.choice(names[:done]), *new]] * (rng.randint(1, 3) if len(new) == 1 else 1)
        done += len(new)
    for scope in rng.sample(scopes, len(scopes)):
        scope = rng.sample(scope, len(scope))
        shape = [cards[v] for v in scope]
        table = np.reshape([rng.choice([0, 0.25, 1, 3.5]) for _ in range(math.prod(shape))], shape)
        table = np.array(table, float)
        table[tuple(possible[v] for v in scope)] = 0.5
        yield scope, table


@pytest.mark.parametrize(("name", "models", "widest"), [("local", 60, 3), ("simulate", 10, 2)])
def test_small_models_agree_with_brute_force(monkeypatch, name, models, widest):
    monkeypatch.setattr("treempc.io.source.PIECE_BYTES", 200)
    rng = random.Random(1)
    ends = np.cumsum([0] + [1 + at % 6 for at in range(models)]).tolist()
    groups = [list(range(ends[at], ends[at + 1])) for at in range(models)]
    cards = [rng.choice([1, 2, widest, widest]) for _ in range(ends[-1])]
    possible = [rng.randrange(card) for card in cards]
    seen = {v: state for v, state in enumerate(possible) if rng.random() < 0.15}
    parts = [list(random_factors(rng, names, cards, possible)) for names in groups]
    backend = Local(block=3) if name == "local" else open_backend(name)
    found, value = solve(cards, [factor for part in parts for factor in part], backend, seen)
    expected = np.zeros_like(found)
    for names, factors in zip(groups, parts, strict=True):
        for states in product(*([seen[v]] if v in seen else range(cards[v]) for v in names)):
            cells = (table[tuple(states[v - names[0]] for v in scope)] for scope, table in factors)
            expected[names, states] += math.prod(cells)
    totals = expected.sum(axis=1)
    np.testing.assert_allclose(found, expected / totals[:, None], rtol=1e-10)
    assert value == pytest.approx(np.log(totals[ends[:-1]]).sum(), rel=1e-12)


@pytest.mark.parametrize(
    ("shape", "size", "name", "delta"),
    [(shape, 5000, "local", 0.5) for shape in ("path", "star", "caterpillar")]
    + [(shape, 200, "simulate", 0.5) for shape in ("path", "star", "caterpillar")]
    + [("star", 300, "simulate", delta) for delta in (0.25, 0.75)],
)
def test_large_shapes_agree_with_a_sequential_twin(shape, size, name, delta):
    tables = np.random.default_rng(1).uniform(1e-9, 1e-8, (size, 2, 2))
    up = [{"path": v - 1, "star": 0, "caterpillar": (v - 1) & ~1}[shape] for v in range(size)]
    belief, sent = np.zeros((size, 2)), np.zeros((size, 2))
    for v in range(size - 1, 0, -1):
        sent[v] = np.logaddexp(*(belief[v][:, None] + np.log(tables[v])))
        belief[up[v]] += sent[v]
    for v in range(1, size):
        belief[v] += np.logaddexp(*(belief[up[v]] - sent[v] + np.log(tables[v])).T)
    factors = [([v, up[v]], tables[v]) for v in range(1, size)]
    found, value = solve([2] * size, factors, open_backend(name, delta))
    assert value == pytest.approx(np.logaddexp(*belief[0]))
    np.testing.assert_allclose(found, np.exp(belief - np.logaddexp(*belief[0])), atol=1e-6)


def test_a_chain_of_wide_factors():
    cards, rng = [2, 3] * 150 + [2], np.random.default_rng(2)
    tables = rng.random((150, 2, 3, 2))
    factors = [([2 * at, 2 * at + 1, 2 * at + 2], table) for at, table in enumerate(tables)]
    found, value = solve(cards, factors, Local())
    whole = np.linalg.multi_dot(list(tables.sum(axis=2)))
    assert value == pytest.approx(np.log(whole.sum()))
    np.testing.assert_allclose(found[-1, :2], whole.sum(axis=0) / whole.sum())


@pytest.mark.parametrize("evidence", ["1 3 2", "1\n1 3 2\n", "2 3 2 3 2"])
def test_each_list_has_its_own_length(cli, tmp_path, evidence):
    (tmp_path / "e").write_text(evidence)
    call = "solve", "marginals", "samples/alarm.uai", "--evidence", tmp_path / "e"
    lists = [json.loads(line.split("\t")[1]) for line in cli(*call).stdout.splitlines()[1:]]
    assert [len(each) for each in lists] == [2, 2, 2, 3]
    assert lists[3] == [0, 0, 1]
    lines = cli(*call, "--format", "jsonl").stdout.splitlines()
    assert [json.loads(line)["probabilities"] for line in lines] == lists
    cli(*call, "--format", "parquet", "-o", tmp_path / "p")
    assert pq.read_table(tmp_path / "p")["probabilities"].to_pylist() == lists


def test_a_model_without_factors(cli):
    run = cli("solve", "marginals", input="MARKOV 1 2 0")
    assert run.stdout == "node\tprobabilities\n0\t[0.5,0.5]\n"


@pytest.mark.parametrize(
    ("model", "evidence", "message"),
    [
        ("1 2", "", ":1: expected MARKOV or BAYES"),
        ("MARKOV 2\n2 0 0", "", ":2: expected the number of states of variable 1"),
        ("MARKOV 2 2", "", "states of variable 1, but the file ends"),
        ("MARKOV 1 2 2\n1 0", "", "number of variables of factor 1, but the file ends"),
        ("MARKOV 1 2 1\n1 x", "", ":2: expected a variable of factor 0, but found 'x'"),
        ("MARKOV 1 2 1\n1 1\n2 1 1", "", ":2: factor 0 names variable 1, but"),
        ("MARKOV 1 2 1\n2 0 0\n4 1 1 1 1", "", ":2: factor 0 names variable 0 twice"),
        ("MARKOV 1 2 1 1 0\n3 1 1 1", "", ":2: expected 2, the size of factor 0's table"),
        ("MARKOV 1 2 2 1 0 1 0\n2 1", "", ":2: expected 2 entries for factor 0"),
        ("MARKOV 1 2 1 1 0\n2 1 1\n1", "", ":3: expected the end of the file"),
        ("MARKOV 1 2 1 1 0 2\n1 -.5", "", ":2: factor 0 has the entry '-.5', which is negative"),
        ("MARKOV 1 2 1 1 0 2\n1 1e-400", "", ":2: factor 0 has the entry '1e-400'"),
        ("MARKOV 3 1 1 1 3\n2 0 1\n2 1 2\n2 2 0\n1 1 1 1 1 1", "", ":4: not a tree: factor 2"),
        ("MARKOV 1\n2 1 1 0 2 0 0", "", ":2: every assignment has weight 0"),
        ("MARKOV 1 2 1\n0\n1 0", "", ":2: every assignment has weight 0, since factor 0"),
        ("MARKOV 1\n999999999 0", "", ":2: variable 0 has 999999999 states"),
        ("MARKOV 1 2 1 1 0 2 0 1", "1\n0 0", "e:2: the evidence is impossible: variable 0"),
        ("MARKOV 1 2 0", "1\n0 2", "e:2: variable 0 is observed in state 2, but its states"),
        ("MARKOV 1 2 0", "1\n1 0", "e:2: variable 1 is observed in state 0, but the variables"),
        ("MARKOV 1 2 0", "2\n0 0\n0 1", "but also in state 1"),
        ("MARKOV 1 2 0", "2\n1 0 0\n1 0 1", "only one sample"),
    ],
)
def test_bad_models(cli, tmp_path, model, evidence, message):
    (tmp_path / "e").write_text(evidence)
    run = cli("solve", "marginals", "--evidence", tmp_path / "e", input=model)
    assert (run.exit_code, run.stdout) == (1, "")
    assert message in run.stderr


def test_a_state_that_falls_far_behind_can_still_win():
    table, only_last = np.diag([1, 1, 1, 1e-200]), np.array([0.0, 0, 0, 1])
    factors = [([v, v + 1], table) for v in range(299)] + [([150], only_last)]
    found, value = solve([4] * 300, factors, Local())
    assert value == pytest.approx(299 * math.log(1e-200))
    assert (found == only_last).all()


@pytest.mark.parametrize("piece", [1, 7, 1000])
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_lines_that_begin_with_c_are_comments(monkeypatch, piece, end):
    monkeypatch.setattr("treempc.io.source.PIECE_BYTES", piece)

    def read(text):
        source = Source.of_bytes(text.replace("\n", end).encode(), "m.uai")
        return formats.read_tree(source, Local())

    model = 'c\nc a 5" file, # 2\nMARKOV\n1 2 1 # c\n  comment 3\n1 0\n2 1 3\nc'
    assert Local().collect(read(model).entries).tolist() == [1, 3]
    with pytest.raises(InputError, match=r"m\.uai:2: .* found 'cat'"):
        read("MARKOV 1 2 1\n1 cat\n0 2 1 3")


@pytest.mark.parametrize(
    ("kind", "table", "warning"),
    [
        ("BAYES", "0.99 0.2\n0.01 0.8", "<stdin>:3: a row of factor 1's table sums to 1.19"),
        ("BAYES", "0.99 0.01\n0.2 0.7", "<stdin>:4: a row of factor 1's table sums to 0.9"),
        ("BAYES", "0.99 0.01\n0.33 0.66", None),
        ("MARKOV", "0.99 0.2\n0.01 0.8", None),
    ],
)
def test_a_bayes_table_must_sum_to_one(cli, kind, table, warning):
    run = cli("solve", "marginals", input=f"{kind} 2 2 2 2 1 0 2 0 1\n2 0.9 0.1\n4 {table}")
    assert run.exit_code == 0 and (warning in run.stderr if warning else not run.stderr)
