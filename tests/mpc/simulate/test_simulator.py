"""The simulator keeps machines apart, measures rounds and words, and catches greedy algorithms."""

from functools import partial

import numpy as np
import pytest

from treempc import mpc
from treempc.errors import UsageError
from treempc.mpc import Text
from treempc.mpc.simulate import MachineLimitError, Simulator
from treempc.mpc.simulate.network import exchange

N = 2**16


def sized(nodes=N, delta=0.5):
    backend = Simulator(delta)
    backend.size_for(nodes)
    return backend


def test_a_function_sees_one_machine_at_a_time():
    backend = sized()
    assert list(backend.write(len, (backend.arange(N),))) == [256] * 256
    assert list(backend.write(len, (backend.arange(N // 8),))) == [32] * 256
    assert list(backend.write(len, (backend.arange(2 * N),))) == [256] * 512
    seen = mpc.map(lambda rows: np.full(len(rows), len(rows)), backend.arange(N))
    assert set(backend.collect(seen)) == {256}
    assert backend.machines.rounds == 0


def test_words_are_charged_while_a_column_lives():
    backend = sized()
    table = backend.full(N, [1, 2, 3]), backend.distribute(Text.of(["a long token"] * N))
    assert backend.machines.loads().tolist() == [4 * 256] * 256 + [0] * 7 * 256
    del table
    backend.arange(N)
    assert not backend.machines.loads().any()
    stats = backend.stats()
    assert (stats["peak_words"], stats["total_words"]) == (4 * 256, 4 * N)
    assert (stats["machines"], stats["machine_words"]) == (8 * 256, 120 * 256)


def test_temporaries_are_charged_and_freed():
    backend = sized()
    column = backend.arange(N)
    mpc.lookup(column, column)
    assert backend.stats()["peak_words"] > 6 * 256
    assert backend.machines.loads().sum() == N


def test_rounds_go_to_the_innermost_phase():
    backend = sized()
    column = backend.arange(N)
    with backend.phase("parse"):
        mpc.scan(np.add, column)
        with backend.phase("root"):
            mpc.permute(column, column)
        mpc.total(np.add, column)
    rounds = {name: phase["rounds"] for name, phase in backend.stats()["phases"].items()}
    assert rounds == {"parse": 4, "root": 1, "cluster": 0, "solve": 0, "write": 0}


def workout(nodes, delta):
    """Every primitive that communicates, with one key that all rows want."""
    backend = sized(nodes, delta)
    position, zero = backend.arange(nodes), backend.full(nodes, 0)
    mpc.lookup(position, zero)
    mpc.histogram(zero, nodes)
    mpc.number(position % 3)
    mpc.apply_to_groups(lambda rows: (rows,), (position // 5, position))
    mpc.row(mpc.select(position < nodes // 2, position), 0)
    return backend.machines


def test_rounds_depend_on_delta_but_not_on_n():
    assert len({workout(2**power, 0.5).rounds for power in (10, 11, 12, 16)}) == 1
    assert workout(2**12, 0.25).rounds > workout(2**12, 0.5).rounds


@pytest.mark.parametrize("delta", [0.25, 0.5, 0.75])
def test_a_popular_key_overloads_nobody(delta):
    machines = workout(N, delta)
    assert machines.peak_words < machines.limit / 5
    assert machines.total_words < 25 * N


def one_group(column):
    mpc.apply_to_groups(lambda rows: (rows,), (column * 0, column))


def hoard(column):
    return [column + i for i in range(200)]


def square(column):
    mpc.flat_map(lambda rows: np.repeat(rows, len(rows)), column)


def swell_in_a_group(column):
    mpc.apply_to_groups(lambda rows: (np.arange(N * (rows[0] == 512)),), (column, column))


def all_to_one(column):
    mpc.scatter(column, column * 0, column)


def carry_a_column(column):
    mpc.map(lambda rows: column.data.rows[rows], column)


def carry_an_array(column):
    mpc.map(np.arange(N).take, column)


def carry_into_groups(column):
    mpc.apply_to_groups(partial(lambda held, rows: (rows,), {"all": (column,)}), (column, column))


def collect_midway(column):
    with column.backend.phase("solve"):
        column.backend.collect(column)


def one_to_all(column):
    exchange(column.backend.machines, np.zeros(N), np.full(N, 7), np.arange(N))


@pytest.mark.parametrize(
    ("greedy", "message"),
    [
        (one_group, "machine 0 would have to receive 65536 words, but its limit is 30720"),
        (hoard, "machine 0 would have to store"),
        (square, "store"),
        (swell_in_a_group, "machine 2 would have to store"),
        (all_to_one, "receive"),
        (carry_a_column, "carry a whole column"),
        (carry_an_array, "carry 65536 rows"),
        (carry_into_groups, "carry a whole column"),
        (collect_midway, "collect 65536 rows in the phase 'solve'"),
        (one_to_all, "machine 7 would have to send"),
    ],
)
def test_a_greedy_algorithm_is_caught(greedy, message):
    with pytest.raises(MachineLimitError, match=message):
        greedy(sized().arange(N))


def test_wide_rows_must_be_declared():
    backend = sized(1000)
    with pytest.raises(MachineLimitError):
        backend.full(1000, np.zeros(200))
    backend.reserve(200)
    backend.full(1000, np.zeros(200))
    assert backend.stats()["peak_words"] == 200 * 32


def test_a_better_count_resizes_the_machines():
    backend = sized(4 * N)
    column = backend.arange(N)
    backend.size_for(N)
    assert backend.stats()["machine_words"] == 120 * 256
    assert backend.machines.loads().max() == 256
    assert mpc.total(np.maximum, column) == N - 1


def test_colliding_fingerprints_are_noticed(monkeypatch):
    real = Text.fingerprints
    monkeypatch.setattr(Text, "fingerprints", lambda text, seed: real(text, seed) * (seed > 0))
    backend = Simulator()
    ids, _ = mpc.number(backend.distribute(Text.of(["a", "b", ""] * 20)))
    assert backend.collect(ids).tolist() == [0, 1, 2] * 20


def test_broken_contracts_are_reported():
    column = sized(100).arange(100)
    with pytest.raises(IndexError, match="index -1 is outside"):
        mpc.lookup(column, column - 1)
    with pytest.raises(ValueError, match="as many rows"):
        mpc.map(lambda rows: rows[1:], column)


@pytest.mark.parametrize("arguments", [("gpu",), ("simulate", 1.0), ("local", 0.5, 0)])
def test_a_wrong_call_is_a_usage_error(arguments):
    with pytest.raises(UsageError):
        mpc.open_backend(*arguments)


@pytest.mark.parametrize("delta", [0.25, 0.5, 0.75])
def test_declared_rows_fit_through_the_primitives(delta):
    backend = sized(2000, delta)
    backend.reserve(100)
    table = mpc.lookup(backend.full(2000, np.ones(100, int)), backend.full(2000, 3))
    assert mpc.row(mpc.scan(np.add, table), 1999) == [2000] * 100
    assert backend.machines.peak_words <= backend.machines.limit * 0.75
