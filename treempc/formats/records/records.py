"""Records, whose cells are read on demand. `links` or `paths` makes them a tree."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from treempc import mpc
from treempc.errors import quoted
from treempc.formats.options import LABEL, VALUE, ReadOptions
from treempc.formats.records.ids import warn_of_total
from treempc.io.source import Source, Span
from treempc.mpc import Backend, Column
from treempc.mpc.rows import Rows
from treempc.tree import Places, Tree
from treempc.tree.columns import find
from treempc.tree.values import pick

GLIMPSE = 300
"""How many of the first records a glimpse shows."""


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

    def as_values(self, cells: Column, offsets: Column, options: ReadOptions) -> Column:
        """With a point as the decimal mark."""
        return options.as_values(cells, Places(self.source, offsets), self.decimal_comma)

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
    columns = Columns(records, len(ids), dict(loaded or {}))
    label = records.label_name(options, [*links, records.value_name(options) or ""])
    labels = None if label is None else columns[label]
    warn_of_total(records.source, parent, (ids, labels), offsets)
    given = records.as_values(values[0], offsets, options) if values else None
    return Tree(
        parent,
        ids,
        labels=labels,
        values=None if given is None else padded(given, len(ids)),
        columns=columns,
        used_columns=(*links, label, records.value_name(options)),
        glimpse=records.glimpse,
        decimal_comma=records.decimal_comma,
        source=records.source,
        offsets=offsets,
    )


def padded(cells: Column, nodes: int) -> Column:
    if len(cells) == nodes:
        return cells
    node = cells.backend.arange(nodes)
    return pick(cells, mpc.where(node < len(cells), node, -1))
