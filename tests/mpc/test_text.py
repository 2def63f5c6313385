"""`Text` against lists of Python strings."""

import pickle

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from treempc.mpc import Text

STRINGS = st.lists(st.text("aé\0🌳", max_size=2), max_size=12)


def sliced(strings):
    """Text that starts and ends inside its buffer."""
    return Text.of(["before", *strings, "after"])[1:-1]


def codes(strings):
    seen = {}
    return [seen.setdefault(string, len(seen)) for string in strings]


@given(STRINGS)
def test_round_trips(strings):
    text = sliced(strings)
    assert text.tolist() == strings
    assert Text.of_arrow(text.to_arrow()).tolist() == strings
    assert pickle.loads(pickle.dumps(text)).tolist() == strings
    assert Text.concatenate([text, text]).tolist() == strings * 2
    assert text[-1 - np.arange(len(strings))].tolist() == strings[::-1]
    assert text[text.lengths > 0].tolist() == [string for string in strings if string]


@given(STRINGS)
def test_comparisons(strings):
    text, others = sliced(strings), strings[::-1]
    assert text.codes().tolist() == codes(strings)
    assert text.equals(sliced(others)).tolist() == list(map(str.__eq__, strings, others))
    for wanted in "", "a", "éa":
        assert text.equals(wanted).tolist() == [string == wanted for string in strings]


@given(st.lists(st.integers(-(2**63), 2**63 - 1) | st.integers(-10_001, 10_001)))
def test_integers_in_decimal(numbers):
    assert Text.of_integers(np.array(numbers, np.int64)).tolist() == list(map(str, numbers))


@pytest.mark.parametrize("dtype", [np.int8, np.int32, np.int64, np.uint64])
def test_the_extreme_integers(dtype):
    numbers = [np.iinfo(dtype).min, np.iinfo(dtype).max]
    assert Text.of_integers(np.array(numbers, dtype)).tolist() == list(map(str, numbers))


def test_many_strings():
    strings = [str(i * i % 1009) for i in range(200_001)]
    assert sliced(strings).codes().tolist() == codes(strings)
    assert sliced(strings)[-1 - np.arange(len(strings))].tolist() == strings[::-1]


def test_arrow_arrays_of_other_types():
    assert Text.of_arrow(pa.chunked_array([[1, None], [30]])).tolist() == ["1", "", "30"]


@given(st.binary(max_size=700), st.data())
def test_stretches_of_any_length_are_cut_from_anywhere(data, draws):
    ends = st.tuples(st.integers(0, len(data)), st.sampled_from([0, 1, 3, 9, 700]))
    spans = [(at, min(at + length, len(data))) for at, length in draws.draw(st.lists(ends))]
    text = Text.cut(np.frombuffer(data, np.uint8), *np.array(spans, int).reshape(-1, 2).T)
    assert text.joined().tobytes() == b"".join(data[start:stop] for start, stop in spans)
    assert text.lengths.tolist() == [stop - start for start, stop in spans]


def test_long_strings_among_short_ones():
    strings = ["", "ab" * 5000, "c", "", "d" * 256, "e" * 257, *["f"] * 50]
    assert Text.of(strings)[np.arange(len(strings))[::-1]].tolist() == strings[::-1]
