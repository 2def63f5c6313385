"""The lines of many places in an input at once: sort the places among the line breaks."""

import numpy as np

from treempc import mpc
from treempc.io.source import Source, Span
from treempc.mpc import Column
from treempc.mpc.rows import Array


def line_numbers(source: Source, offsets: Column) -> Column:
    """What `Source.place` gives for each offset."""
    if not source.has_lines:
        return offsets + 1
    (starts,) = offsets.backend.read(_line_starts, source.blocks())
    order = mpc.order(mpc.concat(starts, offsets.astype(np.int64)))
    lines = mpc.permute(mpc.ranks(order < len(starts)) + 1, order)
    return mpc.window(lines, len(starts), len(lines))


def _line_starts(span: Span) -> tuple[Array]:
    data = np.frombuffer(span.source.read(span.start, span.stop + 1) + b" ", np.uint8)
    size = span.stop - span.start
    byte, following = data[:size], data[1 : size + 1]
    ends = (byte == ord("\n")) | ((byte == ord("\r")) & (following != ord("\n")))
    return (np.flatnonzero(ends) + span.start + 1,)
