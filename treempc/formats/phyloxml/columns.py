"""The other elements of a clade, as its columns."""

from functools import partial
from itertools import chain

import numpy as np

from treempc import mpc
from treempc.engine import parser
from treempc.formats.annotations import Cells
from treempc.formats.phyloxml.tags import CLADE, LENGTH, NAME, OTHER, kinds_of, texts_of
from treempc.formats.records.records import GLIMPSE
from treempc.formats.xml.document import Document
from treempc.mpc import Text
from treempc.mpc.rows import Array, Rows
from treempc.tree.cells import render
from treempc.tree.values import is_given
from treempc.xml.scan import spans
from treempc.xml.scan.chunk import Chunk
from treempc.xml.scan.elements import attribute_of


def read_cells(document: Document, prefix: bytes) -> Cells:
    """The text of each further element in a clade, under a key such as `taxonomy_code`."""
    ((steps, kind, key, text),) = document.with_few_defaults().read(partial(_lex_cells, prefix))
    inside, is_clade = parser.match(steps).inside, kind == CLADE
    outer_kind, outer_key = mpc.lookup((kind, key), inside, missing=(OTHER, ""))
    is_direct = outer_kind == CLADE
    closes = steps == parser.CLOSE
    clade = parser.match(mpc.where(mpc.where(closes, is_direct, is_clade), steps, 0)).inside
    is_read = is_clade | (is_direct & ((kind == NAME) | (kind == LENGTH)))
    is_cell = (clade >= 0) & ~is_read & mpc.map(is_given, text)
    clade, text, parts = mpc.select(is_cell, (clade, text, (is_direct, outer_key, key)))
    return Cells(mpc.lookup(mpc.ranks(is_clade), clade), mpc.map(_key, *parts), text)


def glimpse(document: Document, prefix: bytes) -> dict[str, list[str]]:
    """The first few cells, by key. Only the parser knows which are in a clade, so all are read."""
    cells, found = read_cells(document, prefix), dict[str, list[str]]()
    first = mpc.window((cells.key, cells.text), 0, min(len(cells.key), GLIMPSE))
    keys, texts = (chain.from_iterable(document.backend.write(Text.tolist, (c,))) for c in first)
    for key, text in zip([*keys], [*texts], strict=True):
        found.setdefault(key, []).append(text)
    return found


def _lex_cells(prefix: bytes, chunk: Chunk) -> tuple[Rows]:
    tags, every = chunk.tags, np.arange(len(chunk.tags.step))
    starts, stops = tags.names(every)
    starts += len(prefix) * spans.begins(tags.data, starts, prefix)
    name = Text.cut(spans.view(tags.data), starts, stops)
    ref = render.replace(attribute_of(chunk, every, b"ref"), ~name.equals("property"))
    key = render.join_cells(render.replace(name, is_given(ref)), ref)
    return ((tags.step, kinds_of(tags, prefix), key, texts_of(chunk, every)),)


def _key(is_direct: Array, outer: Text, own: Text) -> Text:
    return render.join_cells(render.replace(outer, is_direct), render.repeat(~is_direct, b"_"), own)
