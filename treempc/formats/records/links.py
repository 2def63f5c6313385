"""From records that name their parents to a tree. A parent needs no row of its own."""

import numpy as np

from treempc import mpc
from treempc.errors import quoted, warn
from treempc.formats.options import ReadOptions
from treempc.formats.records import float_ids, headers
from treempc.formats.records.ids import checked_ids, compact, refuse_repeats
from treempc.formats.records.options import ID
from treempc.formats.records.records import Records, tree_of
from treempc.io.source import Source
from treempc.mpc import Column, Text
from treempc.mpc.rows import Array
from treempc.tree import Tree
from treempc.tree.values import is_given

_NO_PARENT = ("-", "-1", "NULL", "null", "None", "NA", "NaN", "nan", "N/A", "#N/A", "<NA>", "\\N")


def linked_tree(records: Records, options: ReadOptions) -> Tree:
    """Node i is record i, which names its parent. The parents that have no record follow."""
    source = records.source
    links = headers.links(source, records.names, records.noun, options, records.index)
    offsets, ids, above, *values = records.with_value(options, *links)
    backend, size = offsets.backend, len(offsets)
    ids, has_parent = checked_ids(source, ids, offsets), mpc.map(is_given, above)
    named_in, above = mpc.flat_map(_named_parents, backend.arange(size), above)
    ids, above, numbers, firsts = _numbered(source, ids, above, offsets)
    unknown = mpc.window(firsts, size, len(firsts)) - size
    is_node = ~mpc.map(_means_no_parent, mpc.lookup(above, unknown))
    node = mpc.concat(backend.arange(size), mpc.where(is_node, mpc.ranks(is_node) + size, -1))
    parent = mpc.lookup(node, mpc.window(numbers, size, len(numbers)))
    parent = mpc.lookup(parent, mpc.where(has_parent, mpc.ranks(has_parent), -1), missing=-1)
    is_own_parent = parent == backend.arange(size)
    if (row := mpc.first(is_own_parent)) is not None and mpc.count(parent < 0):
        message = "is its own parent and so a root, though other roots are given no parent"
        warn(source.error(f"{quoted(mpc.row(ids, row))} {message}", mpc.row(offsets, row)))
    parent = mpc.where(is_own_parent, -1, parent)
    if mpc.count(is_node):
        roots, named_in = mpc.lookup((above, named_in), mpc.select(is_node, unknown))
        places = mpc.lookup(offsets, named_in)
        guessed = None if options[ID] is not None else links[0]
        _doubt_roots(records, roots, mpc.row(places, 0), guessed, _any_known(numbers, size))
        no_parent = backend.full(len(roots), -1, parent.dtype)
        parent, ids, offsets = mpc.concat((parent, ids, offsets), (no_parent, roots, places))
    return tree_of(records, options, links, parent, ids, offsets, values)


def _numbered(source: Source, ids: Column, above: Column, offsets: Column) -> tuple[Column, ...]:
    """The ids and parents, with `1.0` as `1` where that links them, and `mpc.number` of both."""
    size = len(ids)
    # Numbering all ids first gives the node of record i the number i, unless it has two records.
    numbers, firsts = mpc.number(mpc.concat(ids, above))
    if above.is_text and len(firsts) > size:
        is_new = mpc.window(numbers, size, len(numbers)) >= size
        if (restored := float_ids.restored(ids, above, is_new)) is not None:
            above = mpc.flat_map(compact, restored)
            numbers, firsts = mpc.number(mpc.concat(ids, above))
    unlinked = ids.is_text and not _any_known(numbers, size)
    if unlinked and (whole := float_ids.whole(ids)) is not None:
        other = mpc.number(mpc.concat(whole, above))
        if _any_known(other[0], size):
            ids, (numbers, firsts) = whole, other
    refuse_repeats(source, ids, mpc.window(numbers, 0, size), offsets)
    return ids, above, numbers, firsts


def _any_known(numbers: Column, size: int) -> bool:
    """Whether any parent has a record, given the numbers of the ids and then of the parents."""
    return mpc.count(numbers < size) > size


def _doubt_roots(
    records: Records, roots: Column, offset: int, guessed: str | None, any_known: bool
) -> None:
    """Parents without a row often mean that the column of the ids was `guessed` wrongly."""
    are_values = guessed is not None and headers.plain(guessed) == "value"
    if are_values and not any_known:
        message = f"no parent has a row if {quoted(guessed)} holds the ids"
        raise records.source.error(f"{message}; name their {records.noun} with --id")
    if headers.is_edge_list(records.names):
        return
    shown = ", ".join(quoted(mpc.row(roots, at)) for at in range(min(len(roots), 3)))
    message = f"the parent {shown} has no row of its own, and becomes a root"
    if len(roots) > 1:
        shown += ", ..." * (len(roots) > 3)
        message = f"{len(roots)} parents have no row of their own, and become roots: {shown}"
    is_weak = guessed is not None and (len(roots) > 1 or not headers.names_an_id([guessed]))
    if are_values or (is_weak and not any_known):
        message += f"; if {quoted(guessed)} does not hold the ids, give --id"
    warn(records.source.error(message, offset))


def _named_parents(row: Array, above: Text) -> tuple[Array, Array | Text]:
    named = is_given(above)
    return row[named], compact(Text(above.data, above.offsets[np.append(True, named)]))


def _means_no_parent(names: Array | Text) -> Array:
    if not isinstance(names, Text):
        return names == -1
    return np.logical_or.reduce([names.equals(word) for word in _NO_PARENT])
