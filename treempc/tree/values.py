"""A tree's values, from the text that the input gave to the numbers that tasks compute with."""

import warnings
from typing import NamedTuple

import numpy as np

from treempc import mpc
from treempc.errors import InputError, InputWarning, quoted
from treempc.mpc import Column, Text
from treempc.mpc.rows import Array
from treempc.tree.cells import render
from treempc.tree.cells.decimals import (
    ABSENT,
    FRACTION,
    HUGE,
    INTEGER,
    MISSING,
    WRONG,
    parse_numbers,
)
from treempc.tree.tree import Places, Tree


class Numbers(NamedTuple):
    values: Column
    """int64 or float64: 0 where one is missing, and all 1 where there are none at all."""
    present: Column | None
    """Which are not missing, or `None` if none is."""


def node_numbers(tree: Tree) -> Numbers:
    """The values for a task about nodes."""
    if tree.clash:
        raise tree.clash
    everywhere = tree.backend.full(len(tree), True)
    return _numbers(tree, tree.values, everywhere, "node", value_places(tree))


def edge_numbers(tree: Tree) -> Numbers:
    """The value of the edge above each node. A root has none, and does not count as missing."""
    if tree.edge_values is None:
        return _numbers(tree, tree.values, tree.parent >= 0, "edge", value_places(tree))
    places = tree.edge_places or _node_places(tree)
    return _numbers(tree, tree.edge_values, tree.parent >= 0, "edge", places)


def leaf_numbers(tree: Tree) -> Numbers:
    """The values of the leaves. Those of the other nodes are ignored."""
    if tree.clash:
        raise tree.clash
    is_leaf = ~mpc.occurs(tree.parent, len(tree))
    return _numbers(tree, tree.values, is_leaf, "leaf", value_places(tree))


def row_values(tree: Tree) -> Column | None:
    """The values to write. A third column follows its edges, unless that loses a root's value."""
    places = value_places(tree)
    own = places is not None and places.source is tree.source
    if tree.format == "newick" and own and tree.edge_values is not None:
        return _for_writing(tree.edge_values)  # a branch length always stays with its branch
    third_column = tree.format == "edges" and own
    if tree.values is None or tree.edge_values is None or not third_column:
        return _for_writing(tree.values)
    on_edges, on_nodes = (mpc.count(mpc.map(is_given, v)) for v in (tree.edge_values, tree.values))
    return _for_writing(tree.edge_values if on_edges >= on_nodes or tree.clash else tree.values)


def value_places(tree: Tree) -> Places | None:
    return tree.value_places or _node_places(tree)


def pick(values: Column, index: Column) -> Column:
    """The values at some positions, and a missing one for -1."""
    if not mpc.count(index < 0):
        return mpc.lookup(values, index)
    if values.dtype.kind == "i":
        return mpc.lookup(values.astype(np.int64), index, missing=ABSENT)
    return mpc.lookup(values, index, missing="" if values.is_text else np.nan)


def is_given(values: Array | Text) -> Array:
    """Inside one machine: which cells are not missing."""
    if isinstance(values, Text):
        return values.lengths > 0
    return ~np.isnan(values) if values.dtype.kind == "f" else values != ABSENT


def _for_writing(values: Column | None) -> Column | None:
    if values is None or values.is_text or not mpc.count(~mpc.map(is_given, values)):
        return values
    return mpc.map(_as_text, values)


def _node_places(tree: Tree) -> Places | None:
    if tree.source is None or tree.offsets is None:
        return None
    return Places(tree.source, tree.offsets)


def _numbers(
    tree: Tree, given: Column | None, wanted: Column, noun: str, places: Places | None
) -> Numbers:
    ones = Numbers(tree.backend.full(len(tree), 1, np.int64), None)
    if given is None:
        return ones

    def refuse(mask: Column, reason: str) -> None:
        if (node := mpc.first(mask)) is not None:
            whose = "the edge above node" if noun == "edge" else "node"
            message = f"the value {quoted(mpc.row(given, node))} of {whose} {tree.name(node)}"
            if places is None:
                raise InputError(f"{message} {reason}")
            message = f"{message} {reason}"
            if places.source is tree.source:
                message = tree.doubted(message)
            raise places.source.error(message, mpc.row(places.offsets, node))

    if given.dtype.kind == "i":
        integers = floats = given.astype(np.int64)
        kind = mpc.where(given == ABSENT, np.int8(MISSING), np.int8(INTEGER))
    else:
        kind, integers, floats = mpc.map(parse_numbers, given)
    kind = mpc.where(wanted, kind, MISSING)
    if (wrong := mpc.first(kind == WRONG)) is not None:
        hint = "; if every comma is a decimal mark and no value has a point, give --decimal-comma"
        refuse(kind == WRONG, "is not a finite number" + hint * ("," in str(mpc.row(given, wrong))))
    refuse(kind == HUGE, "is an integer too large for 64 bits")
    present, values = kind != MISSING, integers
    if mpc.count(kind == FRACTION):
        rounded = (kind == INTEGER) & (abs(integers) > 2**53)
        refuse(rounded, "is an integer too large to stay exact beside fractional values")
        values = floats
    found, expected = mpc.count(present), mpc.count(wanted)
    if not found and (noun == "edge" or not mpc.count(mpc.map(is_given, given))):
        return ones
    if found == expected:
        return Numbers(values if found == len(tree) else mpc.where(present, values, 0), None)
    if (node := mpc.first(wanted & ~present)) is not None:
        nouns = "leaves" if noun == "leaf" else f"{noun}s"
        message = (
            f"{expected - found} of {expected} {nouns} {'have' if expected - found > 1 else 'has'} "
            f"no value (the first is at node {tree.name(node)}); a missing value counts as 0, "
            "and min, max and median skip it"
        )
        warnings.warn(message, InputWarning, stacklevel=3)
    return Numbers(mpc.where(present, values, 0), present)


def _as_text(values: Array) -> Text:
    return render.replace(render.to_text(values), ~is_given(values))
