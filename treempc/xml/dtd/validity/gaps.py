"""What stands between the tags of one chunk, as far as validity cares."""

import numpy as np

from treempc.mpc.rows import Array
from treempc.xml import syntax
from treempc.xml.dtd.entities import Entities
from treempc.xml.scan import sections, spans
from treempc.xml.scan.chunk import Chunk
from treempc.xml.scan.references import find_references

NOTHING, MARKUP, BLANK, TEXT = range(4)
"""`MARKUP` is comments, processing instructions and empty entities alone; `BLANK` has white space
too. A CDATA section or a character reference is `TEXT`, whatever it holds."""

_HIDDEN = 1  # a byte that no document holds
_VISIBLE = ~spans.one_of(b"\1")
_INK = spans.NOT_BLANK & _VISIBLE


def read_gaps(chunk: Chunk) -> tuple[Array, Array]:
    """The kind of the gap after each tag, and where it or its text begins."""
    tags, data = chunk.tags, _masked(chunk)
    start, stop = tags.stop, np.append(tags.start, len(data))[1:]
    head = spans.view(data).take(start, mode="clip")
    kind = np.where(_INK.take(head), np.int8(TEXT), np.int8(BLANK))
    kind *= start < stop
    hidden = np.flatnonzero((head == _HIDDEN) & (start < stop))
    unsure = np.flatnonzero((kind == BLANK) & (stop - start > 1))
    kind[hidden[spans.seek(data, start[hidden], _VISIBLE) >= stop[hidden]]] = MARKUP
    ink = spans.seek(data, start[unsure], _INK)
    is_text, at = ink < stop[unsure], start.copy()
    kind[unsure[is_text]], at[unsure[is_text]] = TEXT, ink[is_text]
    return kind, at


def _masked(chunk: Chunk) -> bytes:
    """The chunk with all that stands for nothing hidden, and blank entities as blanks."""
    tags, found = chunk.tags, chunk.tags.sections
    silent = found.kind != sections.CDATA
    references = find_references(tags, chunk.entities)
    if not silent.any() and not len(references.start):
        return tags.data
    masks = {name: _mask(name, chunk.entities) for name in set(references.names)}
    mask = np.array([masks[name] for name in references.names], np.uint8)[references.use]
    start = np.append(found.start[silent], references.start[mask > 0])
    size = np.append(found.stop[silent], references.stop[mask > 0]) - start
    mask = np.append(np.full(np.count_nonzero(silent), _HIDDEN, np.uint8), mask[mask > 0])
    covered = np.repeat(start - (np.cumsum(size) - size), size) + np.arange(size.sum())
    buffer = spans.view(tags.data).copy()
    buffer.put(covered, np.repeat(mask, size), mode="clip")
    return buffer.tobytes()


def _mask(name: bytes, entities: Entities) -> int:
    """The byte to write over references to an entity, or 0 if it holds text."""
    mask, seen, pending = _HIDDEN, {name}, [name]
    while pending:
        name = pending.pop()
        if name in syntax.PREDEFINED:
            return 0
        verdict = entities.verdict(name, in_attribute=False)
        text = entities.markup(name) if verdict.is_known else b""
        inner = {reference[3] for reference in syntax.REFERENCE.finditer(text)}
        plain = syntax.REFERENCE.sub(b"", text)
        if None in inner or plain.strip(b" \t\r\n"):
            return 0
        mask = ord(" ") if plain else mask
        pending += inner - seen
        seen |= inner
    return mask
