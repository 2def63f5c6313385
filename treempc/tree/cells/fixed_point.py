"""Decimals as whole numbers of their last place, so that sums are exact. Inside one machine."""

import re
from typing import NamedTuple

import numpy as np

from treempc.mpc import Text
from treempc.mpc.rows import Array, Rows
from treempc.mpc.text import decimal_digits
from treempc.tree.cells.blanks import is_one_of
from treempc.tree.cells.decimals import FRACTION, INTEGER, MISSING, WRONG, parse_numbers
from treempc.tree.cells.digits import MARGIN, parse_integers

INEXACT = 100
"""In place of the places: the number has too many digits, or came as a float."""

NOT_AVAILABLE = ("na", "n/a", "nan", "null")

_MOST_PLACES = 40
_POWERS = 10 ** np.arange(19, dtype=np.int64)
_DECIMAL = re.compile(r"\s*([+-]?)(\d*)\.?(\d*?)0*(?:[eE]([+-]?\d{1,4}))?\s*")


class Decimals(NamedTuple):
    """Each cell is `digits` / 10^`places`, if its `kind` is that of a number."""

    kind: Rows
    digits: Rows
    places: Rows


def parse_decimals(cells: Array | Text) -> Decimals:
    """As `parse_numbers`, but exact. `NA` and its kin are missing."""
    if not isinstance(cells, Text):
        return parse_roughly(cells)
    found = _plain(cells)
    if len(odd := np.flatnonzero(found.kind == WRONG)):
        found.kind[odd], found.digits[odd], found.places[odd] = parse_roughly(cells[odd])
        odd = odd[found.kind[odd] == FRACTION]
        found.digits[odd], found.places[odd] = _unusual(cells[odd])
    return found


def parse_roughly(cells: Array | Text) -> Decimals:
    """Every fraction is `INEXACT`."""
    kind, digits, _ = parse_numbers(cells)
    if isinstance(cells, Text) and len(wrong := np.flatnonzero(kind == WRONG)):
        kind[wrong[is_one_of(NOT_AVAILABLE, cells[wrong])]] = MISSING
    return Decimals(kind, digits, np.where(kind == FRACTION, INEXACT, 0).astype(np.int8))


def trimmed(found: Decimals) -> Decimals:
    """The same numbers with the fewest places."""
    kind, digits, places = found.kind, found.digits.copy(), found.places.copy()
    rows = np.flatnonzero((places > 0) & (places < INEXACT))
    while len(rows := rows[(digits[rows] % 10 == 0) & (places[rows] > 0)]):
        digits[rows] //= 10
        places[rows] -= 1
    return Decimals(kind, digits, places)


def scaled(places: int, found: Decimals) -> Array:
    """In units of 10^-places. Whether that fits is for `scaled_sizes` to tell beforehand."""
    return found.digits * _POWERS.take(places - found.places, mode="clip")


def scaled_sizes(places: int, found: Decimals) -> Array:
    return np.abs(found.digits) * 10.0 ** (places - found.places.astype(np.int64))


def to_floats(places: int, digits: Array) -> Array:
    """The nearest floats. One division is that, as long as both of its operands are exact."""
    floats = digits / 10.0**places
    hard = np.flatnonzero((np.abs(digits) > 2**53) | (places > 22))
    if len(hard):
        floats[hard] = parse_numbers(to_text(places, digits[hard]))[2]
    return floats


def to_text(places: int, digits: Array) -> Text:
    """Plain decimals, without an exponent or zeros at the end."""
    figures = decimal_digits(np.abs(digits))[0]
    width = max(figures.shape[1], places + 1)
    table = np.zeros((len(digits), width + 2), np.uint8)  # a zero byte stands for nothing
    padded = np.pad(figures, ((0, 0), (width - figures.shape[1], 0)))
    padded[:, -places - 1 :] |= ord("0")
    whole = width - places
    table[:, 0] = (digits < 0) * ord("-")
    table[:, 1 : whole + 1] = padded[:, :whole]
    counts = np.zeros(len(digits), bool)
    for at in reversed(range(whole, width)):
        counts |= padded[:, at] != ord("0")
        table[:, at + 2] = padded[:, at] * counts
    table[:, whole + 1] = counts * ord(".")
    used = table != 0
    return Text(table[used], np.append(0, np.cumsum(np.count_nonzero(used, axis=1))))


def _plain(cells: Text) -> Decimals:
    """What is empty or like `-12.50`, in 18 digits. Any other cell is `WRONG`, for now."""
    data, borders = cells.joined(), cells.offsets - cells.offsets[0]
    points = np.flatnonzero(data == ord("."))
    before = points.searchsorted(borders)
    count = np.diff(before)
    bare = np.pad(np.delete(data, points), MARGIN)
    starts, stops = (borders - before + MARGIN)[:-1], (borders - before + MARGIN)[1:]
    digits, valid, _ = parse_integers(bare, starts, stops)
    places, pointed = np.zeros(len(cells), np.int8), np.flatnonzero(count == 1)
    at = points[before[pointed]]
    places[pointed] = np.minimum(borders[pointed + 1] - at - 1, INEXACT)
    valid[pointed] &= places[pointed] > 0
    valid[pointed] &= data.take(at + 1, mode="clip") >= ord("0")  # not `.-5`
    kind = np.where(count == 1, np.int8(FRACTION), np.int8(INTEGER))
    kind[~valid | (count > 1)] = WRONG
    kind[borders[1:] == borders[:-1]] = MISSING
    digits[kind > FRACTION] = digits[kind == MISSING] = 0
    return Decimals(kind, digits, places)


def _unusual(cells: Text) -> tuple[Array, Array]:
    """Fractions with an exponent, blanks or many digits."""
    digits, places = np.zeros(len(cells), np.int64), np.full(len(cells), INEXACT, np.int8)
    data, borders = cells.joined(), cells.offsets - cells.offsets[0]
    marks = np.flatnonzero(data | 0x20 == ord("e"))
    rows = borders.searchsorted(marks, "right") - 1
    front = _plain(Text.cut(data, borders[rows], marks))
    power = _plain(Text.cut(data, marks + 1, borders[rows + 1]))
    shift = front.places - power.digits
    sound = (front.kind <= FRACTION) & (power.kind == INTEGER) & (abs(shift) <= _MOST_PLACES)
    sound &= np.abs(front.digits) * 10.0 ** -np.clip(shift, -_MOST_PLACES, 0) < 2.0**62
    digits[rows[sound]] = (front.digits * _POWERS.take(-shift, mode="clip"))[sound]
    places[rows[sound]] = np.maximum(shift[sound], 0)
    for row in np.flatnonzero(places == INEXACT):
        if (exact := _alone(cells[row : row + 1].tolist()[0])) is None:
            break  # the whole column is floats then, so the others need no look
        digits[row], places[row] = exact
    return digits, places


def _alone(cell: str) -> tuple[int, int] | None:
    if len(cell) > 1000 or not (parts := _DECIMAL.fullmatch(cell)):
        return None
    sign, whole, fraction, power = parts.groups("0")
    places = len(fraction) - int(power)
    digits = int(f"{sign}0{whole}{fraction}") * 10 ** max(-places, 0)
    return (digits, max(places, 0)) if abs(digits) < 2**63 and places <= _MOST_PLACES else None
