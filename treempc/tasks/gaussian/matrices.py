"""Cells that hold a number, a list of numbers or a list of such lists, inside one machine."""

from typing import NamedTuple

import numpy as np

from treempc.mpc import Text
from treempc.mpc.rows import Array, Rows
from treempc.mpc.text import among
from treempc.tree.cells.decimals import HUGE, MISSING, WRONG, parse_numbers

_OPEN, _CLOSE, _COMMA, _ITEM = b"[],x"


class Shapes(NamedTuple):
    """A number is 1 by 1, a plain list is one row, and an empty cell is 0 by 0."""

    height: Rows
    width: Rows
    is_list: Rows
    is_sound: Rows
    """Whether the brackets and commas are those of a matrix."""


def shapes(cells: Array | Text) -> Shapes:
    return _layout(cells)[0]


def entries(height: int, width: int, cells: Array | Text) -> Array:
    """Sound cells as matrices, padded with zeros. NaN stands for what is no finite number."""
    found, items = _layout(cells)
    sizes = found.height.astype(np.int64) * found.width
    if height == width == 1:
        matrices = np.zeros(len(cells))
        matrices[sizes > 0] = _floats(items)
        return matrices.reshape(-1, 1, 1)
    cell = np.repeat(np.arange(len(cells)), sizes)
    rank = np.arange(len(cell)) - (np.cumsum(sizes) - sizes)[cell]
    matrices = np.zeros((len(cells), height, width))
    matrices[cell, *np.divmod(rank, found.width[cell])] = _floats(items)
    return matrices


def _floats(items: Array | Text) -> Array:
    kind, _, floats = parse_numbers(items)
    floats = np.where((kind == WRONG) | (kind == MISSING), np.nan, floats)
    if len(huge := np.flatnonzero(kind == HUGE)):  # too large for an integer, but not for a float
        floats[huge] = np.array([float(item) for item in items[huge].tolist()])
    return np.where(np.isfinite(floats), floats, np.nan)


def _layout(cells: Array | Text) -> tuple[Shapes, Array | Text]:
    """The shapes, and all the entries in order."""
    size = len(cells)
    if not isinstance(cells, Text):
        given = parse_numbers(cells)[0] != MISSING
        return _numbers(given), cells[given]
    if b"[" not in (data := cells.joined().tobytes()):
        given = cells.lengths > 0
        return _numbers(given), Text(cells.data, cells.offsets[np.append(True, given)])
    buffer, borders = cells.joined(), cells.offsets - cells.offsets[0]
    mark = among(data, b"[],")
    item = ~mark & ~among(data, b" \t\r\n")
    joined = np.concatenate([[False], item[1:] & item[:-1], [False]])
    joined[borders] = False
    begins, ends = item & ~joined[:-1], item & ~joined[1:]
    at = np.flatnonzero(mark | begins)
    token, firsts = np.where(mark[at], buffer[at], _ITEM), at.searchsorted(borders)
    tokens = np.diff(firsts)
    cell = np.repeat(np.arange(size), tokens)
    opens, items = (np.bincount(cell[token == t], minlength=size) for t in (_OPEN, _ITEM))
    nested, height = opens > 1, np.maximum(opens - 1, 1)
    width = items // height

    # A shape can be written in only one way: a row and the comma after it take 2·width + 2 tokens.
    period = 2 * width + 2
    place = (np.arange(len(at)) - (firsts[:-1] + nested)[cell]) % period[cell]
    expected = np.where(place % 2, _ITEM, _COMMA)
    expected[place == period[cell] - 1] = _COMMA
    expected[place == period[cell] - 2] = _CLOSE
    expected[place == 0] = _OPEN
    expected[firsts[:-1][nested]], expected[firsts[1:][nested] - 1] = _OPEN, _CLOSE
    is_list = opens > 0
    as_expected = np.bincount(cell[token != expected], minlength=size) == 0
    is_matrix = as_expected & (width > 0) & (tokens == height * period + np.where(nested, 1, -1))
    plain = ~is_list & (cells.lengths > 0)  # whatever it is, it is one entry
    sides = (np.where(is_list, side, plain).astype(np.int32) for side in (height, width))
    listed = is_list[cell[token == _ITEM]]
    starts = np.append(np.flatnonzero(begins)[listed], borders[:-1][plain])
    stops = np.append(np.flatnonzero(ends)[listed] + 1, borders[1:][plain])
    starts.sort(kind="stable")
    stops.sort(kind="stable")
    return Shapes._make((*sides, is_list, is_matrix | ~is_list)), Text.cut(buffer, starts, stops)


def _numbers(given: Array) -> Shapes:
    side = given.astype(np.int32)
    return Shapes(side, side, np.zeros(len(given), bool), np.ones(len(given), bool))
