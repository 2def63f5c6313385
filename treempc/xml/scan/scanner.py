"""Well-formedness of XML 1.0 (fifth edition) with namespaces, decided from chunk summaries.

The driver reads the prolog. The rest is cut into chunks, which are checked in parallel; only their
leftover tags and prefixes meet, in the parser of section 3. Without a loader, no file but the
document is opened.
"""

import os
import re
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from treempc import mpc
from treempc.io.source import Source, Span
from treempc.mpc import Backend, Made
from treempc.mpc.rows import Rows
from treempc.xml.diagnostics import (
    WELL_FORMED_KINDS,
    Diagnostic,
    Fault,
    Kind,
    Malformed,
    diagnose,
    from_rows,
    worth_reporting,
)
from treempc.xml.dtd.constraints import dtd_faults
from treempc.xml.dtd.doctype import Outside
from treempc.xml.dtd.dtd import Dtd
from treempc.xml.dtd.entities import Entities, expansion_limit
from treempc.xml.dtd.shared import REMEMBERED
from treempc.xml.encoding import in_memory, to_utf8
from treempc.xml.loader import Loader
from treempc.xml.scan import cutting, defaults
from treempc.xml.scan.chunk import Chunk, read_chunk
from treempc.xml.scan.includes import Includes
from treempc.xml.scan.nesting import match_leftovers
from treempc.xml.scan.prolog import epilog_faults, read_prolog
from treempc.xml.scan.references import runaway
from treempc.xml.scan.scopes import scope_faults
from treempc.xml.scan.summary import NEVER, Summary, summarise

Extractor = Callable[[Chunk], Sequence[Rows]]
"""Gives a chunk's rows of some tables. It may meet chunks with faults, and must not raise."""

_ALLOWED_IN_1_1 = re.compile(r"'&#\w+;' refers to|'xmlns:.* may not be empty|.*\\(x85|u2028)'")


class Scan(NamedTuple):
    diagnostics: list[Diagnostic]
    source: Source
    """The document in UTF-8, to which all offsets refer.

    It has the external entities in place, and `diagnose` names their own files and lines.
    """
    dtd: Dtd
    elements: int = 0
    tables: tuple[Made, ...] = ()
    """What the extractor gave. It means nothing unless the document is `well_formed`."""
    well_formed: bool = False
    """Whether the only errors, if any, are broken validity constraints."""
    lacks_entities: bool = False
    """Whether an undeclared entity is among those."""
    root: int = 0
    """Where the root element begins."""
    entities: Entities | None = None
    files: Sequence[Source] = ()
    """The other files that were read."""

    @property
    def is_whole(self) -> bool:
        """Whether there is a tree that a schema could judge."""
        return self.well_formed and not self.lacks_entities


