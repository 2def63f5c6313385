"""The `<?xml ...?>` with which a document or an external entity may begin."""

import re
from functools import lru_cache

from treempc.xml.diagnostics import BOM, Malformed
from treempc.xml.syntax import Cursor, shown

_OPENING = re.compile(rb"<\?xml(?=[ \t\r\n?])")
_WHOLE = re.compile(rb"(?:\xef\xbb\xbf)?<\?xml [^<>]{0,99}>")
_FIELDS = (
    (b"version", re.compile(rb"1\.[0-9]+")),
    (b"encoding", re.compile(rb"[A-Za-z][-.\w]*")),
    (b"standalone", re.compile(rb"yes|no")),
)


def read_xml_declaration(cursor: Cursor) -> dict[bytes, bytes]:
    """The cursor is at the start of the document."""
    written = _WHOLE.match(cursor.data)
    if written and (fields := _remembered(written[0])):
        cursor.at = written.end()
        return fields
    return _read(cursor, "the XML declaration", b"version")


@lru_cache(64)
def _remembered(written: bytes) -> dict[bytes, bytes]:
    """Thousands of small files have the same few. One with a fault is read again in its place."""
    try:
        return _read(Cursor(written), "", b"version")
    except Malformed:
        return {}


def read_text_declaration(cursor: Cursor, version: bytes) -> None:
    fields = _read(cursor, "an external file's text declaration", b"encoding")
    if b"standalone" in fields:
        raise Malformed(0, "'standalone' belongs in the document, not in an external file")
    if version == b"1.0" != fields.get(b"version", version):
        raise Malformed(0, f"an XML 1.0 document may not use version {shown(fields[b'version'])}")


def _read(cursor: Cursor, what: str, required: bytes) -> dict[bytes, bytes]:
    fields: dict[bytes, bytes] = {}
    cursor.take(BOM)
    if not cursor.match(_OPENING):
        return fields
    spaced = cursor.space()
    for name, allowed in _FIELDS:
        if spaced and cursor.take(name):
            cursor.space()
            cursor.need(b"=")
            cursor.space()
            start, fields[name] = cursor.at + 1, cursor.literal("a value")
            if not allowed.fullmatch(fields[name]):
                raise Malformed(start, f"{shown(fields[name])} is not allowed as {shown(name)}")
            spaced = cursor.space()
        elif name == required:
            cursor.expected(f"{shown(name)} in {what}")
    cursor.need(b"?>", f"to end {what}")
    return fields
