"""Numbers from text, inside one machine. An integer is exact or refused, never rounded."""

import math
import re

import numpy as np

from treempc.mpc import Text
from treempc.mpc.rows import Array
from treempc.tree.cells.digits import MARGIN, parse_integers

MISSING, INTEGER, FRACTION, HUGE, WRONG = range(5)
ABSENT = -(2**63)
"""A missing value in a column of integers. No reader gives this number."""

_MANY = 20_000  # cells from which PyArrow repays its import
_WIDEST = 32  # a longer number is rare, and is read alone
_INTEGER = re.compile(rb"([+-]?)0*([1-9][0-9]*|0)")
_NUMERALS = b"0123456789+-.eE"
_BLANK = np.isin(np.arange(256), list(b" \t\r\n"))


def parse_numbers(cells: Array | Text) -> tuple[Array, Array, Array]:
    """Each cell's kind, its value if it is an `INTEGER`, and its value as a float."""
    if not isinstance(cells, Text):
        if cells.dtype.kind == "f":
            kind = np.select([np.isnan(cells), np.isinf(cells)], [MISSING, WRONG], FRACTION)
            return kind.astype(np.int8), np.zeros(len(cells), np.int64), cells.astype(np.float64)
        kind = np.full(len(cells), INTEGER, np.int8)
        kind[cells >= 2**63], kind[cells == ABSENT] = HUGE, MISSING
        return kind, cells.astype(np.int64), cells.astype(np.float64)
    if len(cells) >= _MANY and (found := _by_arrow(cells)) is not None:
        return found
    buffer = np.pad(cells.joined(), (MARGIN, _WIDEST))
    borders = cells.offsets - cells.offsets[0] + MARGIN
    starts, stops = _trim(buffer, borders[:-1], borders[1:])
    integers, valid, _ = parse_integers(buffer, starts, stops)
    kind = np.where(valid, INTEGER, np.where(starts < stops, WRONG, MISSING)).astype(np.int8)
    integers = np.where(valid, integers, 0)
    floats = integers.astype(np.float64)
    short = np.flatnonzero((kind == WRONG) & (stops - starts <= _WIDEST))
    floats[short] = _fractions(buffer, starts[short], stops[short])
    kind[short[np.isfinite(floats[short])]] = FRACTION
    for at in np.flatnonzero(kind == WRONG):
        kind[at], integers[at], floats[at] = _parse_one(buffer[starts[at] : stops[at]].tobytes())
    return kind, integers, floats


def _by_arrow(cells: Text) -> tuple[Array, Array, Array] | None:
    """The same several times as fast, if most cells have a point and none is unusual."""
    data = cells.joined().tobytes()
    if 2 * data.count(b".") < len(cells) or data.translate(None, _NUMERALS):
        return None
    import pyarrow as pa

    filled = cells.lengths > 0
    floats, integers = np.zeros(len(cells)), np.zeros(len(cells), np.int64)
    try:
        solid = Text(cells.data, cells.offsets[np.append(True, filled)])
        floats[filled] = solid.to_arrow().cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return None
    kind = np.where(filled, np.int8(FRACTION), np.int8(MISSING))
    whole = np.flatnonzero(filled & (floats == np.rint(floats)))  # infinity too
    for start in range(0, len(whole), _MANY - 1):
        some = whole[start : start + _MANY - 1]
        kind[some], integers[some], floats[some] = parse_numbers(cells[some])
    return kind, integers, floats


def _trim(buffer: Array, starts: Array, stops: Array) -> tuple[Array, Array]:
    if not (_BLANK[buffer[starts]] | _BLANK[buffer[stops - 1]]).any():
        return starts, stops
    solid = np.flatnonzero(~_BLANK[buffer])
    starts = solid[np.searchsorted(solid, starts)]
    return starts, np.maximum(solid[np.searchsorted(solid, stops) - 1] + 1, starts)


def _fractions(buffer: Array, starts: Array, stops: Array) -> Array:
    """Numbers with a point or an exponent, all at once. NaN is for what needs a closer look."""
    width = int((stops - starts).max(initial=1))
    table = np.lib.stride_tricks.sliding_window_view(buffer, width)[starts]
    table *= np.arange(width) < (stops - starts)[:, None]
    if table.tobytes().translate(None, _NUMERALS + b"\0"):
        return np.full(len(starts), np.nan)
    fractional = ((table == ord(".")) | (table > ord("9"))).any(axis=1)
    try:
        with np.errstate(over="ignore"):
            return np.where(fractional, table.view(f"S{width}")[:, 0].astype(np.float64), np.nan)
    except ValueError:
        return np.full(len(starts), np.nan)


def _parse_one(cell: bytes) -> tuple[int, int, float]:
    if integer := _INTEGER.fullmatch(cell):
        if len(integer[2]) > 19 or not -(2**63) < (exact := int(integer[1] + integer[2])) < 2**63:
            return HUGE, 0, 0.0
        return INTEGER, exact, float(exact)
    try:
        value = math.nan if cell.translate(None, _NUMERALS) else float(cell)
    except ValueError:
        value = math.nan
    return (FRACTION, 0, value) if math.isfinite(value) else (WRONG, 0, 0.0)
