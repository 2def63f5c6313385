"""From a column of paths, such as `usr/share/doc`, to a tree. Ancestors need no row."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from treempc import mpc
from treempc.errors import UsageError, quoted, warn
from treempc.formats.options import NO_VALUES, ReadOptions
from treempc.formats.records import headers, path_text
from treempc.formats.records.ids import refuse_empty, refuse_repeats
from treempc.formats.records.merging import Merger
from treempc.formats.records.options import ID, PARENT, SEPARATOR
from treempc.formats.records.records import Records, padded, tree_of
from treempc.io.source import Source
from treempc.mpc import Column, Text
from treempc.mpc.rows import Array
from treempc.tree import Tree
from treempc.tree.cells import render
from treempc.tree.columns import find
from treempc.tree.values import is_given

MOST_IMPLIED_BYTES = 1 << 28
"""The paths without a row may hold this much text, and 20 times the size of the input."""

_SEPARATORS = ("/", "\\", ">", "::", "|", ";", ".", ":")
_SAMPLE = 200

Key = Callable[[Column], Column]
"""Makes equal all spellings of a path."""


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


def path_tree(records: Records, columns: Sequence[str], options: ReadOptions) -> Tree:
    """A node for each path, in the order of their first records. Ancestors without one follow."""
    if options[SEPARATOR] == "":
        raise UsageError("--separator cannot be empty")
    source, (offsets, *cells) = records.source, records.with_value(options, *columns)
    ids, values = cells[0], cells[len(columns) :]
    if len(columns) > 1:
        ids, mark = _joined(source, columns, cells, offsets, options), path_text.SEAM
    else:
        refuse_empty(source, ids, offsets)
        mark = (options[SEPARATOR] or _guessed_separator(records, columns[0], ids)).encode()
    repeats, parent, ids, places = _nodes(source, ids, offsets, mark)
    if len(columns) > 1:
        ids = _with_slashes(source, ids, places)
    if repeats is None:
        return tree_of(records, options, columns, parent, ids, places, values)
    merger = Merger(records, options, *repeats)

    def added_up(name: str) -> Column:
        return padded(merger.added_up(name), len(ids))

    name = None if options[NO_VALUES] else records.value_name(options)
    sums = {} if name is None else {name: added_up(name)}
    tree = tree_of(merger.merged(), options, columns, parent, ids, places, (), sums)
    return replace(tree, values=next(iter(sums.values()), None), added_up=added_up)


def _nodes(
    source: Source, paths: Column, offsets: Column, mark: bytes
) -> tuple[tuple[Column, Column] | None, Column, Column, Column]:
    """If a path is repeated, `mpc.number` of the paths. Then each node's parent, id and offset."""
    key, repeats = _key_of(paths, mark), None
    numbers, firsts, above, child = _link(paths, key, mark)
    node = mpc.window(numbers, 0, len(paths))
    if (size := mpc.total(np.maximum, node) + 1) < len(paths):
        repeats = node, mpc.window(firsts, 0, size)
        paths, offsets = mpc.lookup((paths, offsets), repeats[1])
        numbers, firsts, above, child = _link(paths, key, mark)
    if len(firsts) > size:
        unknown = mpc.window(firsts, size, len(firsts)) - size
        missing, places = mpc.lookup((above, mpc.lookup(offsets, child)), unknown)
        missing, places = _with_ancestors(source, missing, places, mark, size)
        firsts = mpc.number(key(mpc.concat(paths, missing)))[1]
        implied = mpc.lookup((missing, places), mpc.window(firsts, size, len(firsts)) - size)
        paths, offsets = mpc.concat((paths, offsets), implied)
        numbers, _, _, child = _link(paths, key, mark)
    above = mpc.window(numbers, len(paths), len(numbers))
    parent = mpc.scatter(above, child, paths.backend.full(len(paths), -1, above.dtype))
    return repeats, parent, paths, offsets


def _key_of(paths: Column, mark: bytes) -> Key:
    """Nearly always, all paths are written in the canonical way, and so are their ancestors."""
    canonical = partial(path_text.canonical, mark)
    if mpc.count(mpc.map(partial(_changes, canonical), paths)):
        return partial(mpc.map, canonical)
    return lambda paths: paths


def _changes(change: Callable[[Text], Text], paths: Text) -> Array:
    return change(paths).lengths != paths.lengths


def _link(paths: Column, key: Key, mark: bytes) -> tuple[Column, Column, Column, Column]:
    """The numbering of the paths and then their parents; those parents; and whose they are."""
    row = paths.backend.arange(len(paths))
    above, child = mpc.flat_map(partial(path_text.parents, mark), paths, row)
    return *mpc.number(key(mpc.concat(paths, above))), above, child


def _with_ancestors(
    source: Source, missing: Column, places: Column, mark: bytes, known: int
) -> tuple[Column, Column]:
    """Neighbours in a listing share most ancestors, which are then made only once."""
    shared = mpc.map(path_text.shared_bytes, missing, mpc.previous(missing, ""))
    counts, sizes = mpc.map(partial(path_text.ancestor_sizes, mark), missing, shared)
    if (implied := mpc.total(np.add, sizes)) > MOST_IMPLIED_BYTES + 20 * source.size:
        raise source.error(
            f"the paths that have no row would take {implied:,} bytes, which is past the "
            "limit; give so deep a tree with an id and a parent column"
        )
    missing.backend.size_for(known + len(missing) + mpc.total(np.add, counts))
    missing.backend.reserve(mpc.total(np.maximum, counts))  # a path is a row with a word a part
    return mpc.flat_map(partial(path_text.with_ancestors, mark), missing, shared, places)


def _joined(
    source: Source, names: Sequence[str], cells: list[Column], offsets: Column, options: ReadOptions
) -> Column:
    if options[SEPARATOR] is not None:
        raise UsageError("--separator splits one column, but --path names several")
    if (row := mpc.first(~mpc.map(is_given, cells[0]))) is not None:
        message = f"this row has no path, as its {quoted(names[0])} is empty; fill in every level"
        raise source.error(message, mpc.row(offsets, row))
    paths, skips = mpc.map(path_text.of_parts, *cells[: len(names)])
    if (row := mpc.first(skips)) is not None:
        message = "an empty cell ends this row's path, so the levels after it are left out"
        warn(source.error(message, mpc.row(offsets, row)))
    return paths


def _with_slashes(source: Source, paths: Column, offsets: Column) -> Column:
    """A cell that ends in a backslash could give one path the id of another."""
    ids = mpc.map(path_text.with_slashes, paths)
    if mpc.count(mpc.map(partial(render.holds, special=b"\\"), paths)):
        refuse_repeats(source, ids, mpc.number(ids)[0], offsets)
    return ids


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
