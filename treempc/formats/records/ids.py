"""The ids of records: none is empty, none is given twice, and integers are kept as such."""

from functools import partial

from treempc import mpc
from treempc.errors import quoted, warn
from treempc.io.source import Source
from treempc.mpc import Column, Text
from treempc.mpc.rows import Array
from treempc.tree.cells.blanks import is_one_of
from treempc.tree.cells.digits import integers_of
from treempc.tree.values import is_given

_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt", "totaal", "totale")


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
    where = f"{'on lines' if source.has_lines else 'in rows'} {line} and {later_line}"
    if line == later_line:
        where = f"on line {line}, at columns {column} and {later_column}"
    raise source.error(f"the id {quoted(mpc.row(ids, again))} is given twice, {where}", places[1])


def compact(cells: Text) -> Array | Text:
    """Inside one machine: the cells as integers if that loses nothing."""
    if len(cells) and cells.data[cells.offsets[0]] > ord("9"):
        return cells
    integers = integers_of(cells)
    return integers.values if integers.canonical.all() else cells


def warn_of_total(
    source: Source, parent: Column, names: tuple[Column, Column | None], offsets: Column
) -> None:
    """Spreadsheets and `du -c` end in a row that sums up the others. `names` are ids and labels."""
    if mpc.count(parent < 0) < 2:
        return
    totals = [word + end for word in _TOTALS for end in ("", ":")]
    is_alone = (parent < 0) & ~mpc.occurs(parent, len(parent))
    for cells in (each for each in names if each is not None and each.is_text):
        cells, places = mpc.select(is_alone, (cells, offsets))
        if (row := mpc.first(mpc.map(partial(is_one_of, totals), cells))) is not None:
            message = (
                f"the row {quoted(mpc.row(cells, row))} is read as a root of its own; "
                "if it sums up the others, remove it, or they count twice"
            )
            warn(source.error(message, mpc.row(places, row)))
            return
