"""The simulator keeps machines apart, and measures rounds and words."""

import numpy as np
import pytest

from treempc import mpc
from treempc.engine.clustering import build_clustering
from treempc.errors import UsageError
from treempc.mpc import Text
from treempc.mpc.simulate import MachineLimitError, Simulator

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
    assert (stats["machines"], stats["machine_words"]) == (8 * 256, 60 * 256)


def test_temporaries_are_charged_and_freed():
    backend = sized()
    column = backend.arange(N)
    mpc.order(column % 2)
    assert backend.stats()["peak_words"] > 3 * 256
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
    assert rounds == {"parse": 2, "root": 1, "cluster": 0, "solve": 0, "write": 0}


def test_a_round_outside_any_phase_is_reported_too():
    backend = sized()
    mpc.total(np.add, backend.arange(N))
    assert backend.stats()["phases"]["solve"]["rounds"] == backend.machines.rounds == 1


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
    assert backend.stats()["machine_words"] == 60 * 256
    assert (backend.machines.loads().max(), backend.machines.rounds) == (256, 1)
    assert mpc.total(np.maximum, column) == N - 1


def test_a_second_smaller_tree_keeps_the_machines_of_the_first():
    backend = Simulator()
    for nodes in (1024, 30):
        build_clustering(backend.arange(nodes) - 1)
    assert backend.stats()["machines"] == 8 * 32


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
