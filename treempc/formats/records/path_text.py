"""The parts of paths, inside one machine. `mark` is the separator.

Separators and blanks are *filler*. A run of filler that holds a separator counts as one separator.
"""

from typing import NamedTuple

import numpy as np

from treempc.mpc import Text
from treempc.mpc.rows import Array
from treempc.tree.cells import render

SEAM = b"\xff"
"""Separates the parts that came from several columns. No UTF-8 text holds this byte."""


class _Runs(NamedTuple):
    """The runs of filler that hold a separator or end a path, as positions in `Text.joined`."""

    row: Array
    start: Array
    stop: Array
    first: Array
    """Where its first separator begins, or `stop` if it has none; `last` is where its last ends."""
    last: Array


def _runs(mark: bytes, data: Array, borders: Array) -> _Runs:
    at = np.flatnonzero(data == mark[0])
    if len(mark) > 1:
        at = at[at + len(mark) <= borders[borders.searchsorted(at, "right")]]
        for step, byte in enumerate(mark[1:], 1):
            at = at[data[at + step] == byte]
    filler = data == ord(" ")
    for step in range(len(mark)):
        filler[at + step] = True
    is_border = np.zeros(len(data) + 1, bool)
    is_border[borders] = True
    place = at if np.count_nonzero(filler) == len(at) else np.flatnonzero(filler)
    begins = (np.diff(place, prepend=-2) > 1) | is_border[place]
    start, stop = place[begins], place[np.roll(begins, -1)] + 1
    if len(start) == len(at) == len(place):
        first, last = start, stop
    else:
        first = np.minimum(np.append(at, len(data))[at.searchsorted(start)], stop)
        last = np.append(0, at + len(mark))[at.searchsorted(stop)]
        counts = (first < stop) | is_border[stop]
        start, stop, first, last = start[counts], stop[counts], first[counts], last[counts]
    row = np.repeat(np.arange(len(borders) - 1), np.diff(start.searchsorted(borders)))
    return _Runs(row, start, stop, first, last)


def canonical(mark: bytes, paths: Text) -> Text:
    """Two spellings of one path become equal. After `/`, a blank is part of a file's name."""
    data, borders = paths.joined(), paths.offsets - paths.offsets[0]
    row, start, stop, first, last = _runs(mark, data, borders)
    at_end = stop == borders[row + 1]
    kept = np.where(at_end & (start > borders[row]), first, np.minimum(first + len(mark), stop))
    stop = np.where(at_end, stop, last) if mark == b"/" else stop
    if (first == start).all() and (kept == stop).all():
        return paths
    begins, lengths = np.c_[start, kept].ravel(), np.c_[first - start, stop - kept].ravel()
    dropped = np.repeat(begins - lengths.cumsum() + lengths, lengths) + np.arange(lengths.sum())
    return Text(np.delete(data, dropped), borders - dropped.searchsorted(borders))


def _ancestors(mark: bytes, paths: Text, shared: Array | None = None) -> tuple[Array, Array]:
    """The row and the length of each ancestor, in order, but of none within the `shared` bytes.

    None ends in filler, except the root that a leading separator stands for.
    """
    borders = paths.offsets - paths.offsets[0]
    runs = _runs(mark, paths.joined(), borders)
    origin, wanted = borders[runs.row], runs.stop < borders[runs.row + 1]
    if shared is not None:
        wanted &= runs.stop + len(mark) > origin + shared[runs.row]
    ends = np.where(runs.start == origin, runs.first + len(mark), runs.start)
    return runs.row[wanted], (ends - origin)[wanted]


def _prefixes(paths: Text, row: Array, lengths: Array) -> Text:
    return Text.cut(paths.data, paths.offsets[row], paths.offsets[row] + lengths)


def parents(mark: bytes, paths: Text, node: Array) -> tuple[Text, Array]:
    """The parents of the paths that have one, and whose they are."""
    row, lengths = _ancestors(mark, paths)
    last = np.diff(row, append=len(paths)) != 0
    return _prefixes(paths, row[last], lengths[last]), node[row[last]]


def shared_bytes(paths: Text, others: Text) -> Array:
    """How far each path agrees with the other in its row."""
    row, most = np.arange(len(paths)), np.minimum(paths.lengths, others.lengths)
    ours, theirs = _prefixes(paths, row, most), _prefixes(others, row, most)
    starts, unlike = ours.offsets[:-1], np.flatnonzero(np.append(ours.data != theirs.data, True))
    return np.minimum(unlike[unlike.searchsorted(starts)] - starts, most)


def ancestor_sizes(mark: bytes, paths: Text, shared: Array) -> tuple[Array, Array]:
    """How many rows `with_ancestors` adds for each path, and how many bytes."""
    row, lengths = _ancestors(mark, paths, shared)
    size = len(paths)
    return np.bincount(row, None, size), np.bincount(row, lengths, size).astype(np.int64)


def with_ancestors(mark: bytes, paths: Text, shared: Array, places: Array) -> tuple[Text, Array]:
    """Each path after its ancestors, all of which get its place."""
    row, lengths = _ancestors(mark, paths, shared)
    row, lengths = np.append(row, np.arange(len(paths))), np.append(lengths, paths.lengths)
    order = np.argsort(row, kind="stable")
    return _prefixes(paths, row[order], lengths[order]), places[row[order]]


def of_parts(*columns: Text) -> tuple[Text, Array]:
    """The cells up to the first empty one, joined by `SEAM`; and whether any follows that."""
    going = columns[0].lengths > 0
    parts, skips = [columns[0]], np.zeros(len(going), bool)
    for cells in columns[1:]:
        skips |= ~going & (cells.lengths > 0)
        going = going & (cells.lengths > 0)
        parts += [render.repeat(going, SEAM), render.replace(cells, ~going)]
    return render.join_cells(*parts), skips


def with_slashes(paths: Text) -> Text:
    return render.escape(paths, {b"/": b"\\/", SEAM: b"/"})
