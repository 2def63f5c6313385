"""One sheet of an `.xlsx` workbook, which calamine reads whole.

calamine gives no sign of a cell that has no result, and ends the process if it runs out of memory.
So we also look at the sheet's XML ourselves.
"""

import io
import re
import zlib
from typing import Any, NamedTuple
from zipfile import BadZipFile, ZipFile

import python_calamine
from lxml import etree

from treempc.errors import InputError, quoted, warn
from treempc.formats.records import headers
from treempc.io import archives
from treempc.io.source import Source

MOST_CELLS = 50_000_000
"""In the rectangle from A1 to the last row and column, all of which calamine may allocate."""

_DAMAGE = (
    python_calamine.CalamineError, BadZipFile, zlib.error, etree.XMLSyntaxError, EOFError, OSError,
    ValueError, KeyError, RuntimeError,
)  # fmt: skip
_VISIBLE = python_calamine.SheetVisibleEnum.Visible
_PLACE = re.compile(rb"""\sr=["']([A-Z]{0,9})([0-9]{1,20})""")
# An error such as #REF!, or a formula that was never calculated.
_NO_RESULT = re.compile(
    rb'<c r="([A-Z]{1,9})(\d{1,20})"(?:[^<>]*? t="e"|(?![^<>]*? t="str")[^<>]*+>'
    rb"<f[^<]*+(?:</f>)?(?:<v ?/>|<v></v>)?</c>)"
)


class Sheet(NamedTuple):
    top: int
    """The number of empty rows that are left out above `rows`."""
    rows: list[list[Any]]
    """All equally long."""
    no_results: list[tuple[int, int]]
    """The positions in `rows` of the cells that are empty because their formula gave nothing."""
    merged: list[tuple[range, int]]
    """The rows and the column of each cell that is merged with some below it."""


def read(source: Source, wanted: str | None) -> Sheet:
    data = source.read(0, source.size)
    try:
        archive = ZipFile(io.BytesIO(data))
        room = archives.FREE_BYTES + archives.MOST_RATIO * source.size
        if sum(member.file_size for member in archive.infolist()) > room:
            raise _too_large(source, f"the workbook unpacks to more than {room:,} bytes")
        members = _members(archive)
        name = headers.chosen(
            source, [*members], "sheet", "--sheet", wanted or next(iter(members), "")
        )
        xml = archive.read(members[name])
        if _area(xml) > MOST_CELLS:
            raise _too_large(source, f"the sheet spans more than {MOST_CELLS:,} cells")
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheet = book.get_sheet_by_name(name)
        rows, merged = sheet.to_python(skip_empty_area=True), sheet.merged_cell_ranges or []
        hidden = [each.name for each in book.sheets_metadata if each.visible != _VISIBLE]
    except BaseException as error:  # a fault inside calamine is no `Exception`
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        raise source.error(f"cannot read this as a workbook: {quoted(error, 200)}") from None
    if not any(str(cell).strip() for row in rows for cell in row):
        others = ", ".join(quoted(other) for other in members if other != name)
        hint = f"; --sheet chooses among {others}" * bool(others)
        raise source.error(f"the sheet {quoted(name)} is empty{hint}")
    if wanted is None and name in hidden:
        warn(source.error(f"the first sheet, {quoted(name)}, is hidden; --sheet chooses another"))
    top, left = sheet.start or (0, 0)
    found = _NO_RESULT.findall(xml) if b"<f" in xml or b't="e"' in xml else []
    no_results = [(int(y) - 1 - top, _column_number(x) - 1 - left) for x, y in found]
    spans = [(range(y - top, end + 1 - top), x - left) for (y, x), (end, _) in merged if end > y]
    return Sheet(top, rows, no_results, spans)


def _members(archive: ZipFile) -> dict[str, str]:
    """The name of each sheet, and where in the archive its cells are."""
    parser = etree.XMLParser(resolve_entities=False)
    book, links = (
        etree.fromstring(archive.read(name), parser)
        for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    )
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    found = {}
    for sheet in book.iter("{*}sheet"):
        target = next((targets[v] for k, v in sheet.items() if str(k).endswith("}id")), "")
        found[sheet.get("name", "")] = target[1:] if target.startswith("/") else f"xl/{target}"
    return found


def _area(xml: bytes) -> int:
    columns, rows = {b"A"}, {b"1"}
    for place in _PLACE.finditer(xml):
        columns.add(place[1])
        rows.add(place[2])
    return max(map(_column_number, columns)) * max(map(int, rows))


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**at for at, letter in enumerate(reversed(letters)))


def _too_large(source: Source, what: str) -> InputError:
    return source.error(f"{what}, which is past the limit; save the sheet as CSV")
