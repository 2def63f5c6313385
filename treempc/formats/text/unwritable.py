"""Text that a format without escapes cannot hold, because it would not read back."""

import re
from collections.abc import Mapping

import numpy as np

from treempc import mpc
from treempc.errors import quoted
from treempc.mpc import Column, Text
from treempc.mpc.rows import Array
from treempc.tree import Tree

# Readers take the one for binary data, and the other for the seam between two joined files.
_LOST = {"a zero byte": b"\0", "a byte-order mark after a line break": b"[\r\n]\xef\xbb\xbf"}


def refuse_unwritable(tree: Tree, format: str, columns: Mapping[str, Column | None]) -> None:
    """`columns` have a row per node, and are named as the message calls them."""
    for noun, column in columns.items():
        if column is None or not column.is_text:
            continue
        fault = mpc.map(_faults, column)
        if (node := mpc.first(fault >= 0)) is not None:
            whose = "" if noun == "id" else f" of node {tree.name(node)}"
            raise tree.error(
                f"the {noun} {quoted(mpc.row(column, node))}{whose} holds "
                f"{[*_LOST][mpc.row(fault, node)]}, which {format} cannot; json and parquet can",
                node,
            )


def _faults(cells: Text) -> Array:
    data, borders = cells.joined().tobytes(), cells.offsets - cells.offsets[0]
    faults = np.full(len(cells), -1, np.int8)
    for number, pattern in enumerate(_LOST.values()):
        if pattern[-1:] in data:
            spans = np.array([match.span() for match in re.finditer(pattern, data)], np.int64)
            first, last = borders.searchsorted(spans.reshape(-1, 2) - [0, 1], "right").T - 1
            faults[first[first == last]] = number
    return faults
