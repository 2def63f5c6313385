"""Rows inside one machine."""

import numpy as np
import pytest

from treempc.mpc import Text, rows


def test_nested_rows():
    table = np.zeros(4), None, (np.zeros((4, 2, 3)), Text.of("abcd"))
    assert (rows.count(table), rows.width(table), len(rows.leaves(table))) == (4, 8, 3)
    assert rows.each(len, table) == (4, None, (4, 4))


@pytest.mark.parametrize("layout", "CF")
@pytest.mark.parametrize("width", [1, 3, 20])
def test_take_and_put(layout, width):
    array = np.arange(10 * width).reshape(10, width).copy(layout)
    index = np.array([4, 0, 7])
    assert np.array_equal(rows.take(array, index), array[index])
    assert np.array_equal(rows.take(array[2:], index), array[index + 2])
    target = rows.blank(array, 8)
    rows.put(target, index, array[:3])
    assert np.array_equal(target[index], array[:3])
    assert target.sum() == array[:3].sum()


@pytest.mark.parametrize("bits", [3, 30, 53, 54, 63])
def test_stable_order(bits):
    rng = np.random.default_rng(bits)
    keys = rng.choice(rng.integers(-(2**bits), 2**bits, 100), 500)
    assert np.array_equal(rows.stable_order(keys), np.argsort(keys, kind="stable"))


def test_prefixes_of_every_small_length():
    for size in range(40):
        words = np.array([f"{i}," for i in range(size)], object)
        expected = ["".join(words[: i + 1]) for i in range(size)]
        assert rows.prefixes(lambda left, right: left + right, words).tolist() == expected


def test_a_position_outside_a_large_array_does_not_wrap_round():
    array = np.arange(1 << 21)
    assert rows.take(array, np.array([3, -1])).tolist() == [3, len(array) - 1]
    for position in len(array), -len(array) - 1:
        with pytest.raises(IndexError):
            rows.take(array, np.array([3, position]))
