"""A column of cells as numbers: integers, exact decimals or, where those do not fit, floats."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from treempc import mpc
from treempc.errors import InputError
from treempc.mpc import Column
from treempc.problems.exact import magnitude
from treempc.tree.cells import fixed_point
from treempc.tree.cells.commas import is_some_number, other_readings, ungrouped
from treempc.tree.cells.decimals import (
    ABSENT,
    FRACTION,
    HUGE,
    INTEGER,
    MISSING,
    WRONG,
    parse_numbers,
)
from treempc.tree.cells.fixed_point import INEXACT, Decimals, parse_decimals, parse_roughly

_HEAD = 1000


class Numbers(NamedTuple):
    values: Column
    """int64 or float64, with 0 where one is missing."""
    present: Column | None
    """Which are not missing, or `None` if none is."""
    places: int = 0
    """Decimals are int64, in units of 10^-places. For integers and floats this is 0."""

    def floats(self) -> Column:
        if not self.places:
            return self.values.astype(np.float64)
        return mpc.map(partial(fixed_point.to_floats, self.places), self.values)


def numbers_of(
    cells: Column, error: Callable[[int, str], InputError], wanted: Column | None = None
) -> Numbers:
    """The cells that are not `wanted` count as missing. `error` gets a row, and its fault."""

    def refuse(mask: Column, fault: str) -> None:
        if (row := mpc.first(mask)) is not None:
            raise error(row, fault)

    if cells.dtype.kind == "i":
        present = (cells != ABSENT) if wanted is None else (cells != ABSENT) & wanted
        return _with_gaps(cells.astype(np.int64), present)
    # Floats printed in full do not fit, and their first few show that. It spares the attempt.
    head = mpc.window((cells, wanted), 0, min(_HEAD, len(cells)))
    may_fit = len(cells) <= _HEAD or _exact(_parsed(parse_decimals, *head))
    parse = parse_decimals if may_fit else parse_roughly
    found = _parsed(parse, cells, wanted)
    if mpc.count(found.kind > FRACTION):
        if cells.is_text:
            found = _parsed(parse, cells := ungrouped(cells), wanted)
        if mpc.count(found.kind == WRONG):
            raise error(*_fault(cells, found.kind == WRONG, wanted))
        refuse(found.kind == HUGE, "is an integer too large for 64 bits")
    present = found.kind != MISSING
    if not mpc.count(found.kind == FRACTION):
        return _with_gaps(found.digits, present)
    if exact := _exact(found):
        return _with_gaps(exact[0], present, exact[1])
    rounded = (found.kind == INTEGER) & (abs(found.digits) > 2**53)
    refuse(rounded, "is an integer too large to stay exact beside fractional values")
    return _with_gaps(mpc.map(parse_numbers, cells)[2], present)


def _parsed(parse: Callable[..., Decimals], cells: Column, wanted: Column | None) -> Decimals:
    found = mpc.map(parse, cells)
    if wanted is None:
        return found
    return Decimals(*(mpc.where(wanted, part, 0) for part in found))  # 0 is also `MISSING`


def _exact(found: Decimals) -> tuple[Column, int] | None:
    """The numbers in units of the last place that any has, if even their sum then fits."""
    return _scaled(found) or _scaled(mpc.map(fixed_point.trimmed, found))


def _scaled(found: Decimals) -> tuple[Column, int] | None:
    places = max(mpc.total(np.maximum, found.places), 1)  # so that fractions stay fractions
    if places >= INEXACT:
        return None
    if mpc.total(np.maximum, mpc.map(partial(fixed_point.scaled_sizes, places), found)) >= 2**63:
        return None
    values = mpc.map(partial(fixed_point.scaled, places), found)
    return (values, places) if magnitude(values) < 2**63 else None


def _with_gaps(values: Column, present: Column, places: int = 0) -> Numbers:
    if mpc.count(present) == len(values):
        return Numbers(values, None, places)
    return Numbers(mpc.where(present, values, 0), present, places)


def _fault(cells: Column, wrong: Column, wanted: Column | None) -> tuple[int, str]:
    """The cell to blame, and why. An option is offered only once it has been seen to work."""
    hopeless = wrong & ~mpc.map(is_some_number, cells) if cells.is_text else wrong
    if (row := mpc.first(hopeless)) is not None:
        return row, "is not a finite number"
    options = ", or ".join(
        option
        for option, read in other_readings(cells)
        if not mpc.count(_parsed(parse_roughly, read, wanted).kind == WRONG)
    )
    hint = f"give {options}" if options else "the values do not all use points and commas alike"
    return mpc.first(wrong) or 0, f"is not a finite number; {hint}"
