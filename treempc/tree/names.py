"""From the names that users give to nodes. A name is an id or, where that fits better, a label."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from treempc import mpc
from treempc.errors import InputError, UsageError, quoted, warn
from treempc.io.source import Source
from treempc.mpc import Backend, Column, Text
from treempc.mpc.rows import Array
from treempc.mpc.text import as_text
from treempc.tree.cells.digits import MARGIN, parse_integers
from treempc.tree.tree import Places, Tree

_IDS_FIRST = ("--root", "--values")
"""These took only ids in the first release, so they take labels only where ids fall short."""


class Names(NamedTuple):
    """Rows of names, as from a file."""

    cells: tuple[Column, ...]
    places: Places | None = None

    @classmethod
    def of(cls, names: Iterable[object], backend: Backend) -> "Names":
        return cls((backend.distribute(Text.of(map(str, names))),))


class _Reading(NamedTuple):
    """Names as ids, or as labels. The nodes that bear one name are known by the first of them."""

    first: Column
    """For each name, the first node that bears it, or -1."""
    of_node: Column
    """For each node, the first that bears the same."""

    def sizes(self) -> Column:
        """How many nodes bear each name."""
        return mpc.lookup(mpc.histogram(self.of_node, len(self.of_node)), self.first, missing=0)


def node_each(tree: Tree, names: Column, option: str, places: Places | None = None) -> Column:
    """For each name, the one node that bears it."""
    reading = _read(tree, names, option, places)
    if (row := mpc.first((sizes := reading.sizes()) > 1)) is not None:
        bearers = mpc.select(reading.of_node == mpc.row(reading.first, row), tree.ids)
        message = (
            f"{option} {quoted(mpc.row(names, row))} is the label of {mpc.row(sizes, row)} nodes, "
            f"but one node is needed; with --match id, name one of {_some(bearers)}"
        )
        raise _error(tree, message, places, row)
    return reading.first


def nodes_named(
    tree: Tree, names: Column, option: str, places: Places | None = None, lenient: bool = False
) -> Column:
    """Whether each node bears one of the names. If `lenient`, some may match nothing."""
    reading = _read(tree, names, option, places, lenient)
    return mpc.lookup(mpc.occurs(reading.first, len(tree)), reading.of_node)


def naming_rows(
    tree: Tree, names: Column, option: str, places: Places | None = None, lenient: bool = False
) -> Column:
    """For each node, the row that names it, or -1. The names must differ."""
    first, of_node = _read(tree, names, option, places, lenient)
    row = tree.backend.arange(len(names))
    none = tree.backend.full(len(tree), -1, row.dtype)
    return mpc.lookup(mpc.reduce_by_key(np.maximum, row, first, none), of_node)


def first_repeat(names: Column) -> tuple[int, int] | None:
    """The first row that repeats an earlier one, after that earlier row."""
    numbers, _ = mpc.number(names)
    again = mpc.first(numbers != names.backend.arange(len(names)))
    return None if again is None else (mpc.row(numbers, again), again)


def root_named(tree: Tree, name: str | None) -> int | None:
    """The position of the node that `--root` names."""
    if name is None:
        return None
    if tree.labels is None and tree.match != "label":
        return find_root(tree.ids, name, tree.source)
    return mpc.row(node_each(tree, Names.of([name], tree.backend).cells[0], "--root"), 0)


def find_root(ids: Column, name: str | None, source: Source | None) -> int | None:
    """As `root_named`, by id alone."""
    if name is None:
        return None
    if (found := mpc.first(mpc.map(partial(_is_named, name), ids))) is None:
        raise InputError(f"--root {quoted(name)} is not a node", source.name if source else None)
    return found


def _read(
    tree: Tree, names: Column, option: str, places: Places | None, lenient: bool = False
) -> _Reading:
    reading = _chosen(tree, names, option)
    if (row := mpc.first(unknown := reading.first < 0)) is None:
        return reading
    count, name = mpc.count(unknown), quoted(mpc.row(names, row))
    if not lenient:
        fault = _misread(tree, mpc.window(names, row, row + 1))
        hint = "; if this row is a header, remove it" * (bool(places) and row == 0 and not fault)
        message = f"{option} {name} {fault or 'is not a node of the tree'}{hint}"
        raise _error(tree, message, places, row)
    shown = _some(mpc.select(unknown, names))
    if count == len(names):
        example = tree.name(len(tree) - 1)
        message = f"no name in {option} is a node: it has {shown}, and the tree has {example}"
        raise _error(tree, message, places, row)
    verb = "match" if count > 1 else "matches"
    message = f"{count} of the {len(names)} names in {option} {verb} no node: {shown}"
    warn(_error(tree, message, places, row))
    return reading


def _misread(tree: Tree, name: Column) -> str | None:
    """For a name that matches nothing: whether it would, if all were read in the other way."""
    if tree.labels is not None and mpc.count(_by(tree.labels, name).first >= 0):
        return "is a label, but the names are taken as ids; see --match"
    if mpc.count(_by_id(tree, name).first >= 0):
        return "is an id, but the names are taken as labels; see --match"
    return None


def _chosen(tree: Tree, names: Column, option: str) -> _Reading:
    if tree.labels is None and tree.match == "label":
        raise UsageError(f"--match label needs labels, and {tree.described} has none; see --label")
    if tree.labels is None or tree.match == "id":
        return _by_id(tree, names)
    by_label = _by(tree.labels, names)
    if tree.match == "label":
        return by_label
    by_id = _by_id(tree, names)
    ids, labels = (mpc.count(reading.first >= 0) for reading in (by_id, by_label))
    as_labels = labels > ids
    if tree.positional and labels:
        as_labels = ids < len(names) or option not in _IDS_FIRST
    if ids and labels:
        differ = (by_id.first != by_label.first) | (by_label.sizes() > 1)
        if (row := mpc.first(differ & (by_id.first >= 0) & (by_label.first >= 0))) is not None:
            message = (
                f"{option} {quoted(mpc.row(names, row))} is the id of one node and the label of "
                f"another; it is taken as {'a label' if as_labels else 'an id'}, unless you give "
                f"--match {'id' if as_labels else 'label'}"
            )
            warn(message)
    return by_label if as_labels else by_id


def _by_id(tree: Tree, names: Column) -> _Reading:
    if tree.ids.is_text or not names.is_text:
        return _by(tree.ids, names)
    integers, are_integers = mpc.map(_integers, names)  # or all the ids would become text
    if not mpc.count(are_integers):
        return _Reading(tree.backend.full(len(names), -1), tree.backend.arange(len(tree)))
    first, of_node = _by(tree.ids, integers)
    return _Reading(mpc.where(are_integers, first, -1), of_node)


def _by(keys: Column, names: Column) -> _Reading:
    numbers, firsts = mpc.number(mpc.concat(keys, names))
    first = mpc.lookup(firsts, numbers)
    of_name = mpc.window(first, len(keys), len(first))
    is_known = of_name < len(keys)
    if names.is_text:
        is_known &= mpc.map(_is_filled, names)
    return _Reading(mpc.where(is_known, of_name, -1), mpc.window(first, 0, len(keys)))


def _error(tree: Tree, message: str, places: Places | None, row: int) -> InputError:
    return tree.error(message) if places is None else places.error(message, row)


def _some(names: Column) -> str:
    shown = (quoted(mpc.row(names, row)) for row in range(min(len(names), 3)))
    return ", ".join(shown) + ", ..." * (len(names) > 3)


def _integers(names: Text) -> tuple[Array, Array]:
    borders = names.offsets - names.offsets[0] + MARGIN
    values, _, canonical = parse_integers(np.pad(names.joined(), MARGIN), borders[:-1], borders[1:])
    return values * canonical, canonical


def _is_filled(names: Text) -> Array:
    return names.lengths > 0


def _is_named(name: str, ids: Array | Text) -> Array:
    (number,), (is_integer,) = _integers(Text.of([name]))
    return ids == number if is_integer and not isinstance(ids, Text) else as_text(ids).equals(name)
