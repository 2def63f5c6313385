"""Records, whose cells are read on demand. `links` or `paths` makes them a tree."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from treempc import mpc
from treempc.errors import InputWarning, quoted
from treempc.formats.options import DECIMAL_COMMA, LABEL, THOUSANDS, VALUE, ReadOptions
from treempc.io.source import Source, Span
from treempc.mpc import Backend, Column, Text
from treempc.mpc.rows import Array, Rows
from treempc.tree import Tree
from treempc.tree.cells.commas import with_points
from treempc.tree.cells.digits import MARGIN, parse_integers
from treempc.tree.columns import find
from treempc.tree.values import is_given, pick

GLIMPSE = 300
"""How many of the first records a glimpse shows."""

_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt", "totaal", "totale")


class NumberedRows(Source):
    """An input without lines. What stands for a byte offset is the position of a row."""

    has_lines = False

    def place(self, offset: int) -> tuple[int, int]:
        return offset + 1, 1


@dataclass(frozen=True)
class Records:
    """What a reader finds: a record per node, whose cells it reads only on demand."""

    source: Source
    names: Sequence[str]
    load: Callable[[Sequence[str]], tuple[Column, ...]]
    """Each record's offset, then the named columns as text. A missing cell is empty."""
    glimpse: Callable[[], Mapping[str, Sequence[str]]]
    """The first cells of each column, at little cost."""
    noun: str = "column"
    decimal_comma: bool = False
    """Whether `1,234` is surely a fraction, as it is between semicolons."""
    index: str | None = None
    """A further name that `load` takes, for the row numbers that pandas keeps."""

    def cells(self, *names: str) -> tuple[Column, ...]:
        for name in names:
            if self.names.count(name) > 1:
                raise self.source.error(f"the header names {quoted(name)} more than once")
        return self.load(names)

    def rows(self, *names: str) -> tuple[Column, ...]:
        """As `cells`, for the records that make a tree. There is at least one."""
        cells = self.cells(*names)
        if not len(cells[0]):
            raise self.source.error("the input is empty: it holds no rows of data")
        cells[0].backend.size_for(len(cells[0]))
        return cells

    def with_value(self, options: ReadOptions, *names: str) -> tuple[Column, ...]:
        """As `rows`, and then the values if there are any."""
        value = self.value_name(options)
        return self.rows(*names, *([] if value is None else [value]))

    def as_values(self, cells: Column, options: ReadOptions) -> Column:
        """With a point as the decimal mark."""
        return with_points(cells, self.decimal_comma or options[DECIMAL_COMMA], options[THOUSANDS])

    def label_name(self, options: ReadOptions, taken: Sequence[str] = ()) -> str | None:
        if (label := self.asked(options[LABEL])) is not None:
            return label
        free = [name for name in self.names if name not in taken and self.names.count(name) == 1]
        return find(free, "label") or find(free, "name")

    def value_name(self, options: ReadOptions) -> str | None:
        value = self.asked(options[VALUE])
        return find(self.names, "value") if value is None else value

    def asked(self, name: str | None) -> str | None:
        """The column that `--value` or `--label` names. It need not be one of these."""
        return None if name is None else find(self.names, name)


def of_spans(
    source: Source,
    backend: Backend,
    names: Sequence[str],
    lex: Callable[[Sequence[str], Span], tuple[Rows]],
    spans: list[Span],
) -> Records:
    """Records in pieces of text. `lex` gives a piece's offsets, and then the columns asked for."""

    def glimpse() -> dict[str, list[str]]:
        found: dict[str, list[str]] = {name: [] for name in names}
        for span in spans:
            more = next(backend.survey(partial(_first_cells, partial(lex, names)), [span]))
            found = {name: found[name] + cells for name, cells in zip(names, more, strict=True)}
            if any(len(cells) >= GLIMPSE for cells in found.values()):
                break
        return found

    return Records(
        source, names, lambda wanted: backend.read(partial(lex, wanted), spans)[0], glimpse
    )


def _first_cells(lex: Callable[[Span], tuple[Rows]], span: Span) -> list[list[str]]:
    return [cells[:GLIMPSE].tolist() for cells in lex(span)[0][1:]]


