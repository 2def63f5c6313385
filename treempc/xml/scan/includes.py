"""External general entities: each file is checked on its own, then put in place of its references.

The chunks are cut from the result, so a book in chapters is shared among the machines like any
other document.
"""

from collections.abc import Iterator, Sequence
from functools import partial

from treempc.io.source import Source, Span
from treempc.mpc import Backend
from treempc.xml.diagnostics import Fault, Kind, Malformed, worth_reporting
from treempc.xml.dtd.dtd import Dtd, Entity, ExternalId
from treempc.xml.dtd.entities import Entities, Included
from treempc.xml.dtd.external import File, Request, read_file
from treempc.xml.loader import Loader
from treempc.xml.scan.chunk import read_chunk
from treempc.xml.scan.references import find_references
from treempc.xml.scan.tags import Tags
from treempc.xml.scan.tokens import Reference
from treempc.xml.splicing import Splicer
from treempc.xml.syntax import shown

_BORDER = b"<!---->"  # counts as content, just as a reference does


class Includes:
    """The external entities that one document uses. No other is loaded."""

    def __init__(self, dtd: Dtd, loader: Loader, chunks: Sequence[Span], backend: Backend) -> None:
        self._dtd, self._loader = dtd, loader
        self._read: dict[Source, tuple[File | None, Included]] = {}
        self._by_name: dict[bytes, File | None] = {}
        self.files = list(dtd.files)
        self.faults: list[Fault] = []
        used = sorted(set[bytes]().union(*backend.survey(_names, chunks)))
        self.entities = Entities(dtd, self._include, used)
        self.faults += self.entities.included_faults
        self.size = sum(source.size for source in self._read)

    def splice(self, chunks: Sequence[Span], backend: Backend) -> Source:
        """The document with the entities in place. Their expansion must be within the limit."""
        document = chunks[0].source
        wanted = {name for name in self._by_name if not self.entities.verdict(name, False).error}
        if not wanted:
            return document
        found = [r for some in backend.survey(partial(_references, wanted), chunks) for r in some]
        text = Splicer()
        pending = [self._pieces(document, 0, document.size, found)]
        while pending:
            for source, at, piece, name in pending[-1]:
                text.add(piece, source, at, is_copy=piece is not _BORDER)
                if (file := self._by_name.get(name)) and (length := self.entities.length(name)):
                    inner = [r for r in self.entities.references(name) if r.name in wanted]
                    pending.append(self._pieces(file.source, file.start, length, inner))
                    break
            else:
                pending.pop()
        return text.result(document)

    @staticmethod
    def _pieces(
        source: Source, start: int, length: int, references: list[Reference]
    ) -> Iterator[tuple[Source, int, bytes, bytes]]:
        """Each with its place, and the name of any entity that follows it."""
        at = start
        for offset, name, in_attribute in references:
            if not in_attribute:
                yield source, at, source.read(at, start + offset), b""
                yield source, start + offset, _BORDER, name
                yield source, start + offset, _BORDER, b""
                at = start + offset + len(name) + 2
        yield source, at, source.read(at, start + length), b""

    def _include(self, name: bytes, entity: Entity) -> Included:
        source = Request(entity.location or ExternalId(None, None), entity.base).load(self._loader)
        if source not in self._read:
            self._read[source] = self._checked(source)
        self._by_name[name], included = self._read[source]
        return included

    def _checked(self, source: Source) -> tuple[File | None, Included]:
        """A file with faults counts as empty, so that the rest of the document is still checked."""
        try:
            file = read_file(source, self.files, self._dtd.version)
        except Malformed as error:
            self.faults.append(error.fault._replace(kind=Kind.ERROR))
            return None, Included()
        span = Span(file.source, file.start, file.source.size)
        if span.start == span.stop:
            return None, Included()
        tags, faults = _content(span)
        for offset, message, _, partner in faults:
            partner += file.origin * (partner >= 0)
            self.faults.append(Fault(file.origin + offset, message, partner=partner))
        if faults:
            return None, Included()
        return file, Included(tags.data, _found(tags, 0), file.origin + file.start)


def _content(span: Span) -> tuple[Tags, list[Fault]]:
    """An entity must be well-formed, close the elements that it opens, and close no others."""
    chunk = read_chunk(span, Entities(Dtd()))
    tags, faults = chunk.tags, [f for f in chunk.faults if f.kind in (Kind.ERROR, Kind.FATAL)]
    if chunk.complaint and not faults:
        faults.append(Fault(span.start, f"from here on: {chunk.complaint}", Kind.FATAL))
    cut_short = any(fault.kind == Kind.FATAL for fault in faults)
    for rows, problem in (
        (tags.left_closing[:1], "the end tag of {} has no start tag in this file"),
        (tags.left_open.nonzero()[0][-1:], "the element {} is never closed in this file"),
    ):
        if len(rows) and not cut_short:
            (start,), (stop,) = tags.names(rows)
            at = chunk.offset(tags.start[rows[0]])
            faults.append(Fault(at, problem.format(shown(tags.data[start:stop]))))
    return tags, worth_reporting(sorted(faults))


def _found(tags: Tags, offset: int) -> list[Reference]:
    found = find_references(tags, Entities(Dtd()))
    both = zip(found.start.tolist(), found.use.tolist(), strict=True)
    return [Reference(offset + at, found.names[use], bool(use % 2)) for at, use in both]


def _names(chunk: Span) -> set[bytes]:
    found = find_references(Tags(chunk.read()), Entities(Dtd()))
    return {found.names[use] for use in set(found.use.tolist()) if use % 2 == 0}


def _references(wanted: set[bytes], chunk: Span) -> list[Reference]:
    return [found for found in _found(Tags(chunk.read()), chunk.start) if found.name in wanted]
