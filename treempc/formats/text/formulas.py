"""The apostrophe that keeps a spreadsheet from running a CSV cell as a formula, and its removal.

A cell that already has apostrophes before a formula gets one more, so `unguard` undoes `guard`.
"""

import numpy as np

from treempc.mpc import Text
from treempc.mpc.rows import Array
from treempc.tree.cells import render
from treempc.tree.cells.decimals import WRONG, parse_numbers

_MARK = ord("'")
_BEGINS_FORMULA = np.isin(np.arange(256), list(b"=+-@\t\r"))


def guard(text: Text) -> Text:
    """The cells, with `'` before each that could be a formula. A number such as -1 is none."""
    marked = _formulas(text)
    return render.join_cells(render.repeat(marked, b"'"), text) if marked.any() else text


def unguard(text: Text) -> Text:
    """The cells as they were before `guard`."""
    if not (text.joined() == _MARK).any():
        return text
    starts = text.offsets[:-1]
    marked = _formulas(text) & (text.data.take(starts, mode="clip") == _MARK)
    return Text.cut(text.data, starts + marked, text.offsets[1:]) if marked.any() else text


def _formulas(text: Text) -> Array:
    """Whether each cell, past any apostrophes, begins like a formula and is no number."""
    data, borders = np.append(text.joined(), np.uint8(0)), text.offsets - text.offsets[0]
    starts, stops = borders[:-1], borders[1:]
    if (data[starts] == _MARK).any():
        others = np.flatnonzero(data != _MARK)
        starts = others[others.searchsorted(starts)]
    lead = data[starts]
    found: Array = (starts < stops) & _BEGINS_FORMULA[lead]
    signed = np.flatnonzero(found & ((lead == ord("+")) | (lead == ord("-"))))
    if len(signed):
        found[signed] = parse_numbers(Text.cut(data, starts[signed], stops[signed]))[0] == WRONG
    return found
