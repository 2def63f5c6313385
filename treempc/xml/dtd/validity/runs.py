"""Running every element's automaton over its children at once, as a function with one hole.

A child's message is what it does to the state of its parent's automaton, and siblings' messages
compose. The label of an edge is the state before that child. A map of states is one number where
the automaton's monoid is small, and is otherwise written out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from treempc.mpc import rows
from treempc.mpc.rows import Array
from treempc.problems.one_hole import OneHole
from treempc.xml.dtd.validity.automata import START, Automaton

STATE = np.int16


def starts(sizes: Sequence[int]) -> Array:
    """Where each of some tables begins, once they are laid end to end."""
    return np.cumsum([0, *sizes], dtype=np.int32)[:-1]


class Numbered:
    """The small monoids side by side, after a common identity, which any other letter gets.

    Maps of different automata meet only where the outcome is thrown away; hence `clip`.
    """

    def __init__(self, automata: Sequence[Automaton]) -> None:
        size, widest = 1, max(len(automaton.accepts) for automaton in automata)
        letters, products, maps = [], [np.zeros((1, 1), np.int32)], [np.arange(widest)[None]]
        for automaton in automata:
            if (monoid := automaton.monoid) is None:
                letters.append(np.zeros(len(automaton.moves), np.int32))
            else:
                letters.append(monoid.of_letter + np.int32(size))
                products.append(monoid.product + np.int32(size))
                maps.append(monoid.maps)
                size += len(monoid.maps)
        self._letters = np.concatenate(letters)
        self._column = np.concatenate([np.arange(len(each), dtype=np.int32) for each in maps])
        self._product, self._product_row = _flattened(products, np.int32)
        self._map, self._map_row = _flattened(maps, STATE)

    def identity(self, count: int) -> Array:
        return np.zeros(count, np.int32)

    def of(self, letter: Array) -> Array:
        return self._letters.take(letter)

    def then(self, first: Array, second: Array) -> Array:
        cell = self._product_row.take(first) + self._column.take(second)
        return rows.choose(first == 0, second, self._product.take(cell, mode="clip"))

    def move(self, state: Array, by: Array) -> Array:
        return self._map.take(self._map_row.take(by) + state, mode="clip")


class WrittenOut:
    """A row of states for each map. Letters of automata with small monoids do nothing."""

    def __init__(self, automata: Sequence[Automaton]) -> None:
        large = [automaton for automaton in automata if automaton.monoid is None]
        width = max(len(automaton.accepts) for automaton in large)
        self._identity = np.arange(width).astype(np.uint8 if width <= 256 else STATE)
        padded = [np.pad(each.moves, [(0, 0), (0, width - len(each.accepts))]) for each in large]
        self._maps = np.vstack([self._identity, *padded]).astype(self._identity.dtype)
        is_large = np.repeat([a.monoid is None for a in automata], [len(a.moves) for a in automata])
        self._row = np.cumsum(is_large) * is_large

    def identity(self, count: int) -> Array:
        return np.tile(self._identity, (count, 1))

    def of(self, letter: Array) -> Array:
        return self._maps[self._row[letter]]

    def then(self, first: Array, second: Array) -> Array:
        return np.take_along_axis(second, first, axis=1)

    def move(self, state: Array, by: Array) -> Array:
        return by[np.arange(len(state)), state].astype(STATE)


class States(NamedTuple):
    before: rows.Rows
    """Of the parent's automaton, before this element."""
    final: rows.Rows
    """Of the element's own automaton, after its last child."""


class _Function(NamedTuple):
    """Puts a message between `left` and `right`, unless an element lies above the hole.

    Then it is `sealed`: the message is `left` alone, and the state at the hole is `state`.
    """

    sealed: Array
    left: Array
    right: Array
    state: Array


@dataclass(frozen=True)
class Run(OneHole):
    """A node's data is its letter, counted through all the automata."""

    maps: Numbered | WrittenOut

    def empty(self, count: int) -> Array:
        return self.maps.identity(count)

    def merge(self, left: Array, right: Array) -> Array:
        return self.maps.then(left, right)

    def function(self, data: Array) -> _Function:
        size = len(data)
        return _Function(np.ones(size, bool), self.maps.of(data), self.empty(size), _start(size))

    def hole(self, left: Array, right: Array) -> _Function:
        return _Function(np.zeros(len(left), bool), left, right, _start(len(left)))

    def compose(self, outer: _Function, inner: _Function) -> _Function:
        left = _where(outer.sealed, outer.left, self.merge(outer.left, inner.left))
        return _Function(
            outer.sealed | inner.sealed,
            _where(inner.sealed, self.apply(outer, inner.left), left),
            self.merge(inner.right, outer.right),
            self.descend(inner, inner.left, outer.state),
        )

    def apply(self, function: _Function, message: Array) -> Array:
        between = self.merge(self.merge(function.left, message), function.right)
        return _where(function.sealed, function.left, between)

    def send(self, data: Array, below: Array) -> Array:
        return self.maps.of(data)

    def top(self, message: Array) -> Array:
        return _start(len(message))

    def split(self, left: Array, right: Array, label: Array) -> tuple[Array, Array]:
        return label, self.maps.move(label, left)

    def descend(self, function: _Function, below: Array, label: Array) -> Array:
        return np.where(function.sealed, function.state, self.maps.move(label, function.left))

    def result(self, data: Array, below: Array, label: Array) -> States:
        return States(label, self.maps.move(_start(len(data)), below))

    def _visit(self, data: Array, below: Array, label: Array) -> tuple[States, Array]:
        return self.result(data, below, label), _start(len(data))


def _start(count: int) -> Array:
    return np.full(count, START, STATE)


def _where(condition: Array, yes: Array, no: Array) -> Array:
    return np.where(condition if yes.ndim == 1 else condition[:, None], yes, no)


def _flattened(tables: Sequence[Array], dtype: type) -> tuple[Array, Array]:
    """The cells of all the tables, and where each row begins."""
    widths = np.repeat([table.shape[1] for table in tables], [len(table) for table in tables])
    cells: Array = np.concatenate([table.ravel() for table in tables]).astype(dtype, copy=False)
    return cells, (np.cumsum(widths) - widths).astype(rows.index_type(len(cells)))
