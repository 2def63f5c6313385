"""Vectorised rendering against Python's own formatting, one cell at a time."""

import json
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from treempc.mpc import Text
from treempc.tree.cells import render

CELLS = st.text('ab"\\,\t\n\0\x1bé🌳', max_size=6)


def sliced(cells):
    """Text that starts and ends in the middle of its buffer, as a partition's does."""
    return Text.of(['x"\t', *cells, '"y'])[1:-1]


@given(st.lists(st.tuples(st.integers(-(2**63), 2**63 - 1), st.booleans(), CELLS)))
def test_rows_are_their_parts_end_to_end(rows):
    numbers = np.array([row[0] for row in rows], np.int64)
    flags = np.array([row[1] for row in rows], bool)
    text = sliced([row[2] for row in rows])
    narrow = render.join_rows(numbers, b"\t", b"", flags, b"\n")
    assert narrow.decode() == "".join(f"{n}\t{f:d}\n" for n, f, _ in rows)
    mixed = render.join_rows(b"<", text, b"\0", numbers, text, flags)
    assert mixed.decode() == "".join(f"<{t}\0{n}{t}{f:d}" for n, f, t in rows)


@given(st.lists(CELLS))
def test_quoting_and_json_strings(cells):
    wanted = ['"' + c.replace('"', '""') + '"' if set(c) & set('",\n') else c for c in cells]
    assert render.quote(sliced(cells), b",\n").tolist() == wanted
    assert list(map(json.loads, render.to_json(sliced(cells)).tolist())) == cells


@given(st.lists(st.tuples(CELLS, st.booleans())), st.sampled_from(["", "null"]))
def test_replace(rows, new):
    mask = np.array([row[1] for row in rows], bool)
    replaced = render.replace(sliced([row[0] for row in rows]), mask, new.encode())
    assert replaced.tolist() == [new if hit else cell for cell, hit in rows]


def test_floats_read_back_and_look_the_same_at_every_size():
    bits = np.random.default_rng(0).integers(-(2**63), 2**63, 3000).view(np.float64)
    special = [0.1, -2.5, 3, -0.0, np.inf, -np.inf, np.nan, 9999999999.5]
    floats = np.concatenate([special, bits, 2.0 ** np.arange(-1074, 1024), 10.0 ** np.r_[-30:30]])
    cells = render.to_text(floats).tolist()
    assert cells[:8] == ["0.1", "-2.5", "3", "-0", "inf", "-inf", "nan", "9999999999.5"]
    np.testing.assert_array_equal(list(map(float, cells)), floats)
    assert cells == [c for few in np.array_split(floats, 50) for c in render.to_text(few).tolist()]


@pytest.mark.parametrize("shape", [(3, 1), (2, 3), (2, 3, 2), (0, 2), (2, 0)])
@pytest.mark.parametrize("order", "CF")
def test_wide_rows_are_json_lists(shape, order):
    array = np.asarray(np.arange(np.prod(shape)).reshape(shape) / 4, order=order)
    assert list(map(json.loads, render.to_text(array).tolist())) == array.tolist()


def test_one_long_cell_does_not_widen_the_others():
    text = Text.of(["x" * 100_000] + ["y"] * 2_000)
    tracemalloc.start()
    output = render.join_rows(render.quote(text, b"x"), b"\n")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(output) == 104_003
    assert peak < 50 * len(output)
