"""Validating a document: what each chunk decides alone, and what the chunks decide together."""

import os
from collections.abc import Sequence
from functools import partial
from itertools import chain

import numpy as np

from treempc.engine.parser import CLOSE, LEAF, OPEN
from treempc.io.source import Source
from treempc.mpc import Backend, Made
from treempc.mpc.rows import Array, Rows, index_type
from treempc.xml.diagnostics import MOST_ERRORS, Fault, diagnose, from_rows, to_rows
from treempc.xml.dtd.dtd import Dtd
from treempc.xml.dtd.validity import words
from treempc.xml.dtd.validity.attribute_rules import AttributeCheck, StartTags
from treempc.xml.dtd.validity.content import Gaps, Tokens, content_faults, read_forest
from treempc.xml.dtd.validity.gaps import read_gaps
from treempc.xml.dtd.validity.grammar import UNKNOWN, Grammar, grammar_of
from treempc.xml.dtd.validity.identities import Mentions, identity_faults
from treempc.xml.loader import Loader
from treempc.xml.scan import spans
from treempc.xml.scan.chunk import Chunk
from treempc.xml.scan.scanner import Extractor, Scan, scan
from treempc.xml.syntax import shown


def validate(
    source: Source,
    backend: Backend,
    loader: Loader,
    dtd_file: str | None = None,
    chunk_size: int | None = None,
) -> Scan:
    """Check a document and, if it is well formed and `has_rules`, validate it."""
    prepare = partial(_prepare, dtd_file)
    result = scan(source, backend, None, chunk_size, loader, dtd_file, prepare)
    tables, result = list(result.tables), result._replace(tables=())
    if not result.well_formed or not tables:
        return result
    faults = list(chain(*_join(grammar_of(result.dtd), tables, backend)))
    found = diagnose(result.source, faults) if faults else []
    return result._replace(diagnostics=result.diagnostics + found)


def valid_trees(forest: Chunk, starts: Array, backend: Backend) -> Array:
    """Which of some small documents surely have no validity diagnostics, in one run of the engine.

    They share a DTD, and `forest` is their bodies end to end, from the offsets `starts`. Each must
    be well formed. The others need `validate` to say what is wrong.
    """
    grammar = grammar_of(forest.entities.dtd)
    tables = backend.read(partial(_extract, grammar, starts, _seeds(len(starts))), [forest])
    faults, remarks = _join(grammar, list(tables), backend)
    # A remark is made once for the whole forest, and a flood of faults is cut short.
    is_valid = np.full(len(starts), not remarks and len(faults) <= MOST_ERRORS)
    is_valid[starts.searchsorted([fault.offset for fault in faults], "right") - 1] = False
    return is_valid


def has_rules(dtd: Dtd, dtd_file: str | None) -> bool:
    """A DOCTYPE that declares no element is only there for its entities."""
    return dtd.complete and bool(dtd_file or dtd.rules.elements)


def _prepare(dtd_file: str | None, dtd: Dtd) -> Extractor:
    if not has_rules(dtd, dtd_file):
        return _nothing
    return partial(_extract, grammar_of(dtd), np.zeros(1, np.int64), _seeds(1))


def _nothing(chunk: Chunk) -> Sequence[Rows]:
    return ()


def _seeds(documents: int) -> Array:
    """Each document's IDs get digests of their own, which its author cannot foresee."""
    return np.frombuffer(os.urandom(8 * documents), np.uint64)


def _extract(grammar: Grammar, starts: Array, seeds: Array, chunk: Chunk) -> Sequence[Rows]:
    tags = chunk.tags
    opening = np.flatnonzero(tags.step != CLOSE)
    name_stop = np.zeros_like(tags.start)
    name_start, name_stop[opening] = tags.names(opening)
    element, elements = spans.intern(tags.data, name_start, name_stop[opening])
    symbols = np.array([grammar.symbols.get(name, UNKNOWN) for name in elements], grammar.dtype)
    symbol = np.zeros(len(tags.step), grammar.dtype)
    symbol[opening] = symbols[element]
    attributes = AttributeCheck(chunk, StartTags(opening, name_stop, element, elements))
    undeclared = ~grammar.is_declared[symbols][element]
    places = tags.start[opening[undeclared]].tolist()
    problems = attributes.problems + [
        (at, f"the element {shown(elements[code])} is not declared")
        for at, code in zip(places, element[undeclared].tolist(), strict=True)
    ]
    offsets = chunk.offsets(np.array([at for at, _ in problems], np.intp)).tolist()
    faults = [Fault(at, message) for at, (_, message) in zip(offsets, problems, strict=True)]

    at, role, name = attributes.named
    at = chunk.offsets(at)
    digest = words.digests(name, seeds[starts.searchsorted(at, "right") - 1])
    return *_tokens(grammar, chunk, symbol), Mentions(digest, role, at, name), to_rows(faults)


def _tokens(grammar: Grammar, chunk: Chunk, symbol: Array) -> tuple[Tokens, Array, Gaps]:
    tags, (gap, gap_at) = chunk.tags, read_gaps(chunk)
    # Most elements hold text alone. Where they may, their end tags have nothing to add.
    is_plain = (tags.step == OPEN) & grammar.allows_text.take(symbol)
    is_plain &= np.append(tags.step[1:] == CLOSE, False)[: len(is_plain)]
    first, last = np.flatnonzero(~np.roll(is_plain, 1)), np.flatnonzero(~is_plain)
    step = np.where(is_plain, np.int8(LEAF), tags.step)[first]
    offset, gap_offset = (
        chunk.offsets(at).astype(index_type(chunk.span.source.size))
        for at in (tags.start[first], gap_at[last])
    )
    return Tokens(step, offset), symbol[first], Gaps(gap[last], gap_offset)


def _join(
    grammar: Grammar, tables: list[Made], backend: Backend
) -> tuple[list[Fault], list[Fault]]:
    """The faults, and the remarks on content models. It empties `tables`, to free their memory."""
    local = tables.pop()
    faults = list(chain.from_iterable(backend.write(from_rows, local))) if len(local[0]) else []
    faults += identity_faults(tables.pop())
    tokens = tables.pop(0)
    forest, in_gaps = read_forest(grammar, tokens, *tables)
    tables.clear()
    in_order, remarks = content_faults(grammar, tokens, forest)
    return faults + in_gaps + in_order, remarks
