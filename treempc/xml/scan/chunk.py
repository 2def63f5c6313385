"""One chunk, checked on its own and with the markup of its entities in place."""

from dataclasses import dataclass, field

import numpy as np

from treempc.engine.parser import CLOSE
from treempc.io.source import Span
from treempc.mpc.rows import Array
from treempc.xml.diagnostics import Fault, Kind
from treempc.xml.dtd.entities import Entities
from treempc.xml.scan import lexical, spans
from treempc.xml.scan.references import References, find_references
from treempc.xml.scan.tags import Tags
from treempc.xml.scan.tokens import lexical_faults
from treempc.xml.syntax import shown


@dataclass
class Chunk:
    """`tags` ends before any malformed token, and includes the elements inside entities."""

    span: Span
    entities: Entities
    tags: Tags
    faults: list[Fault] = field(default_factory=list)
    complaint: str = ""
    """What libxml2 has against the chunk. `faults` normally says it better."""
    splices: tuple[Array, Array, Array] | None = None
    """For each expanded reference: its text's span in `tags.data`, and its own in the document."""

    def offsets(self, at: Array) -> Array:
        """Where positions in `tags.data` lie in the document. An entity lies at its reference."""
        if self.splices is None:
            return at.astype(np.int64) + self.span.start
        start, stop, reference = self.splices
        before = start.searchsorted(at, "right") - 1
        beyond = at - stop[before]
        return np.where(beyond < 0, reference[before, 0], reference[before, 1] + beyond)

    def offset(self, at: int) -> int:
        return int(self.offsets(np.array([at]))[0])


def read_chunk(span: Span, entities: Entities) -> Chunk:
    tags = Tags(span.read())
    references = find_references(tags, entities)
    complaint, faults = lexical.complaint(tags, references.start), list(references.faults())
    if complaint:
        beyond = "the end of the file" if span.stop == span.source.size else "'<'"
        found, sound = lexical_faults(tags.data, beyond)
        faults += found
        if sound < len(tags.data):
            tags = Tags(tags.data[:sound])
            references = find_references(tags, entities)
    faults = [fault._replace(offset=fault.offset + span.start) for fault in faults]
    chunk = Chunk(span, entities, tags, faults, complaint)
    if complaint:
        faults += _mismatches(chunk)
    if any(verdict.has_markup for verdict in references.verdicts):
        _expand(chunk, references)
    return chunk


def sound_chunk(span: Span, entities: Entities) -> Chunk | None:
    """The same, if it has no fault and no entity with markup. It takes no time to name a fault."""
    tags = Tags(span.read())
    references = find_references(tags, entities)
    if any(references.faults()) or any(verdict.has_markup for verdict in references.verdicts):
        return None
    return None if lexical.complaint(tags, references.start) else Chunk(span, entities, tags)


def mismatch(closing: bytes, at: int, opening: bytes, partner: int) -> Fault:
    message = f"the end tag of {shown(closing)} does not match {shown(opening)}, which opened"
    return Fault(at, message, Kind.FATAL, partner)


def _mismatches(chunk: Chunk) -> list[Fault]:
    """The first pair within the chunk whose names differ."""
    tags = chunk.tags
    name, names = spans.intern(tags.data, *tags.names(np.arange(len(tags.step))))
    wrong = np.flatnonzero((tags.step == CLOSE) & (tags.inside >= 0) & (name != name[tags.inside]))
    if not len(wrong):
        return []
    closing, opening = wrong[0], tags.inside[wrong[0]]
    at, partner = chunk.offsets(tags.start[[closing, opening]]).tolist()
    return [mismatch(names[name[closing]], at, names[name[opening]], partner)]


def _expand(chunk: Chunk, references: References) -> None:
    wanted = np.array([verdict.has_markup for verdict in references.verdicts])[references.use]
    start, stop, use = (column[wanted] for column in references[:3])
    texts = {u: chunk.entities.markup(references.names[u]) for u in set(use.tolist())}
    data, parts, done = chunk.tags.data, [], 0
    for begin, end, which in zip(start.tolist(), stop.tolist(), use.tolist(), strict=True):
        parts += [data[done:begin], texts[which]]
        done = end
    borders = np.cumsum([0, 0, *map(len, parts)])  # an empty splice comes first
    places = np.stack([np.append(0, start), np.append(0, stop)], axis=1) + chunk.span.start
    chunk.tags = Tags(b"".join([*parts, data[done:]]))
    chunk.splices = borders[::2], borders[1::2], places
