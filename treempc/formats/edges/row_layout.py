"""Where the rows of an edge list or a file of values begin, and what splits them.

Blanks and commas are the rule. Another delimiter counts only if all the first rows have it.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from treempc.errors import warn
from treempc.formats.records.headers import ENDS, names_an_id, parent_names, plain
from treempc.formats.text.fields import ROWS
from treempc.formats.text.heading import Row, heading, is_number
from treempc.formats.text.pieces import Dialect
from treempc.io.source import Source

_CHILD = re.compile(r"(child|node|employee|)(id|name|node|)|pid")
_PARENT = re.compile(r"(parent|manager)(id|name|node|)|reportsto|ppid")
_VALUE = re.compile(r"(value|weight|cost|length|size|score)s?")
_TITLE_ROWS = 10
EDGE_MARK = b"# an edge"


class Layout(NamedTuple):
    dialect: Dialect
    start: int
    """The offset of the first row of data."""
    header: list[str]
    top: int
    """Where the data begin if the header turns out to be data too."""


def edge_order(names: list[str]) -> str | None:
    """For the header of an edge list: "child" or "parent", whichever is first, or "either"."""
    if len(names) not in (2, 3) or any(map(is_number, names)):
        return None
    first, second = map(plain, names[:2])
    if (first.removesuffix("id"), second.removesuffix("id")) in ENDS:
        return "either"
    if first and _CHILD.fullmatch(first) and _PARENT.fullmatch(second):
        return "child"
    return "parent" if second and _PARENT.fullmatch(first) and _CHILD.fullmatch(second) else None


def is_marked(row: Row) -> bool:
    """Needless quotes on the first field alone, or else a comment, tell an edge from a header."""
    needless = re.match(r'"[^\s",#]+"\t(?!"[^\s",#]+"(?!"))', row.text)
    return needless is not None or row.comment.rstrip() == EDGE_MARK


def edge_layout(source: Source, delimiter: str | None = None) -> Layout:
    layout = _layout(source, delimiter, (2, 3), lambda names: edge_order(names) is not None)
    for row in [] if layout.header else heading(source, comments=True).rows[:1]:
        names = re.findall(r"\w+", row.text)
        if not is_marked(row) and parent_names(names) and names_an_id(names):
            message = "this looks like a header but is read as an edge; if it is, give --from table"
            warn(source.error(message, row.start))
    return layout


def value_layout(source: Source) -> Layout:
    def is_header(names: list[str]) -> bool:
        if len(names) == 2 and _CHILD.fullmatch(plain(names[0])) and plain(names[0]):
            return not is_number(names[1])
        return len(names) in (1, 2) and _VALUE.fullmatch(plain(names[-1])) is not None

    return _layout(source, None, (1, 2), is_header)


def _layout(
    source: Source, given: str | None, widths: tuple[int, int], is_header: Callable[..., bool]
) -> Layout:
    rows, given, top = heading(source, given, comments=True)
    if rows and is_marked(rows[0]):
        return Layout(_dialect(given), top, [], top)
    for at, row in enumerate(rows[:_TITLE_ROWS]):
        if at + 1 == len(rows):
            break
        for mark in [given] if given else (";", "|", "\t", ",", " "):
            names, body = row.filled(mark), rows[at + 1 :]
            if not is_header(names) or (len(names) == 1 and len(row.filled(" ")) > 1):
                continue
            if len(names) > 1 and mark != " " and all(_splits(each, mark, names) for each in body):
                split_by: str | None = mark
            else:
                split_by = given or _delimiter(source, body, widths)
            if _are_titles(source, rows[:at], body, split_by or " ", widths):
                return Layout(_dialect(split_by), row.stop, names, top)
            break
    return Layout(_dialect(given or _delimiter(source, rows, widths)), top, [], top)


def _splits(row: Row, mark: str, names: list[str]) -> bool:
    """Whether the row is split like the header. Several tabs in a row only line columns up."""
    return mark in row.bare and len(row.filled(mark)) <= len(names) + 1 and "\t\t" not in row.bare


def _are_titles(
    source: Source, above: list[Row], body: list[Row], mark: str, widths: tuple[int, int]
) -> bool:
    """Rows above a header are its title, unless they look like the rows below it."""
    ids = {cell for row in body for cell in row.filled(mark)[: widths[0]]}
    doubtful = [row for row in above if len(row.filled(mark)) in widths]
    if any(len(row.filled("\t")) > 1 or ids & {*row.filled(mark)[:2]} for row in doubtful):
        return False
    for row in doubtful[:1]:
        message = "this row is above the header, so it is skipped as a title; # before it says so"
        warn(source.error(message, row.start))
    return True


def _delimiter(source: Source, rows: list[Row], widths: tuple[int, int]) -> str | None:
    for mark in ";|":
        if not rows or not all(mark in row.bare for row in rows):
            continue
        cells = [Row(0, 0, row.bare).filled(mark) for row in rows]
        spaced = any(re.search(r"[ \t,]", c) and not is_number(c) for row in cells for c in row)
        if not spaced or any(len(row.filled(" ")) not in (2, widths[1]) for row in rows):
            return mark
        if all(len(row) in widths for row in cells) and not any("\t" in row.bare for row in rows):
            message = (
                f"every row holds {mark!r}, but is split at blanks and commas; to split at "
                f"{mark!r}, give --delimiter '{mark}' or a first line sep={mark}"
            )
            warn(f"{source.name}: {message}")
    return None


def _dialect(mark: str | None) -> Dialect:
    if mark is None:
        return ROWS
    return Dialect(b" \t\v\f\r\n" + mark.encode(), delimiter=mark.encode(), spaced=True)
