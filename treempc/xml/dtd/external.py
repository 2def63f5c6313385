"""Files that a DTD names, each with its own encoding and text declaration."""

import os
from typing import NamedTuple

from treempc.io.source import Source
from treempc.xml.diagnostics import FILE_STRIDE, Malformed
from treempc.xml.dtd.dtd import ExternalId
from treempc.xml.encoding import in_memory, to_utf8
from treempc.xml.heading import read_text_declaration
from treempc.xml.loader import Loader, Refused
from treempc.xml.syntax import Cursor


class File(NamedTuple):
    source: Source
    """In UTF-8, and in memory."""
    start: int
    """Where the text begins, after any text declaration."""
    origin: int
    """What turns a position in `source` into a fault's offset."""


class Request(NamedTuple):
    location: ExternalId
    base: str | None

    def load(self, loader: Loader) -> Source:
        public, system = (n if n is None else n.decode(errors="replace") for n in self.location)
        return loader.load(public and " ".join(public.split()), system, self.base)


Fingerprint = tuple[Source, int]
"""Equal for as long as a file stays the same."""


def fingerprint(source: Source) -> Fingerprint:
    return source, os.stat(source.home).st_mtime_ns if source.home else 0


def answer(request: Request, loader: Loader) -> Fingerprint | str:
    """The file, or why it is refused."""
    try:
        return fingerprint(request.load(loader))
    except Refused as refusal:
        return str(refusal)


def read_file(source: Source, files: list[Source], version: bytes) -> File:
    """Add `source` to `files`, through which offsets are read. `version` is the document's."""
    files.append(in_memory(source))
    origin = len(files) * FILE_STRIDE
    try:
        files[-1] = in_memory(to_utf8(files[-1]))
        cursor = Cursor(files[-1].content)
        read_text_declaration(cursor, version)
    except Malformed as error:
        raise Malformed(origin + error.fault.offset, error.fault.message) from None
    return File(files[-1], cursor.at, origin)
