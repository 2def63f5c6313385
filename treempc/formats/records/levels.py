"""From rows in preorder, each with its depth, to a tree.

Depths are parentheses: between two rows, as many open or close as their depths differ. So the
parser of section 3 finds the parents, in O(1) rounds.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from treempc import mpc
from treempc.engine import parser
from treempc.errors import quoted
from treempc.formats.options import ReadOptions
from treempc.formats.records import headers
from treempc.formats.records.ids import distinct_ids
from treempc.formats.records.options import ID
from treempc.formats.records.records import Records, tree_of
from treempc.mpc import Column
from treempc.tree import Tree
from treempc.tree.cells.decimals import FRACTION, INTEGER, parse_numbers


def parents(depth: Column) -> Column:
    """For each row, the last one before it that is less deep. Depths may go up by more than 1."""
    change = depth - mpc.previous(depth, mpc.row(depth, 0))
    place = mpc.scan(np.add, abs(change).astype(np.int64) + 1) - 1
    is_row = mpc.occurs(place, mpc.row(place, len(place) - 1) + 1)
    following = mpc.ranks(is_row)
    bracket = mpc.where(change > 0, np.int8(parser.OPEN), np.int8(parser.CLOSE))
    steps = mpc.where(is_row, np.int8(parser.LEAF), mpc.lookup(bracket, following))
    inside = mpc.select(is_row, parser.match(steps).inside)
    return mpc.lookup(following - 1, inside, missing=-1)


def first_skip(depth: Column) -> int | None:
    """The first row that is more than 1 deeper than the one before it, or above the first."""
    top = mpc.row(depth, 0)
    return mpc.first((depth < top) | (depth > mpc.previous(depth, top) + 1))


def level_tree(records: Records, column: str, options: ReadOptions) -> Tree:
    """Node i is record i, whose cell in `column` gives its depth."""
    source, links = records.source, [column]
    if (name := options[ID]) is not None:
        links.append(headers.chosen(source, records.names, records.noun, "--id", name))
    offsets, levels, *rest = records.with_value(options, *links)

    def refuse(row: int | None, fault: Callable[[int], str]) -> None:
        if row is not None:
            message = f"the level {quoted(mpc.row(levels, row))} {fault(row)}"
            raise source.error(message, mpc.row(offsets, row))

    kind, _, number = mpc.map(parse_numbers, levels)
    is_whole = ((kind == INTEGER) | (kind == FRACTION)) & (mpc.map(np.floor, number) == number)
    refuse(mpc.first(~is_whole), lambda _: "is no whole number")
    refuse(None if mpc.row(number, 0) in (0, 1) else 0, lambda _: "comes first, but is not 0 or 1")
    refuse(
        first_skip(number),
        lambda row: f"cannot follow {quoted(mpc.row(levels, row - 1))}, as the row has no parent",
    )
    if name is None:
        ids = offsets.backend.arange(len(offsets)).astype(np.int64) + 1
    else:
        ids = distinct_ids(source, rest.pop(0), offsets)
    tree = tree_of(records, options, links, parents(number.astype(np.int64)), ids, offsets, rest)
    return replace(tree, positional=name is None)
