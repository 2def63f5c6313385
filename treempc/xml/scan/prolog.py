"""What lies outside the root element: the XML declaration, the DOCTYPE, comments and blanks."""

import mmap
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple

from treempc.io.source import Source
from treempc.xml.diagnostics import BOM, FILE_STRIDE, MOST_ERRORS, Fault, Kind, Malformed
from treempc.xml.dtd.doctype import Outside, read_doctype
from treempc.xml.dtd.dtd import Dtd
from treempc.xml.encoding import is_ascii
from treempc.xml.heading import read_xml_declaration
from treempc.xml.syntax import Cursor, character_faults, shown

_START_TAG = re.compile(rb"<[^!/]")
_NOWHERE = Outside()
_MARKED_ASCII = "the file is declared as ASCII, but has the byte order mark of UTF-8"


class Prolog(NamedTuple):
    dtd: Dtd
    root: int | None
    """Where the root element begins, unless a fatal fault comes first."""
    faults: list[Fault]


def read_prolog(source: Source, limit: int, outside: Outside = _NOWHERE) -> Prolog:
    dtd = Dtd()
    with _mapped(source) as data:
        cursor = Cursor(data)
        try:
            fields = read_xml_declaration(cursor)
            dtd.version = fields.get(b"version", dtd.version)
            dtd.standalone = fields.get(b"standalone") == b"yes"
            _skip_miscellany(cursor)
            if outside.dtd_file or cursor.sees(b"<!DOCTYPE"):
                dtd = read_doctype(cursor, dtd, limit, outside)
                _skip_miscellany(cursor)
            if cursor.done:
                raise Malformed(cursor.at, "the document has no root element")
            if not _START_TAG.match(data, cursor.at):
                raise Malformed(cursor.at, f"expected the root element, found {_ahead(cursor)}")
        except Malformed as error:
            stop = error.fault.offset if error.fault.offset < FILE_STRIDE else cursor.at
            return Prolog(dtd, None, [*_characters(data, 0, stop), error.fault])
        faults = _characters(data, 0, cursor.at)
        if data[:3] == BOM and is_ascii(fields.get(b"encoding", b"")):
            faults.append(Fault(0, _MARKED_ASCII, Kind.WARNING))
        return Prolog(dtd, cursor.at, faults)


def epilog_faults(source: Source, start: int) -> list[Fault]:
    """The faults after the root element, which ends at `start`."""
    with _mapped(source) as data:
        cursor = Cursor(data, start)
        try:
            _skip_miscellany(cursor)
            if _START_TAG.match(data, cursor.at):
                raise Malformed(cursor.at, f"a second root element, {_ahead(cursor)}; XML has one")
            if not cursor.done:
                raise Malformed(cursor.at, f"{_ahead(cursor)} follows the end of the root element")
        except Malformed as error:
            return [*_characters(data, start, error.fault.offset), error.fault]
        return _characters(data, start, cursor.at)


def _skip_miscellany(cursor: Cursor) -> None:
    while cursor.space() or cursor.comment_or_instruction():
        pass


def _ahead(cursor: Cursor) -> str:
    tag, end, _ = cursor.data[cursor.at : cursor.at + 30].splitlines()[0].partition(b">")
    return shown(tag + end)


def _characters(data: Any, start: int, stop: int) -> list[Fault]:
    return list(islice(character_faults(data[start:stop], start), MOST_ERRORS + 1))


@contextmanager
def _mapped(source: Source) -> Iterator[Any]:
    """The whole input, of which only the pages that are looked at get read."""
    if source.path is None:
        yield source.content
        return
    with (
        open(source.path, "rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data,
    ):
        yield data
