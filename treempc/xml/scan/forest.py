"""Many small documents as one forest in one chunk, so that they share the cost of each step."""

import os
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from treempc.engine.parser import CLOSE
from treempc.io.source import Source, Span
from treempc.mpc.rows import Array
from treempc.xml.diagnostics import Malformed
from treempc.xml.dtd.dtd import Dtd
from treempc.xml.dtd.entities import Entities, expansion_limit
from treempc.xml.encoding import to_utf8
from treempc.xml.scan.chunk import Chunk, read_chunk
from treempc.xml.scan.namespaces import check_namespaces
from treempc.xml.scan.prolog import epilog_faults, read_prolog


class Forest(NamedTuple):
    chunk: Chunk
    starts: Array
    elements: list[int]


def flawless(sources: Sequence[Source], doctypes: bool = True) -> dict[int, int]:
    """The documents that surely have no diagnostics, by position, with their element counts.

    The others need a scan of their own. One flaw in the forest casts doubt on all that are in it.
    """
    bodies = {at: body for at, source in enumerate(sources) if (body := _body(source, doctypes))}
    forest = sound_forest(list(bodies.values()), Entities(Dtd()))
    return dict(zip(bodies, forest.elements, strict=True)) if forest else {}


def sound_forest(bodies: Sequence[bytes], entities: Entities) -> Forest | None:
    """Documents from their roots' start tags on, end to end, if all are surely well-formed."""
    if not bodies:
        return None
    forest = Source.of_bytes(b"".join(bodies), "")
    chunk = read_chunk(Span(forest, 0, forest.size), entities)
    tags, borders = chunk.tags, np.cumsum([0, *map(len, bodies)])
    if chunk.complaint or chunk.faults or len(tags.left_closing) or tags.left_open.any():
        return None
    if chunk.splices is not None:
        return None
    faults, _, undecided = check_namespaces(chunk, os.urandom(16))
    roots = np.flatnonzero(tags.inside < 0)
    if faults or len(undecided.offset) or not np.array_equal(tags.start[roots], borders[:-1]):
        return None
    stops = tags.stop[np.append(roots[1:], len(tags.step)) - 1] - borders[:-1]
    for body, stop in zip(bodies, stops.tolist(), strict=True):
        if epilog_faults(Source.of_bytes(body, ""), stop):
            return None
    elements = np.add.reduceat(tags.step != CLOSE, roots, dtype=np.intp)
    return Forest(chunk, borders[:-1], elements.tolist())


def _body(source: Source, doctypes: bool) -> bytes:
    """All from the root's start tag on, if nothing in the prolog bears on it."""
    try:
        source = to_utf8(source)
    except Malformed:
        return b""
    dtd, root, faults = read_prolog(source, expansion_limit(source.size))
    if root is None or faults or dtd.entities or dtd.attributes or (dtd.root and not doctypes):
        return b""
    return source.read(root, source.size)
