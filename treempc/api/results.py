"""What the caller gets back: arrays of their own."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from treempc.errors import UsageKeyError
from treempc.mpc import Column, Table, Text, backend_of, rows
from treempc.mpc.rows import Array, Rows
from treempc.mpc.text import as_text
from treempc.tree.numbers import Numbers


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A task's answer. `result[name]` is short for `result.columns[name]`.

    >>> import treempc
    >>> result = treempc.from_parents([-1, 0, 0]).solve("edge-coloring")
    >>> result["color"].tolist(), result.value
    ([None, 1, 2], 2)
    """

    value: Any
    """The summary value, in plain Python numbers, lists and dicts."""
    columns: dict[str, Array]
    """The task's columns, as bool, int64, float64 or `str` objects. Empty cells are masked,
    and so is the padding where rows hold lists of different lengths."""
    ids: Array = field(repr=False)
    """What each row is about: a node as in `Tree.ids`, or a model's variable."""
    labels: Array | None = field(repr=False)
    """Each row's label, in the formats that have labels."""
    _by_node: bool = field(default=True, repr=False)

    def __contains__(self, name: object) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> Array:
        if name not in self.columns:
            raise UsageKeyError(
                f"no column {name!r}; there is {', '.join(map(repr, self.columns))}"
            )
        return self.columns[name]

    def to_arrow(self) -> Any:
        """A `pyarrow.Table` of `node`, `label` and the columns, as `treempc solve` prints them."""
        from treempc.api.tables import to_arrow

        names = {"node": self.ids} | ({} if self.labels is None else {"label": self.labels})
        return to_arrow((names if self._by_node else {}) | self.columns)

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any:
        return self.to_arrow().__arrow_c_stream__(requested_schema)


@dataclass(frozen=True, eq=False, kw_only=True)
class Labelling:
    """What `Tree.optimise` finds."""

    value: int | float
    """The total weight."""
    state: Array
    """Each node's final state."""
    gives: Array
    """The partial state that each node gives its parent; at a root, its final state."""


def fetched(table: Table) -> Rows:
    """Copies, in the types that the columns have."""
    backend = backend_of(table)
    with backend.phase("write"):
        return rows.each(_own, backend.collect(table))


def cells(column: Column, missing: Column | None = None, places: int = 0) -> Array:
    """A column in a type that does not depend on the size of the tree. Decimals are floats."""
    array = fetched(Numbers(column, None, places).floats() if places else column)
    if array.dtype.kind in "iuf":
        array = array.astype(np.float64 if array.dtype.kind == "f" else np.int64, copy=False)
    if missing is None:
        return array
    gaps = fetched(missing)
    array[gaps] = "" if column.is_text else 0
    mask = np.zeros(array.shape, bool)
    mask[gaps] = True
    return np.ma.MaskedArray(array, mask)


def names(column: Column) -> Array:
    """Text, even where a reader keeps it as integers."""
    with column.backend.phase("write"):
        return frozen(_own(as_text(column.backend.collect(column))))


def frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def _own(array: Array | Text) -> Array:
    return np.array(array.tolist(), object) if isinstance(array, Text) else array.copy()
