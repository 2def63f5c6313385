"""A trait with states: from the cells of its column to a bit for each state that a node allows."""

from functools import partial
from typing import NamedTuple

import numpy as np

from treempc import mpc
from treempc.errors import InputError, quoted, warn
from treempc.mpc import Column, Text
from treempc.mpc.rows import Array
from treempc.options import Option
from treempc.tree import Tree
from treempc.tree.cells.commas import matches
from treempc.tree.columns import column

TRAIT = Option[str]("trait", "The column that holds the observations.", str, "COL")
UNOBSERVED = "?"
MOST_STATES = 256
"""A state fits in a byte, and the matrix of an open cluster in half a megabyte."""


class States(NamedTuple):
    names: list[str]
    """Sorted as text. A state's number is its position here."""
    allowed: Column
    """A row of packed bits per node. A node without an observation allows every state."""
    observed: Column

    def named(self, state: Column) -> Column:
        return mpc.map(Text.of(self.names).__getitem__, state)


def read_states(tree: Tree, trait: str) -> States:
    """The cells are many, but few differ, so only those are taken apart."""
    cells = column(tree, trait, TRAIT.flag)
    spelling, firsts = mpc.number(cells)
    spellings = mpc.lookup(cells, firsts)
    names = _state_names(tree, trait, spellings)
    tree.backend.reserve(len(names))
    for name in names:
        if name.upper() in ("NA", "N/A", "NAN", "NULL"):
            message = f"{quoted(name)} in {quoted(trait)} counts as a state"
            hint = f"an empty cell or {UNOBSERVED!r} is for a node without an observation"
            warn(f"{message}; {hint}")
    return States(names, *mpc.lookup(mpc.map(partial(_bits, names), spellings), spelling))


def nothing_observed(tree: Tree, trait: str) -> InputError:
    return tree.error(f"no node has an observation in the column {quoted(trait)}")


def is_unobserved(cells: Text) -> Array:
    """Inside one machine: which cells are `?`, with or without blanks around it."""
    if ord(UNOBSERVED) not in cells.joined():
        return np.zeros(len(cells), bool)
    return matches(rf"^\s*[{UNOBSERVED}]\s*$", cells)


def spell(names: list[str], sets: Array) -> Text:
    """Inside one machine: rows of packed bits as `A|B`. None is empty."""
    row, state = np.nonzero(np.unpackbits(sets, axis=1, count=len(names)))
    is_later = np.diff(row, prepend=-1) == 0
    parts = Text.of([*names, *(f"|{name}" for name in names)])[state + len(names) * is_later]
    return Text(parts.data, parts.offsets[np.append(np.flatnonzero(~is_later), len(row))])


def _state_names(tree: Tree, trait: str, spellings: Column) -> list[str]:
    mentioned = mpc.flat_map(_mentioned, spellings)
    if not len(mentioned):
        raise nothing_observed(tree, trait)
    names = mpc.lookup(mentioned, mpc.number(mentioned)[1])
    if len(names) > MOST_STATES:
        raise tree.error(
            f"the column {quoted(trait)} has {len(names):,} states, such as "
            f"{quoted(mpc.row(names, 0))}, and the limit is {MOST_STATES}; "
            "merge the rare ones, or use brownian for a measurement"
        )
    (joined,) = mpc.apply_to_groups(_joined, (tree.backend.full(len(names), 0), names))
    return sorted(mpc.row(joined, 0).split("|"))


def _parts(cell: str) -> list[str]:
    parts = [name for part in cell.split("|") if (name := part.strip())]
    return [] if UNOBSERVED in parts else parts


def _mentioned(cells: Text) -> Text:
    return Text.of(dict.fromkeys(name for cell in cells.tolist() for name in _parts(cell)))


def _joined(names: Text) -> tuple[Text]:
    return (Text.of(["|".join(names.tolist())] if len(names) else []),)


def _bits(names: list[str], cells: Text) -> tuple[Array, Array]:
    number = {name: state for state, name in enumerate(names)}
    allowed = np.zeros((len(cells), len(names)), bool)
    for row, cell in enumerate(cells.tolist()):
        allowed[row, [number[name] for name in _parts(cell)]] = True
    observed: Array = np.count_nonzero(allowed, axis=1) > 0
    return np.packbits(allowed | ~observed[:, None], axis=1), observed