def scan(
    source: Source,
    backend: Backend,
    extract: Extractor | None = None,
    chunk_size: int | None = None,
    loader: Loader | None = None,
    dtd_file: str | None = None,
    prepare: Callable[[Dtd], Extractor] | None = None,
    constraints: bool = True,
) -> Scan:
    """Check a document. The diagnostics do not depend on `chunk_size`.

    With a `loader`, the whole DTD is read, and so are the external entities in use. `dtd_file` then
    takes the DOCTYPE's place, and `constraints` holds the declarations to the rules of validity.
    `prepare` makes `extract` from the finished DTD.
    """
    if source.size <= cutting.CHUNK:
        source = in_memory(source)
    try:
        source = to_utf8(source)
    except Malformed as error:
        return Scan(diagnose(source, [error.fault]), source, Dtd())
    outside = Outside(loader, source.home, dtd_file)
    dtd, root, faults = read_prolog(source, expansion_limit(source.size), outside)
    files, size = dtd.files, source.size + sum(file.size for file in dtd.files)
    if root is None:
        return Scan(diagnose(source, faults + dtd.faults, files), source, dtd)
    entities = _shared_entities(dtd) if files else Entities(dtd)
    if unusable := list(entities.default_faults(expansion_limit(size))):
        return Scan(diagnose(source, faults + dtd.faults + unusable, files), source, dtd)
    if constraints:
        invalid = _shared_faults(entities) if files else _dtd_faults(entities)
    else:
        invalid = [fault for fault in dtd.faults if fault.kind == Kind.UNDECLARED]

    chunk_size = None if defaults.has_many(dtd.rules) else chunk_size or cutting.CHUNK
    chunks, includes = cutting.cut(source, root, backend, chunk_size), None
    if loader and any(e.location and not e.notation for e in dtd.entities.values()):
        includes = Includes(dtd, loader, chunks, backend)
        entities, files, size = includes.entities, includes.files, size + includes.size
        faults += includes.faults
    if fault := runaway(chunks, entities, expansion_limit(size), backend):
        return Scan(diagnose(source, [*faults, *invalid, fault], files), source, dtd)
    if includes:
        source = includes.splice(chunks, backend)
        chunks = cutting.cut(source, root, backend, chunk_size)

    extract = prepare(dtd) if prepare else extract
    tables = backend.read(partial(_lex, entities, root, os.urandom(16), extract), chunks)
    summary, extracted = Summary(*tables[: len(Summary._fields)]), tables[len(Summary._fields) :]
    elements = mpc.total(np.add, summary.totals.elements)
    rows = len(summary.leftovers.step) // 2, len(summary.uses.offset), len(summary.bindings.offset)
    backend.size_for(max(1, elements, *rows))
    faults += _join(summary, source, backend)
    if dtd.version == b"1.1":
        faults = list(map(_with_version, faults))
    found = diagnose(source, faults + invalid, files) if faults or invalid else []
    sound = all(fault.kind in WELL_FORMED_KINDS for fault in faults)
    lacks_entities = any(fault.kind == Kind.UNDECLARED for fault in faults)
    return Scan(
        found, source, dtd, elements, extracted, sound, lacks_entities, root, entities, files
    )


def scan_with_entities(source: Source, backend: Backend, loader: Loader) -> Scan:
    """Other files are read only if the document turns out to lack something without them."""
    found = scan(source, backend)
    if found.diagnostics and found.well_formed:
        return scan(source, backend, loader=loader, constraints=False)
    return found


def _with_version(fault: Fault) -> Fault:
    if not _ALLOWED_IN_1_1.match(fault.message):
        return fault
    return fault._replace(message=f"{fault.message}; XML 1.1 is not supported, and is read as 1.0")


def _dtd_faults(entities: Entities) -> list[Fault]:
    return list(dtd_faults(entities)) if entities.dtd.complete else []


_shared_entities = lru_cache(REMEMBERED)(Entities)
_shared_faults = lru_cache(REMEMBERED)(_dtd_faults)


def _lex(
    entities: Entities, root: int, salt: bytes, extract: Extractor | None, span: Span
) -> Sequence[Rows]:
    chunk = read_chunk(span, entities)
    return (*summarise(chunk, span.start == root, salt), *(extract(chunk) if extract else ()))


def _join(summary: Summary, source: Source, backend: Backend) -> list[Fault]:
    """The faults from the root's start tag on."""
    totals, leftovers, bindings, uses, found = summary
    faults = []
    if len(found[0]):
        faults = worth_reporting(chain.from_iterable(backend.write(from_rows, found)))
    root_stop, end = mpc.row(totals.root_stop, 0), leftovers.offset
    if root_stop == NEVER and len(leftovers.step):
        unmatched, root_stop, end = match_leftovers(leftovers, source)
        if any(fault.kind == Kind.FATAL for fault in faults):
            # Tags after a fatal fault go unseen, so the end of the file proves nothing.
            unmatched = [fault for fault in unmatched if fault.offset < source.size]
        faults += unmatched
    if len(uses.offset):
        faults += scope_faults(bindings, uses, leftovers.offset, end)
    if root_stop == NEVER:
        return faults
    return [f for f in faults if f.offset < root_stop] + epilog_faults(source, root_stop)
