"""From the scanner's tags to a tree of clades.

A chunk gives its clades their names and lengths, and drops the other elements that begin and end
within it, so the parser sees few tags. A name or length whose clade began in an earlier chunk is a
stray, which the parser places. The dropped elements are read again if a column is asked for.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from treempc import mpc
from treempc.engine import parser
from treempc.formats.annotations import Annotations
from treempc.formats.bracketed import phyloxml_prefix
from treempc.formats.estimate import NodeMark
from treempc.formats.newick.options import SUPPORT
from treempc.formats.options import ReadOptions
from treempc.formats.phyloxml.columns import glimpse, read_cells
from treempc.formats.phyloxml.tags import (
    CLADE,
    LENGTH,
    NAME,
    OTHER,
    PHYLOGENY,
    TAGS,
    kinds_of,
    texts_of,
)
from treempc.formats.xml.document import Document, scanned
from treempc.io.source import Source
from treempc.mpc import Backend, Column, Text
from treempc.mpc.rows import Array, Rows
from treempc.tree import Places, Tree
from treempc.tree.cells import render
from treempc.tree.values import is_given
from treempc.xml.scan.chunk import Chunk
from treempc.xml.scan.elements import attribute_of

OPTIONS = (SUPPORT,)
NODE_MARK = NodeMark(rb"<clade", rb"<!|-->|\]\]>")


class _Clades(NamedTuple):
    """What a clade's own chunk knows of it."""

    offset: Rows
    name: Rows
    names: Rows
    """How many it has. Likewise `lengths`."""
    length: Rows
    lengths: Rows


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    prefix = phyloxml_prefix(source) or b""
    result = scanned(source, backend, partial(_extract, prefix))
    (steps, kind), clades, (strays,), (starts, has_more) = result.tables
    source, offsets = result.source, clades.offset
    if not len(offsets):
        raise source.error("this document holds no tree: it has no <clade>")
    backend.size_for(len(offsets))
    is_clade, outside = kind == CLADE, (kind == PHYLOGENY).astype(np.int8) - 2
    node = mpc.where(is_clade, mpc.ranks(is_clade), outside)
    around = mpc.lookup(node, parser.match(steps).inside, missing=-1)
    parent = mpc.select(is_clade, around)
    if (astray := mpc.first(parent < -1)) is not None:
        message = "a <clade> must stand directly in a <clade> or a <phylogeny>"
        raise source.error(message, mpc.row(offsets, astray), column=True)
    owner, kind = mpc.select((kind == NAME) | (kind == LENGTH), (mpc.maximum(around, -1), kind))

    def completed(field: int, texts: Column, counts: Column) -> Column:
        """The clades' names or lengths, with those that lie in another chunk than their clade."""
        late = mpc.where(kind == field, owner, -1)
        counts = counts + mpc.histogram(late, len(counts))
        if (clade := mpc.first(counts > 1)) is not None:
            message = f"this clade has more than one <{TAGS[field].decode()}>"
            raise source.error(message, mpc.row(offsets, clade), column=True)
        if not mpc.count(late >= 0):
            return texts
        own = backend.arange(len(texts))
        row = mpc.scatter(backend.arange(len(late)) + len(own), late, into=own)
        return mpc.lookup(mpc.concat(texts, strays), row)

    values = completed(LENGTH, clades.length, clades.lengths)
    values = options.as_values(values, Places(source, offsets))
    document = Document(source, result.dtd, mpc.row(starts, 0), backend)
    columns = Annotations(source, offsets, partial(read_cells, document, prefix))
    return Tree(
        parent,
        backend.arange(len(parent)).astype(np.int64) + 1,
        completed(NAME, clades.name, clades.names),
        values if mpc.count(mpc.map(is_given, values)) else None,
        columns=columns if mpc.count(has_more) else {},
        glimpse=partial(glimpse, document, prefix) if mpc.count(has_more) else None,
        positional=True,
        format="phyloxml",
        source=source,
        offsets=offsets,
    )


def _extract(prefix: bytes, chunk: Chunk) -> tuple[Rows, ...]:
    tags = chunk.tags
    kind, opens = kinds_of(tags, prefix), tags.step != parser.CLOSE
    is_clade = kind == CLADE
    clades, rank = np.flatnonzero(is_clade), np.cumsum(is_clade, dtype=np.int32)
    holds_clade = rank.take(tags.last, mode="clip") > rank
    nests, has_more = holds_clade | tags.left_open, opens & (kind == OTHER) & ~holds_clade
    is_stray = (tags.inside < 0) & ((kind == NAME) | (kind == LENGTH))
    is_kept = nests | is_clade | is_stray | (~opens & np.append(nests, True).take(tags.inside))
    kept = np.flatnonzero(is_kept)
    steps = tags.step.take(kept) * (nests | ~opens).take(kept)
    kinds = kind * (is_stray | is_clade | (kind == PHYLOGENY))

    def field(wanted: int) -> tuple[Text, Array]:
        which = np.flatnonzero(kind == wanted)
        which = which[np.append(is_clade, False).take(tags.inside.take(which))]
        owner = rank.take(tags.inside.take(which)) - 1
        tag = np.full(len(clades), -1)
        tag[owner] = which
        return texts_of(chunk, tag), np.bincount(owner, minlength=len(clades)).astype(np.int32)

    (name, names), (length, lengths) = field(NAME), field(LENGTH)
    if is_given(attribute := attribute_of(chunk, clades, TAGS[LENGTH])).any():
        length = render.join_cells(length, render.replace(attribute, is_given(length)))
    return (
        (steps, kinds.take(kept)),
        _Clades(chunk.offsets(tags.start.take(clades)), name, names, length, lengths),
        (texts_of(chunk, np.flatnonzero(is_stray)),),
        (np.array([chunk.span.start]), np.array([has_more.any()])),
    )
