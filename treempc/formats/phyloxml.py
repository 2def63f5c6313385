"""The `phyloxml` format: a node for each `<clade>`, with its `<name>` and its branch length.

A chunk drops the other elements that begin and end within it, so the parser sees few tags. They
are read again, as columns, if one is asked for.
"""

from functools import partial

import numpy as np

from treempc import mpc
from treempc.engine import parser
from treempc.formats.annotations import Annotations, Cells
from treempc.formats.bracketed import phyloxml_prefix
from treempc.formats.estimate import NodeMark
from treempc.formats.newick.options import SUPPORT
from treempc.formats.options import ReadOptions
from treempc.formats.xml.document import Document, scanned
from treempc.io.source import Source
from treempc.mpc import Backend, Column, Text
from treempc.mpc.rows import Array, Rows
from treempc.tree import Tree
from treempc.tree.cells import render
from treempc.tree.values import is_given
from treempc.xml.scan import spans
from treempc.xml.scan.chunk import Chunk
from treempc.xml.scan.elements import attribute_of, texts_after
from treempc.xml.scan.tags import NAME_END, Tags

OPTIONS = (SUPPORT,)
NODE_MARK = NodeMark(rb"<clade", rb"<!|-->|\]\]>")

_OTHER, _CLADE, _NAME, _LENGTH, _PHYLOGENY = range(5)
_TAGS = {_CLADE: b"clade", _NAME: b"name", _LENGTH: b"branch_length", _PHYLOGENY: b"phylogeny"}


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    prefix = phyloxml_prefix(source) or b""
    result = scanned(source, backend, partial(_extract, prefix))
    (steps, kind), (offsets, attributes), (names,), (lengths,), (starts, has_more) = result.tables
    source, size = result.source, len(offsets)
    if not size:
        raise source.error("this document holds no tree: it has no <clade>")
    backend.size_for(size)
    inside, is_clade = parser.match(steps).inside, kind == _CLADE
    node = mpc.where(is_clade, mpc.ranks(is_clade), mpc.where(kind == _PHYLOGENY, -1, -2))
    around = mpc.lookup(node, inside, missing=-1)
    parent = mpc.select(is_clade, around)
    if (astray := mpc.first(parent < -1)) is not None:
        message = "a <clade> must stand directly in a <clade> or a <phylogeny>"
        raise source.error(message, mpc.row(offsets, astray), column=True)

    def child(wanted: int) -> Column:
        """For each clade, which of the elements of this kind is its child, or -1."""
        owner = mpc.maximum(mpc.select(kind == wanted, around), -1)
        row = backend.arange(len(owner))
        found = mpc.reduce_by_key(np.maximum, row, owner, backend.full(size, -1, row.dtype))
        if mpc.count(found >= 0) < mpc.count(owner >= 0):
            clade = mpc.first(mpc.histogram(owner, size) > 1) or 0
            message = f"this clade has more than one <{_TAGS[wanted].decode()}>"
            raise source.error(message, mpc.row(offsets, clade), column=True)
        return found

    labels, values = mpc.lookup(names, child(_NAME), missing=""), attributes
    if len(lengths):
        row = child(_LENGTH)
        row = mpc.where(row < 0, backend.arange(size), row + size)
        values = mpc.lookup(mpc.concat(attributes, lengths), row)
    document = Document(source, result.dtd, mpc.row(starts, 0), backend)
    columns = Annotations(source, offsets, partial(_read_cells, document, prefix))
    return Tree(
        parent,
        backend.arange(size).astype(np.int64) + 1,
        labels,
        values if mpc.count(mpc.map(is_given, values)) else None,
        columns=columns if mpc.count(has_more) else {},
        positional=True,
        format="phyloxml",
        source=source,
        offsets=offsets,
    )


def _extract(prefix: bytes, chunk: Chunk) -> tuple[Rows, ...]:
    tags = chunk.tags
    kind, opens = _kinds(tags, prefix), tags.step != parser.CLOSE
    is_clade, is_field = kind == _CLADE, (kind == _NAME) | (kind == _LENGTH)
    clades = np.cumsum(is_clade)
    holds_clade = clades.take(tags.last, mode="clip") > clades
    has_more = (opens & (kind == _OTHER) & ~holds_clade).any()
    nests = is_clade | holds_clade | tags.left_open
    is_kept = np.append(nests, True)[tags.inside] & (is_field | ~opens) | nests
    steps = np.where(nests | ~opens, tags.step, np.int8(parser.LEAF))
    kind, clades = kind * is_kept, np.flatnonzero(is_clade)
    return (
        (steps[is_kept], kind[is_kept]),
        (chunk.offsets(tags.start[clades]), attribute_of(chunk, clades, _TAGS[_LENGTH])),
        (_texts(chunk, np.flatnonzero(kind == _NAME)),),
        (_texts(chunk, np.flatnonzero(kind == _LENGTH)),),
        (np.array([chunk.span.start]), np.array([has_more])),
    )


def _kinds(tags: Tags, prefix: bytes) -> Array:
    """An end tag is `_OTHER`."""
    kind, buffer = np.zeros(len(tags.step), np.int8), spans.view(tags.data)
    initial = buffer.take(tags.start + 1 + len(prefix), mode="clip")
    for code, name in _TAGS.items():
        tag = np.flatnonzero(initial == name[0])
        at = tags.start[tag] + 1
        ends = NAME_END.take(buffer.take(at + len(prefix + name), mode="clip"))
        kind[tag[ends & spans.begins(tags.data, at, prefix + name)]] = code
    return kind


def _texts(chunk: Chunk, which: Array) -> Text:
    """What some elements begin with."""
    return render.replace(texts_after(chunk, which), chunk.tags.step[which] != parser.OPEN)


def _read_cells(document: Document, prefix: bytes) -> Cells:
    """The text of each further element in a clade, under a key such as `taxonomy_code`."""
    ((steps, kind, key, text),) = document.with_few_defaults().read(partial(_lex_cells, prefix))
    inside, is_clade = parser.match(steps).inside, kind == _CLADE
    outer_kind, outer_key = mpc.lookup((kind, key), inside, missing=(_OTHER, ""))
    is_direct = outer_kind == _CLADE
    closes = steps == parser.CLOSE
    clade = parser.match(mpc.where(mpc.where(closes, is_direct, is_clade), steps, 0)).inside
    is_read = is_clade | (is_direct & ((kind == _NAME) | (kind == _LENGTH)))
    is_cell = (clade >= 0) & ~is_read & mpc.map(is_given, text)
    clade, text, parts = mpc.select(is_cell, (clade, text, (is_direct, outer_key, key)))
    return Cells(mpc.lookup(mpc.ranks(is_clade), clade), mpc.map(_key, *parts), text)


def _lex_cells(prefix: bytes, chunk: Chunk) -> tuple[Rows]:
    tags, every = chunk.tags, np.arange(len(chunk.tags.step))
    starts, stops = tags.names(every)
    starts += len(prefix) * spans.begins(tags.data, starts, prefix)
    name = Text.cut(spans.view(tags.data), starts, stops)
    ref = render.replace(attribute_of(chunk, every, b"ref"), ~name.equals("property"))
    key = render.join_cells(render.replace(name, is_given(ref)), ref)
    return ((tags.step, _kinds(tags, prefix), key, _texts(chunk, every)),)


def _key(is_direct: Array, outer: Text, own: Text) -> Text:
    return render.join_cells(render.replace(outer, is_direct), render.repeat(~is_direct, b"_"), own)
