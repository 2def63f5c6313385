"""Decimal commas and grouped digits: `1,5` becomes `1.5`, and `1.200,50` becomes `1200.50`."""

import re
from functools import partial

import numpy as np

from treempc import mpc
from treempc.errors import InputError, UsageError, quoted, warn
from treempc.mpc import Column, Text
from treempc.mpc.rows import Array
from treempc.tree.cells.decimals import FRACTION, parse_numbers

_OTHER, _POINT, _EITHER, _COMMA = range(4)


def with_points(values: Column, sure: bool = False, thousands: str | None = None) -> Column:
    """Where commas may as well group thousands, they stay unless `sure`, and are no numbers.

    That is so if all are like `1,234`, or if other cells have a point.
    """
    if not values.is_text:
        return values
    if thousands is not None:
        return _without(thousands, values)
    kind = mpc.map(_kinds, values)
    if sure and not mpc.count(kind >= _EITHER) and mpc.count(kind == _POINT):
        _doubt_points(mpc.select(kind == _POINT, values))
    if not mpc.count(kind >= _EITHER) or mpc.count(kind == _POINT):
        return values
    if not sure and not mpc.count(kind == _COMMA):
        return values
    return mpc.map(_pointed, values, kind >= _EITHER)


def ungrouped(values: Column) -> Column:
    """Without the mark that groups digits, if some cell leaves no doubt which mark that is."""
    for mark, point in (",.", ".,"):
        group = f"{re.escape(mark)}[0-9]{{3}}"
        beyond_doubt = f"[0-9]{re.escape(mark)}[0-9]{{2,3}}{group}|[0-9]{group}{re.escape(point)}"
        if mpc.count(mpc.map(partial(matches, beyond_doubt), values)):
            return values if _first_stray(mark, values) is not None else _without(mark, values)
    return values


def matches(pattern: str, cells: Text) -> Array:
    """Inside one machine: where a regular expression is found, in time linear in the text."""
    import pyarrow.compute as pc

    return pc.match_substring_regex(cells.to_arrow(), pattern).to_numpy(zero_copy_only=False)


def _without(mark: str, values: Column) -> Column:
    if len(mark) != 1 or mark in "0123456789+-eE":
        raise UsageError(f"--thousands takes one mark, such as , or . or ', not {quoted(mark)}")
    if (row := _first_stray(mark, values)) is not None:
        raise InputError(
            f"in the value {quoted(mpc.row(values, row))}, {quoted(mark)} does not group digits "
            "in threes, as --thousands says"
        )
    plain = mpc.map(partial(_ungroup, mark), values)
    return mpc.map(_pointed, plain, mpc.map(_kinds, plain) >= _EITHER) if mark != "," else plain


def _grouped(mark: str) -> str:
    """Groups of two are India's, as in `12,34,567`."""
    each = f"[{' ' + chr(0xA0) + chr(0x202F)}]" if mark == " " else f"\\x{{{ord(mark):x}}}"
    point = ",.".replace(mark, "")
    return f"^ *[+-]?[1-9][0-9]{{0,2}}({each}[0-9]{{2,3}})*{each}[0-9]{{3}}([{point}][0-9]*)? *$"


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


def _doubt_points(pointed: Column) -> None:
    """Where the decimal mark is a comma, points that all stand as in `1.200` may group digits."""
    first = mpc.row(pointed, 0)
    grouped = r"^[+-]?[1-9][0-9]{0,2}\.[0-9]{3}$"
    if re.match(grouped, first) and not mpc.count(~mpc.map(partial(matches, grouped), pointed)):
        message = f"{quoted(first)} is read as a fraction; if . groups digits, give --thousands ."
        warn(message)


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
