"""The character data between the tags of one chunk."""

import re
from typing import NamedTuple

import numpy as np

from treempc.mpc.rows import Array
from treempc.xml import syntax
from treempc.xml.dtd.entities import Entities
from treempc.xml.scan import spans
from treempc.xml.scan.chunk import Chunk

_SECTION = re.compile(rb"<!--.*?-->|<\?.*?\?>|<!\[CDATA\[(.*?)\]\]>", re.S)


class Runs(NamedTuple):
    """A row for each stretch between two tags that is not written as white space alone."""

    tag: Array
    """The tag before it."""
    at: Array
    """Where its first other character stands in the chunk."""
    text: Array
    """An index into `texts`, which begin there, and are as an application sees them."""
    texts: list[bytes]


def read_runs(chunk: Chunk) -> Runs:
    tags = chunk.tags
    start = spans.seek(tags.data, tags.stop, spans.NOT_BLANK)
    stop = np.append(tags.start, len(tags.data))[1:]
    tag = np.flatnonzero(start < stop)
    text, texts = spans.intern(tags.data, start[tag], stop[tag])
    if any(map(b"".join(texts).__contains__, b"<&\r")):
        texts = [_characters(written, chunk.entities) for written in texts]
    return Runs(tag, start[tag], text, texts)


def _characters(written: bytes, entities: Entities) -> bytes:
    parts = _SECTION.split(written)
    parts[::2] = [entities.characters(part, in_attribute=False) for part in parts[::2]]
    parts[1::2] = [syntax.unify_line_ends(part or b"") for part in parts[1::2]]
    return b"".join(parts)
