"""What each primitive costs, and that it gives the same on each of its routes."""

import numpy as np
import pytest

import treempc
from treempc import mpc
from treempc.mpc import Text, rows
from treempc.mpc.local import Local
from treempc.mpc.simulate import Simulator

N = 2**12


def keys_of(kind, size):
    """Positions that are spread well, descend, are all one, or lie on the first few machines."""
    rng = np.random.default_rng(0)
    return {
        "shuffled": rng.permutation(size),
        "descending": np.arange(size)[::-1],
        "one": np.zeros(size, int),
        "crowded": np.append(rng.integers(int(size**0.5), size=size - 1), size - 1),
    }[kind]


CALLS = {
    "total": lambda keys: keys * 0 + mpc.total(np.add, keys),
    "row": lambda keys: keys * 0 + mpc.row(keys, 7),
    "scan": lambda keys: mpc.scan(np.add, keys),
    "concat": lambda keys: mpc.concat(keys, keys),
    "window": lambda keys: mpc.window(keys, 5, 500),
    "scatter": lambda keys: mpc.permute(keys, len(keys) - 1 - keys.backend.arange(len(keys))),
    "previous": lambda keys: mpc.previous(keys, -1),
    "select": lambda keys: mpc.select(keys % 3 == 0, keys),
    "flat_map": lambda keys: mpc.flat_map(lambda rows: rows.repeat(rows % 3), keys + 1),
    "lookup": lambda keys: mpc.lookup((keys, mpc.map(Text.of_integers, keys)), keys),
    "lookup_or": lambda keys: mpc.lookup(keys, keys - 1, missing=-5),
    "reduce": lambda keys: mpc.reduce_by_key(np.add, keys + 1, keys, keys),
    "order": mpc.order,
    "number": mpc.number,
    "groups": lambda keys: mpc.apply_to_groups(
        lambda *tables: tables,
        (keys.backend.arange(len(keys)) // 9, keys),
        (keys.backend.arange(len(keys) // 9), keys.backend.arange(len(keys) // 9)),
    ),
}


def run(name, kind, size=N, delta=0.5):
    """The machines after one call, whose result is that of `local`."""
    backends, results = (Simulator(delta), Local(jobs=1)), []
    for backend in backends:
        backend.size_for(size)
        made = backend.collect(CALLS[name](backend.distribute(keys_of(kind, size))))
        results.append([leaf.tolist() for leaf in rows.leaves(made)])
    assert results[0] == results[1]
    return backends[0].machines


@pytest.mark.parametrize(
    ("name", "kind", "rounds"),
    [
        *(
            (name, "shuffled", 1)
            for name in ("total", "row", "scan", "concat", "window", "scatter")
        ),
        ("previous", "shuffled", 1),
        ("select", "shuffled", 2),
        ("flat_map", "shuffled", 2),
        ("groups", "shuffled", 4),
        ("lookup", "shuffled", 2),
        ("lookup", "one", 2),
        ("lookup", "descending", 4),
        ("lookup", "crowded", 4),
        ("reduce", "shuffled", 1),
        ("reduce", "one", 1),
        ("reduce", "descending", 2),
        ("reduce", "crowded", 2),
        ("order", "shuffled", 4),
        ("order", "descending", 6),
        ("order", "crowded", 11),
    ],
)
def test_the_price_of_a_primitive(name, kind, rounds):
    """Exact, so that a round which is no longer counted fails as surely as one too many."""
    assert [run(name, kind, size).rounds for size in (N, 4 * N)] == [rounds, rounds]


@pytest.mark.parametrize("delta", [0.1, 0.25, 0.4, 0.5, 0.75])
@pytest.mark.parametrize("kind", ["shuffled", "descending", "one", "crowded"])
def test_no_key_overloads_a_machine(kind, delta):
    for name in CALLS:
        machines = run(name, kind, delta=delta)
        assert machines.peak_words < 0.6 * machines.limit, name
        assert machines.total_words < 100 * N, name


def test_the_prices_at_a_small_delta():
    """Here no machine can hear from all others, and each level of a tree of them is a round."""
    prices = {"row": 2, "total": 3, "scan": 3, "select": 6, "order": 21, "reduce": 23}
    prices |= {"lookup": 25, "groups": 61}
    assert {name: run(name, "shuffled", 8 * N, 0.25).rounds for name in prices} == prices


def test_keys_that_crowd_the_relays_too_are_sorted():
    backend, position = Simulator(), np.arange(4 * N)
    backend.size_for(4 * N)
    relays = backend.machines.count - backend.machines.filled
    keys, wide = position // 8 % 16 * relays + position % 8, position[:, None] + np.arange(10)
    index, table = backend.distribute((keys, wide))
    assert np.array_equal(backend.collect(mpc.lookup(table, index)), wide[keys])
    assert backend.machines.rounds == 15
    sums = backend.collect(mpc.reduce_by_key(np.add, table, index, table))
    np.add.at(wide, keys, wide.copy())
    assert np.array_equal(sums, wide)
    assert backend.machines.rounds == 15 + 13


def test_from_edges_finds_the_parents_on_the_machines():
    tree = treempc.from_edges([(v, v // 2) for v in range(1, 100)], backend="simulate")
    assert tree.parent.tolist() == [-1] + [v // 2 for v in range(1, 100)]
    assert tree.stats()["phases"]["root"]["rounds"] > 0
