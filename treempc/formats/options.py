"""What goes into a reader beside the input, and what comes out of a writer.

Here are the options of every format, and one that several share. A format declares any others
itself, and lists those that it heeds in its `OPTIONS`. To a reader, `VALUE` and `LABEL` are hints.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeVar

from treempc.io.chunks import Chunk
from treempc.io.source import Source
from treempc.mpc import Column
from treempc.options import FILE, Option, is_given
from treempc.tree import Places
from treempc.tree.cells.commas import with_points
from treempc.tree.orientation import ROOTINGS

T = TypeVar("T")

UNDIRECTED = Option[bool]("undirected", "Edges have no direction.", bool)
ROOT = Option[str | None]("root", "Root or re-root the tree at this node.", metavar="ID")
ROOTING = Option[str](
    "rooting",
    "How to root undirected edges: 'euler' is faster; 'logd' takes O(log D) rounds.",
    default="euler",
    choices=ROOTINGS,
)
VALUE = Option[str | None](
    "value",
    "The column of the values, such as 'cost' or XML's '@price'. solve takes several: 'a,b'.",
    metavar="COL",
    many=True,  # `loading` leaves only the last
    section="Values",
)
LABEL = Option[str | None]("label", "The column that holds the labels.", metavar="COL")
VALUES = Option[str | Source | None](
    "values",
    "Values from a file: rows 'node value', or one a line in node order.",
    FILE,
    section="Values",
)
NO_VALUES = Option[bool](
    "no_values",
    "Ignore the input's values: each counts as 1.",
    bool,
    section="Values",
)
DECIMAL_COMMA = Option[bool](
    "decimal_comma", "A value such as 1,234 is a fraction.", bool, section="Values"
)
THOUSANDS = Option[str | None](
    "thousands", "The mark that groups digits, as in 1.200.", metavar="C", section="Values"
)
JOIN = Option[str | Source | None]("join", "Add the columns of this table, or names.dmp.", FILE)
ON = Option[str | None](
    "on", "The column of --join that names nodes; by default its first.", metavar="COL"
)
MATCH = Option[str | None](
    "match", "Whether the names that you give are ids or labels.", choices=("id", "label")
)
OF_EVERY_FORMAT: tuple[Option[Any], ...] = (
    UNDIRECTED, ROOT, ROOTING, JOIN, ON, MATCH, LABEL,
    VALUE, VALUES, NO_VALUES, DECIMAL_COMMA, THOUSANDS,
)  # fmt: skip

DELIMITER = Option[str | None]("delimiter", "What splits a row, such as ';' or 'tab'.", metavar="C")


class ReadOptions:
    """The options of one call. `options[ROOT]` is the value of one, or else its default."""

    def __init__(self, format: str | None = None, prefer: str | None = None, **given: Any) -> None:
        self.format = format
        """What `--from` names."""
        self.prefer = prefer
        """The task's own format, which is assumed or tried first where the extension names none."""
        self.given = {name: value for name, value in given.items() if is_given(value)}

    def __getitem__(self, option: Option[T]) -> T:
        return self.given.get(option.name, False if option.kind is bool else option.default)

    def but(self, **changes: Any) -> "ReadOptions":
        return ReadOptions(self.format, self.prefer, **self.given | changes)

    def as_values(self, cells: Column, places: Places, sure: bool = False) -> Column:
        """With a point as the decimal mark. `sure` says that the input's own mark is a comma."""
        return with_points(cells, sure or self[DECIMAL_COMMA], self[THOUSANDS], places.error)


class Written(NamedTuple):
    """A tree in some format."""

    chunks: Iterator[Chunk]
    new_ids: Column | None = None
    """Each node's id in the output, in node order, if the format renumbers."""
