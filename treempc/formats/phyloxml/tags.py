"""The tags that make the tree, inside one machine."""

import numpy as np

from treempc.engine import parser
from treempc.mpc import Text
from treempc.mpc.rows import Array
from treempc.xml.scan import spans
from treempc.xml.scan.chunk import Chunk
from treempc.xml.scan.elements import texts_after
from treempc.xml.scan.tags import NAME_END, Tags

OTHER, CLADE, NAME, LENGTH, PHYLOGENY = range(5)
TAGS = {CLADE: b"clade", NAME: b"name", LENGTH: b"branch_length", PHYLOGENY: b"phylogeny"}


def kinds_of(tags: Tags, prefix: bytes) -> Array:
    """An end tag is `OTHER`."""
    kind, buffer = np.zeros(len(tags.step), np.int8), spans.view(tags.data)
    initial = buffer.take(tags.start + 1 + len(prefix), mode="clip")
    for code, name in TAGS.items():
        tag, size = np.flatnonzero(initial == name[0]), len(prefix + name)
        tag = tag[NAME_END.take(buffer.take(tags.start.take(tag) + 1 + size, mode="clip"))]
        words = np.ndarray(len(buffer), f"S{size}", tags.data + bytes(size), 1, (1,))
        kind[tag[words[tags.start.take(tag)] == prefix + name]] = code
    return kind


def texts_of(chunk: Chunk, which: Array) -> Text:
    """What some elements begin with, and nothing for -1."""
    is_open = np.append(chunk.tags.step, parser.LEAF).take(which) == parser.OPEN
    text = texts_after(chunk, which[is_open])
    return Text(text.data, text.offsets.take(np.append(0, np.cumsum(is_open))))
