"""A tree's values and columns as arrays, and the caller's arrays as columns."""

from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from treempc.api import arrays, results
from treempc.errors import InputError, UsageError, UsageKeyError
from treempc.mpc import Column, Text
from treempc.mpc.rows import Array
from treempc.tree import Tree, columns
from treempc.tree.cells import render
from treempc.tree.numbers import numbers_of
from treempc.tree.values import is_given


class Columns(Mapping[str, Array]):
    """What `Tree.columns` is."""

    def __init__(self, tree: Callable[[], Tree]) -> None:
        self._tree = tree

    def __getitem__(self, name: str) -> Array:
        try:
            found = columns.cells(self._tree(), str(name), "columns:")
        except columns.UnknownColumnError as error:
            raise UsageKeyError(error.message) from None
        return with_gaps(found)

    def __contains__(self, name: object) -> bool:
        return columns.find(self, str(name)) is not None

    def __iter__(self) -> Iterator[str]:
        return iter(columns.column_names(self._tree()))

    def __len__(self) -> int:
        return len(list(iter(self)))

    def __repr__(self) -> str:
        return f"<columns {', '.join(map(repr, self))}>"


def with_gaps(cells: Column) -> Array:
    """Masked where a cell is missing, if any is."""
    found = results.cells(cells)
    gaps = found == "" if cells.is_text else ~is_given(found)
    return np.ma.MaskedArray(found, gaps) if gaps.any() else found


def as_numbers(cells: Column) -> Array:
    """As `with_gaps`, but numbers if all cells are."""
    with suppress(InputError):
        values, present, places = numbers_of(cells, lambda _, fault: InputError(fault))
        return results.cells(values, None if present is None else ~present, places)
    return with_gaps(cells)


def with_columns(tree: Tree, given: Mapping[str, Any]) -> Tree:
    """The tree with the caller's arrays before its own columns."""
    if not isinstance(given, Mapping):
        raise UsageError(f"columns must be a dict of arrays, not {type(given).__name__}")
    cells = {str(name): _cells(each, len(tree), name) for name, each in given.items()}
    added = {name: tree.backend.distribute(each) for name, each in cells.items()}
    both = ChainMap(added, tree.columns)  # type: ignore[arg-type]
    own = tree.first_nested
    nested = own and (lambda name: None if name in added else own(name))
    is_quoted = tree.is_quoted
    tree = replace(tree, is_quoted=lambda name: None if name in added else is_quoted(name))
    return replace(tree, columns=both, first_nested=nested, known_clustering=tree.clustering)


def _cells(given: Any, count: int, name: str) -> Text:
    """A row per node, or one number for all. A row with a masked entry or NaN is missing."""
    if isinstance(given, list | tuple) and any(np.ndim(each) for each in given):
        given = [None if each is None else str(np.asarray(each).tolist()) for each in given]
    elif np.ndim(given) == 0:
        given = np.full(count, given)
    if np.ndim(given) == 1:
        cells = arrays.values(given, count, "node", name)
        return render.replace(render.to_text(cells), ~is_given(cells))
    lists = arrays.node_rows(np.ma.filled(np.ma.asarray(given, float), np.nan), count, name)
    return render.replace(render.to_text(lists), np.isnan(lists).reshape(count, -1).all(axis=1))
