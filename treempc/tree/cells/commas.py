"""Decimal commas and grouped digits: `1,5` becomes `1.5`, and `1.200,50` becomes `1200.50`."""

import re
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from treempc import mpc
from treempc.errors import InputError, UsageError, quoted, warn
from treempc.mpc import Column, Text
from treempc.mpc.rows import Array
from treempc.tree.cells.decimals import FRACTION, parse_numbers

_OTHER, _POINT, _EITHER, _COMMA = range(4)
_MARKS = {",": ",", ".": ".", " ": "' '", "'": '"\'"'}
"""The usual marks that group digits, and how a shell takes them."""
_ALIKE = {" ": " \xa0\u202f", "'": "'\u2019"}

Blame = Callable[[str, int], InputError]
"""Gives a message the place of a row."""


def with_points(
    values: Column,
    sure: bool = False,
    thousands: str | None = None,
    blame: Blame = lambda message, _: InputError(message),
) -> Column:
    """Where commas may as well group thousands, they stay unless `sure`, and are no numbers.

    That is so if all are like `1,234`. They always stay if a cell has a point, or is `1,234,567`.
    """
    if not values.is_text:
        return values
    if thousands is not None:
        if len(thousands) != 1 or thousands in "0123456789+-eE":
            message = f"--thousands takes one mark, such as , or . or ', not {quoted(thousands)}"
            raise UsageError(message)
        if (row := _first_stray(thousands, values)) is not None:
            fault = f"{quoted(thousands)} does not group digits in threes, as --thousands says"
            raise blame(f"in the value {quoted(mpc.row(values, row))}, {fault}", row)
        return _without(thousands, values)
    kind = mpc.map(_kinds, values)
    if not mpc.count(kind >= _EITHER):
        if sure:
            _doubt_points(values, kind == _POINT, blame)
        return values
    if mpc.count(kind == _POINT) or not (sure or mpc.count(kind == _COMMA)):
        return values
    return values if _evident_mark(values) else mpc.map(_pointed, values, kind >= _EITHER)


def ungrouped(values: Column) -> Column:
    """Without the mark that groups digits, if some cell leaves no doubt which mark that is."""
    mark = _evident_mark(values)
    if mark is None or _first_stray(mark, values) is not None:
        return values
    return _without(mark, values)


def other_readings(values: Column) -> Iterator[tuple[str, Column]]:
    """Each option about marks that would take these cells, and what it would make of them."""
    if mpc.count(mpc.map(_kinds, values) >= _EITHER):
        yield "--decimal-comma if commas are decimal marks", with_points(values, sure=True)
    for mark, spelt in _MARKS.items():
        groups = mpc.count(mpc.map(partial(matches, _grouped(mark)), values))
        if groups and _first_stray(mark, values) is None:
            yield f"--thousands {spelt} if that mark groups digits", _without(mark, values)


def is_some_number(cells: Text) -> Array:
    """Inside one machine: which cells have marks, and are numbers under some reading of them."""
    return matches("|".join(map(_grouped, _MARKS)), cells) | (_kinds(cells) >= _EITHER)


def matches(pattern: str, cells: Text) -> Array:
    """Inside one machine: where a regular expression is found, in time linear in the text."""
    import pyarrow.compute as pc

    return pc.match_substring_regex(cells.to_arrow(), pattern).to_numpy(zero_copy_only=False)


def _evident_mark(values: Column) -> str | None:
    """Only a number with two marks shows which of them groups its digits."""
    telling = mpc.select(mpc.map(_has_two_marks, values), values)
    for mark in ",." if len(telling) else "":
        if mpc.count(mpc.map(partial(matches, _grouped(mark)), telling)):
            return mark
    return None


def _has_two_marks(cells: Text) -> Array:
    data = cells.joined()
    marks = np.flatnonzero((data == ord(",")) | (data == ord(".")))
    return np.diff(marks.searchsorted(cells.offsets - cells.offsets[0])) > 1


def _without(mark: str, values: Column) -> Column:
    plain = mpc.map(partial(_ungroup, mark), values)
    return mpc.map(_pointed, plain, mpc.map(_kinds, plain) >= _EITHER) if mark != "," else plain


def _grouped(mark: str) -> str:
    """Commas may also stand as in India's `12,34,567`."""
    each = "[" + "".join(f"\\x{{{ord(one):x}}}" for one in _ALIKE.get(mark, mark)) + "]"
    inner, point = "2,3" if mark == "," else "3", ",.".replace(mark, "")
    digits = f"[1-9][0-9]{{0,2}}({each}[0-9]{{{inner}}})*{each}[0-9]{{3}}"
    return f"^ *[+-]?{digits}([{point}][0-9]*)? *$"


def _first_stray(mark: str, values: Column) -> int | None:
    """The first number with a point or comma that was to group digits, and does not."""
    if mark not in ",.":
        return None
    has_mark = mpc.map(partial(matches, f"^[-+0-9., ]*[{mark}][0-9., ]*$"), values)
    return mpc.first(has_mark & ~mpc.map(partial(matches, _grouped(mark)), values))


def _ungroup(mark: str, cells: Text) -> Text:
    import pyarrow.compute as pc

    given, kept = cells.to_arrow(), ",.".replace(mark, "")
    bare = pc.replace_substring_regex(given, f"[^-+0-9{kept}]", "")
    return Text.of_arrow(pc.if_else(matches(_grouped(mark), cells), bare, given))


def _doubt_points(values: Column, has_point: Column, blame: Blame) -> None:
    """Where the decimal mark is a comma, points that all stand as in `1.200` may group digits."""
    grouped = r"^ *[+-]?[1-9][0-9]{0,2}\.[0-9]{3} *$"
    if (row := mpc.first(has_point)) is None or not re.match(grouped, cell := mpc.row(values, row)):
        return
    if not mpc.count(has_point & ~mpc.map(partial(matches, grouped), values)):
        message = f"{quoted(cell)} is read as a fraction; if . groups digits, give --thousands ."
        warn(blame(message, row))


def _kinds(cells: Text) -> Array:
    data, borders = cells.joined(), cells.offsets - cells.offsets[0]
    kind = np.full(len(cells), _OTHER, np.int8)
    kind[borders.searchsorted(np.flatnonzero(data == ord(".")), "right") - 1] = _POINT
    at = np.flatnonzero(data == ord(","))
    row = borders.searchsorted(at, "right") - 1
    some = cells[row]
    numeric = parse_numbers(_pointed(some, np.ones(len(row), bool)))[0] == FRACTION
    at, row = at[numeric], row[numeric]
    first = borders[row] + np.isin(data[borders[row]], list(b"+-"))
    grouped = (borders[row + 1] - at == 4) & (at > first) & (at - first <= 3)
    kind[row] = np.where(grouped & (data[first] != ord("0")), _EITHER, _COMMA)
    return kind


def _pointed(cells: Text, which: Array) -> Text:
    data = cells.joined().copy()
    data[(data == ord(",")) & np.repeat(which, cells.lengths)] = ord(".")
    return Text(data, cells.offsets - cells.offsets[0])
