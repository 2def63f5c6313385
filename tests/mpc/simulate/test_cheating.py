"""Each way round the limit, or round the count of rounds, stops the run."""

from functools import partial

import numpy as np
import pytest

from treempc import mpc
from treempc.mpc.column import rowwise
from treempc.mpc.simulate import (
    MachineLimitError,
    Simulator,
    balancing,
    groups,
    keyed,
    network,
    scan,
    sort,
)
from treempc.mpc.simulate.memories import Held
from treempc.mpc.simulate.network import Post, send

N = 2**14


@pytest.fixture
def column():
    backend = Simulator()
    backend.size_for(N)
    return backend.arange(N)


def one_group(column):
    mpc.apply_to_groups(lambda rows: (rows,), (column * 0, column))


def hoard(column):
    return [column + i for i in range(1000)]


def square(column):
    mpc.flat_map(lambda rows: np.repeat(rows, 8 * len(rows)), column)


def swell_in_a_group(column):
    mpc.apply_to_groups(lambda rows: (np.arange(5 * N * (rows[0] == 256)),), (column, column))


def all_to_one(column):
    mpc.scatter((column,) * 5, column * 0, (column,) * 5)


def one_to_all(column):
    send(Post(Held(column.backend.machines, np.zeros((N, 5)), np.full(N, 7)), np.arange(N) // 128))


def carry_a_column(column):
    mpc.map(lambda rows: column.data.rows[rows], column)


def carry_an_array(column):
    mpc.map(np.arange(N).take, column)


def carry_into_groups(column):
    mpc.apply_to_groups(partial(lambda held, rows: (rows,), {"all": (column,)}), (column, column))


def carry_as_an_operand(column):
    return column + np.arange(N)


def carry_into_a_new_column(column):
    answer = np.arange(N)
    column.backend.generate(N, lambda start, stop: answer[start:stop])


def collect_midway(column):
    with column.backend.phase("solve"):
        column.backend.collect(column)


def write_midway(column):
    with column.backend.phase("solve"):
        list(column.backend.write(np.copy, (column,)))


def write_and_distribute(column):
    with column.backend.phase("parse"):
        column.backend.distribute(np.concatenate(list(column.backend.write(np.copy, (column,)))))


def pass_it_off_as_a_result(column):
    backend = column.backend
    with backend.phase("solve"):
        with backend.phase("write"):
            whole = backend.collect(column)
        backend.read(lambda rows: (rows.cumsum(),), [whole])


@pytest.mark.parametrize("declared", [0, 50])
@pytest.mark.parametrize(
    ("cheat", "message"),
    [
        (one_group, "would have to receive 16384"),
        (hoard, "machine 0 would have to store"),
        (square, "store"),
        (swell_in_a_group, "machine 2 would have to store"),
        (all_to_one, "machine 0 would have to receive"),
        (one_to_all, "machine 7 would have to send"),
        (carry_a_column, "carry a whole column"),
        (carry_an_array, "carry 16384 rows"),
        (carry_into_groups, "carry a whole column"),
        (carry_as_an_operand, "carry 16384 rows"),
        (carry_into_a_new_column, "carry 16384 rows"),
        (collect_midway, "collect 16384 rows in the phase 'solve'"),
        (write_midway, "in the phase 'solve', the driver would take 16384 words"),
        (write_and_distribute, "hand back 16384 words"),
        (pass_it_off_as_a_result, "hand back 16384 words"),
    ],
)
def test_a_cheat_is_caught(column, cheat, message, declared):
    column.backend.reserve(declared)
    assert (column.backend.machines.limit > N) == bool(declared)
    with pytest.raises(MachineLimitError, match=message):
        cheat(column)


def test_a_finished_result_may_be_the_next_input(column):
    backend = column.backend
    with backend.phase("write"):
        result = backend.collect(column)
    with backend.phase("solve"):
        assert mpc.total(np.maximum, backend.distribute(result)) == N - 1


def test_rowwise_shows_a_strange_function_one_machine_only(column):
    assert mpc.total(np.maximum, rowwise(np.cumsum, column * 0 + 1)) == 128


@pytest.mark.parametrize(
    ("module", "work"),
    [
        (network, lambda column: mpc.concat(column, column)),
        (network, lambda column: mpc.window(column, 1, 9000)),
        (network, lambda column: mpc.permute(column, N - 1 - column)),
        (balancing, lambda column: mpc.select(column > 500, column)),
        (keyed, lambda column: mpc.lookup(column, column * 129 % N)),
        (sort, lambda column: mpc.order(column % 2)),
        (scan, lambda column: mpc.scan(np.add, column)),
        (groups, lambda column: mpc.apply_to_groups(lambda r: (r,), (column // 9, column))),
    ],
)
def test_a_row_that_was_not_sent_cannot_be_used(column, monkeypatch, module, work):
    monkeypatch.setattr(module, "send", lambda *posts: [post.letters for post in posts])
    with pytest.raises(MachineLimitError, match="never sent"):
        work(column)