@dataclass(frozen=True, eq=False)
class Columns(Mapping[str, Column]):
    """The records' columns with a row per node, each read when it is first asked for."""

    records: Records
    nodes: int
    _read: dict[str, Column] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Column:
        if name not in self:
            raise KeyError(name)
        if name not in self._read:
            self._read[name] = padded(self.records.cells(name)[1], self.nodes)
        return self._read[name]

    def __contains__(self, name: object) -> bool:
        return name in self.records.names

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys(self.records.names))

    def __len__(self) -> int:
        return len(set(self.records.names))


def tree_of(
    records: Records,
    options: ReadOptions,
    links: Sequence[str],
    parent: Column,
    ids: Column,
    offsets: Column,
    values: Sequence[Column],
    loaded: Mapping[str, Column] | None = None,
) -> Tree:
    """The linked nodes, with their labels and values. `links` are the columns that linked them."""
    _warn_of_total(records.source, parent, ids, offsets)
    columns = Columns(records, len(ids), dict(loaded or {}))
    label = records.label_name(options, [*links, records.value_name(options) or ""])
    return Tree(
        parent,
        ids,
        labels=None if label is None else columns[label],
        values=padded(records.as_values(values[0], options), len(ids)) if values else None,
        columns=columns,
        used_columns=(*links, label, records.value_name(options)),
        glimpse=records.glimpse,
        decimal_comma=records.decimal_comma,
        source=records.source,
        offsets=offsets,
    )


def _warn_of_total(source: Source, parent: Column, ids: Column, offsets: Column) -> None:
    """Spreadsheets and `du -c` end in a row that sums up the others."""
    if not ids.is_text or mpc.count(parent < 0) < 2:
        return
    ids, offsets = mpc.select((parent < 0) & ~mpc.occurs(parent, len(parent)), (ids, offsets))
    if (row := mpc.first(mpc.map(_is_total, ids))) is not None:
        message = (
            f"the row {quoted(mpc.row(ids, row))} is read as a root of its own; "
            "if it sums up the others, remove it, or they count twice"
        )
        warnings.warn(str(source.error(message, mpc.row(offsets, row))), InputWarning, stacklevel=2)


def _is_total(ids: Text) -> Array:
    lower = Text(ids.joined() | np.uint8(0x20), ids.offsets - ids.offsets[0])
    return np.logical_or.reduce([lower.equals(word + end) for word in _TOTALS for end in ("", ":")])


def refuse_empty(source: Source, ids: Column, offsets: Column) -> None:
    if (row := mpc.first(~mpc.map(is_given, ids))) is not None:
        raise source.error("this row has no id", mpc.row(offsets, row))


def checked_ids(source: Source, ids: Column, offsets: Column) -> Column:
    """The ids, none of them empty: as integers if that loses nothing."""
    refuse_empty(source, ids, offsets)
    return mpc.flat_map(compact, ids)


def distinct_ids(source: Source, ids: Column, offsets: Column) -> Column:
    """As `checked_ids`, where no two may be equal."""
    ids = checked_ids(source, ids, offsets)
    refuse_repeats(source, ids, mpc.number(ids)[0], offsets)
    return ids


def refuse_repeats(source: Source, ids: Column, numbers: Column, offsets: Column) -> None:
    """`numbers` are those that `mpc.number` gives the ids."""
    if (again := mpc.first(numbers != ids.backend.arange(len(ids)))) is None:
        return
    places = [mpc.row(offsets, row) for row in (mpc.row(numbers, again), again)]
    (line, column), (later_line, later_column) = map(source.place, places)
    where = (
        f"{'in rows' if isinstance(source, NumberedRows) else 'on lines'} {line} and {later_line}"
    )
    if line == later_line:
        where = f"on line {line}, at columns {column} and {later_column}"
    raise source.error(f"the id {quoted(mpc.row(ids, again))} is given twice, {where}", places[1])


def padded(cells: Column, nodes: int) -> Column:
    if len(cells) == nodes:
        return cells
    node = cells.backend.arange(nodes)
    return pick(cells, mpc.where(node < len(cells), node, -1))


def compact(cells: Text) -> Array | Text:
    """Inside one machine: the cells as integers if that loses nothing."""
    if len(cells) and cells.data[cells.offsets[0]] > ord("9"):
        return cells
    borders = cells.offsets - cells.offsets[0] + MARGIN
    integers = parse_integers(np.pad(cells.joined(), MARGIN), borders[:-1], borders[1:])
    return integers.values if integers.canonical.all() else cells
