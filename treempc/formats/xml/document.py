"""A well-formed document, whose chunks can be read again when a column is asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from treempc.errors import InputError, warn
from treempc.io.source import Source, Span
from treempc.mpc import Backend, Made
from treempc.mpc.rows import Rows
from treempc.xml.dtd.dtd import Dtd, Rules
from treempc.xml.dtd.entities import Entities
from treempc.xml.scan import cutting
from treempc.xml.scan.chunk import Chunk, read_chunk
from treempc.xml.scan.scanner import Extractor, Scan, scan

MOST_DEFAULTS = 4096
"""Bytes of default attributes for one kind of element. Each such element gets a copy of them."""

_HEAD = 1 << 15


def scanned(source: Source, backend: Backend, extract: Extractor) -> Scan:
    """Scan a document, and raise its first error."""
    result = scan(source, backend, extract)
    for found in result.diagnostics:
        if found.severity == "error":
            raise InputError(found.message, found.file, found.line, found.column)
    for found in result.diagnostics:
        place = f"{found.file}:{found.line}:{found.column}"
        warn(f"{place}: {found.message}")
    return result


@dataclass(frozen=True)
class Document:
    source: Source
    dtd: Dtd
    start: int
    """The offset of a tag, before which nothing is read."""
    backend: Backend

    def read(self, extract: Extractor) -> tuple[Made, ...]:
        chunks = cutting.cut(self.source, self.start, self.backend, cutting.CHUNK)
        return self.backend.read(partial(_lex, Entities(self.dtd), extract), chunks)

    def head(self) -> Chunk:
        """The first few hundred tags."""
        stop = min(self.start + _HEAD, self.source.size)
        return read_chunk(Span(self.source, self.start, stop), Entities(self.dtd))

    def with_few_defaults(self) -> "Document":
        """The document itself, or one without default attributes if those could fill the memory."""
        for declared in self.dtd.attributes.values():
            defaults = (n + a.default for n, a in declared.items() if a.default is not None)
            if sum(map(len, defaults)) > MOST_DEFAULTS:
                return replace(self, dtd=replace(self.dtd, rules=Rules()))
        return self


def _lex(entities: Entities, extract: Extractor, span: Span) -> Sequence[Rows]:
    return extract(read_chunk(span, entities))
