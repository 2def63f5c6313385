"""Looking past the white space around cells, and past their case. Inside one machine."""

from collections.abc import Iterable

import numpy as np

from treempc.mpc import Text
from treempc.mpc.rows import Array
from treempc.mpc.text import among

BLANKS = b" \t\v\f\r\n"
_IS_BLANK = np.isin(np.arange(256), list(BLANKS))


def stripped(data: bytes, starts: Array, stops: Array) -> tuple[Array, Array]:
    """The ranges `data[start:stop]`, as `bytes.strip` would leave them."""
    if not data:
        return starts, stops
    buffer, filled = np.frombuffer(data, np.uint8), starts < stops
    leads = np.flatnonzero(filled & _IS_BLANK.take(buffer.take(starts, mode="clip")))
    trails = np.flatnonzero(filled & _IS_BLANK.take(buffer.take(stops - 1, mode="clip")))
    if not len(leads) and not len(trails):
        return starts, stops
    # Runs of blanks begin at the even ones of these places, and end at the odd ones.
    changes = np.flatnonzero(np.diff(among(data, BLANKS), prepend=False, append=False))
    starts, stops = starts.copy(), stops.copy()
    starts[leads] = np.minimum(changes[changes.searchsorted(starts[leads], "right")], stops[leads])
    stops[trails] = np.maximum(changes[changes.searchsorted(stops[trails]) - 1], starts[trails])
    return starts, stops


def is_one_of(words: Iterable[str], cells: Text) -> Array:
    """The words are in lower case, and ASCII."""
    data, borders = cells.joined().tobytes().lower(), cells.offsets - cells.offsets[0]
    bare = Text.cut(np.frombuffer(data, np.uint8), *stripped(data, borders[:-1], borders[1:]))
    return np.logical_or.reduce([bare.equals(word) for word in words])
