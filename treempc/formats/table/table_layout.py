"""Where a delimited table's header is, below any title, and what splits its cells."""

import re
from typing import NamedTuple

from treempc.formats.options import DELIMITER, ReadOptions
from treempc.formats.records import headers
from treempc.formats.records.options import LEVEL, NO_QUOTES, PARENT, PATH
from treempc.formats.text.heading import DELIMITERS, Row, heading, is_number
from treempc.io.source import Source
from treempc.tree.columns import find


class Layout(NamedTuple):
    delimiter: bytes
    start: int
    """The offset of the header."""
    row_names: bool = False
    """Whether rows begin with a name that has no cell in the header, as R writes them."""
    quote: bytes = b'"'
    blanks: bytes = b" "
    """What is trimmed from cells: tabs too, if they pad the header."""


def layout(source: Source, options: ReadOptions, is_tree: bool = True) -> Layout:
    """The header of a tree is known by its names too, and any other only by its shape."""
    rows, given, start = heading(source, options[DELIMITER])
    if not rows:
        return Layout((given or ",").encode(), start)
    at = named_header(rows, given, options) if is_tree else None
    if at is None and is_tree:
        paths = (i for i, row in enumerate(rows[:3]) if _names_paths(row, given, options))
        at = next(paths, None)
    if at is None:  # a title has one cell, and the header as many as the row below it
        widths = [len(row.cells(given or delimiter(row))) for row in rows]
        several = (i for i, row in enumerate(rows) if len(row.filled(given or delimiter(row))) > 1)
        at = next(several, 0)
        at *= widths[at:][:2] == [widths[at]] * 2
    header, body = rows[at], rows[at + 1 :]
    mark = given or delimiter(header)
    if mark not in header.bare and not given and options[PATH] is None:
        mark = (
            " "
            if options[PARENT] or options[LEVEL] or headers.parent_names(header.cells(" "))
            else mark
        )
    row_names = bool(body) and all(
        row.text.startswith('"') and len(row.cells(mark)) == len(header.cells(mark)) + 1
        for row in body
    )
    row_names &= header.text.startswith('"')
    blanks = b" \t" if mark != "\t" and "\t" in header.bare else b" "
    return Layout(mark.encode(), header.start, row_names, b'"' * (not options[NO_QUOTES]), blanks)


def named_header(rows: list[Row], given: str | None, options: ReadOptions) -> int | None:
    """The first row that names a parent, path or level column, if those above it can be a title."""
    widest, asked = 0, options[PATH] or options[PARENT] or options[LEVEL]
    for at, row in enumerate(rows):
        names = row.filled(given or delimiter(row))
        if asked is not None:
            if any(find(names, name) is not None for name in (asked, asked.split(",")[0].strip())):
                return at
        elif (
            headers.likely_parents(names, strict=True)
            and len(row.cells(given or delimiter(row))) > 1
        ):
            sure = headers.names_an_id(names) and not any(map(is_number, names))
            if sure or len(names) > widest:
                return at
        widest = max(widest, len(names))
    return None


def _names_paths(row: Row, given: str | None, options: ReadOptions) -> bool:
    return not options[PARENT] and bool(headers.path_names(row.cells(given or delimiter(row))))


def delimiter(header: Row) -> str:
    """A tab if the header has one that is no padding, else the delimiter that it has most of."""
    text = re.sub(r"[ \t]*([,;|])[ \t]*", r"\1", header.bare).strip(" ")
    return "\t" if "\t" in text.strip() else max((*DELIMITERS[1:], "\t"), key=text.count)
