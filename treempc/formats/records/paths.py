"""From a column of paths, such as `usr/share/doc`, to a tree. Ancestors need no row."""

from functools import partial
from itertools import chain

import numpy as np

from treempc import mpc
from treempc.errors import UsageError, quoted
from treempc.formats.options import ReadOptions
from treempc.formats.records import headers
from treempc.formats.records.options import ID, PARENT, SEPARATOR
from treempc.formats.records.records import Records, refuse_empty, refuse_repeats, tree_of
from treempc.mpc import Column, Text
from treempc.mpc.rows import Array
from treempc.tree import Tree
from treempc.tree.columns import find

MOST_IMPLIED_BYTES = 1 << 28
"""The paths without a row may hold this much text, and 20 times the size of the input."""

_SEPARATORS = ("/", "\\", ">", "::", "|", ";", ".", ":")
_SAMPLE = 200


def guessed_column(records: Records, options: ReadOptions) -> str | None:
    """The column of paths, where it is plain that there is one and no column of parents."""
    if options[PARENT] is not None or options[ID] is not None or headers.has_links(records.names):
        return None
    if len(named := headers.path_names(records.names)) == 1:
        return named[0]
    for name in filter(None, (find(records.names, word) for word in ("id", "name"))):
        sample = _sample(records.cells(name)[1])
        if options[SEPARATOR] or any(
            2 * _linked(sample, mark) >= len(sample) > 0 for mark in _SEPARATORS
        ):
            return name
    return None


def path_tree(records: Records, column: str, options: ReadOptions) -> Tree:
    """Node i is record i. The ancestors that have no record follow."""
    if options[SEPARATOR] == "":
        raise UsageError("--separator cannot be empty")
    source, (offsets, ids, *values) = records.source, records.with_value(options, column)
    backend, size = offsets.backend, len(offsets)
    refuse_empty(source, ids, offsets)
    mark = (options[SEPARATOR] or _guessed_separator(records, column, ids)).encode()
    keys = mpc.map(partial(_key, mark), ids)
    numbers, firsts, names, child = _link(keys, mark)
    refuse_repeats(source, ids, mpc.window(numbers, 0, size), offsets)
    if len(firsts) > size:
        unknown = mpc.window(firsts, size, len(firsts)) - size
        missing, places = mpc.lookup((names, mpc.lookup(offsets, child)), unknown)
        implied = mpc.total(np.add, mpc.map(partial(_prefix_bytes, mark), missing))
        if implied > MOST_IMPLIED_BYTES + 20 * source.size:
            raise source.error(
                f"the paths that have no row would take {implied:,} bytes, which is past the "
                "limit; give so deep a tree with an id and a parent column"
            )
        missing, places = mpc.flat_map(partial(_with_ancestors, mark), missing, places)
        firsts = mpc.number(mpc.concat(keys, missing))[1]
        missing, places = mpc.lookup(
            (missing, places), mpc.window(firsts, size, len(firsts)) - size
        )
        keys, ids, offsets = mpc.concat((keys, ids, offsets), (missing, missing, places))
        numbers, _, _, child = _link(keys, mark)
    above = mpc.window(numbers, len(keys), len(numbers))
    parent = mpc.scatter(above, child, backend.full(len(keys), -1, above.dtype))
    return tree_of(records, options, (column,), parent, ids, offsets, values)


def _link(keys: Column, mark: bytes) -> tuple[Column, Column, Column, Column]:
    """The numbering of the paths and then their parents; those parents; and whose they are."""
    names, child = mpc.flat_map(partial(_parents, mark), keys, keys.backend.arange(len(keys)))
    return *mpc.number(mpc.concat(keys, names)), names, child


def _sample(paths: Column) -> list[str]:
    first = mpc.window(paths, 0, min(len(paths), _SAMPLE))
    return list(chain.from_iterable(paths.backend.write(Text.tolist, (first,))))


def _linked(sample: list[str], mark: str) -> int:
    """How many of the paths have their parent among them."""
    known = {path.removesuffix(mark) for path in sample} - {""}
    return sum(path.removesuffix(mark).rpartition(mark)[0].strip() in known for path in sample)


def _guessed_separator(records: Records, column: str, paths: Column) -> str:
    sample = _sample(paths)
    found = [mark for mark in _SEPARATORS if any(mark in path for path in sample)]
    found = [mark for mark in found if mark != ":" or "::" not in found]
    if found[:1] in (["/"], ["\\"]):  # the names of files have dots, and of drives a colon
        found = [mark for mark in found if mark not in ".:"]
    likely = found if len(found) == 1 else [mark for mark in found if _linked(sample, mark)]
    if len(likely) != 1:
        raise records.source.error(
            f"cannot tell what separates the parts of the paths in {quoted(column)}; "
            "name it with --separator"
        )
    return likely[0]


def _ends(mark: bytes, paths: Text) -> tuple[Array, Array, Array]:
    """Where each path ends, and the row and end of each of its ancestors, in ascending order.

    Neither ends in a separator or a blank, except the root that a leading separator stands for.
    """
    data, borders = paths.joined(), paths.offsets - paths.offsets[0]
    at = np.flatnonzero(data == mark[0])
    row = borders.searchsorted(at, "right") - 1
    for step, byte in enumerate(mark[1:], 1):
        same = (at + step < borders[row + 1]) & (data.take(at + step, mode="clip") == byte)
        at, row = at[same], row[same]
    filler = data == ord(" ")
    for step in range(len(mark)):
        filler[at + step] = True
    solid = np.append(-1, np.flatnonzero(~filler))

    def trimmed(ends: Array, rows: Array | slice) -> Array:
        starts, stops = borders[:-1][rows], borders[1:][rows]
        ends = solid[solid.searchsorted(ends) - 1] + 1
        return np.where(ends > starts, ends, np.minimum(starts + len(mark), stops))

    whole, ends = trimmed(borders[1:], slice(None)), trimmed(at, row)
    keep = (ends < whole[row]) & (np.diff(ends, prepend=-1) != 0)
    return whole + paths.offsets[0], row[keep], ends[keep] + paths.offsets[0]


def _key(mark: bytes, paths: Text) -> Text:
    whole = _ends(mark, paths)[0]
    if (whole == paths.offsets[1:]).all():
        return paths
    return Text.cut(paths.data, paths.offsets[:-1], whole)


def _parents(mark: bytes, paths: Text, node: Array) -> tuple[Text, Array]:
    _, row, ends = _ends(mark, paths)
    last = np.diff(row, append=len(paths)) != 0
    return Text.cut(paths.data, paths.offsets[row[last]], ends[last]), node[row[last]]


def _prefix_bytes(mark: bytes, paths: Text) -> Array:
    _, row, ends = _ends(mark, paths)
    return np.bincount(row, ends - paths.offsets[row], len(paths)).astype(np.int64)


def _with_ancestors(mark: bytes, paths: Text, places: Array) -> tuple[Text, Array]:
    whole, row, ends = _ends(mark, paths)
    row, ends = np.append(row, np.arange(len(paths))), np.append(ends, whole)
    order = np.argsort(ends, kind="stable")
    return Text.cut(paths.data, paths.offsets[row[order]], ends[order]), places[row[order]]
