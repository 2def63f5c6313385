"""A chunk's tags as the parser's tokens, with the labels and values that a tree needs."""

from typing import NamedTuple

import numpy as np

from treempc.engine.parser import CLOSE
from treempc.mpc import Text
from treempc.mpc.rows import Array, Rows
from treempc.xml.scan import spans
from treempc.xml.scan.attributes import read_attributes
from treempc.xml.scan.chunk import Chunk
from treempc.xml.scan.text import read_runs

PLAIN_TAG, LABEL = b"node", b"label"
"""`<node label="a b">` has the label `a b`."""


class Tokens(NamedTuple):
    step: Rows
    text: Rows
    """If asked for, the text after the tag, without outer white space."""


class Elements(NamedTuple):
    offset: Rows
    label: Rows
    value: Rows
    """If asked for, an attribute's value, or ""."""


def extract(attribute: bytes | None, chunk: Chunk) -> tuple[Tokens, Elements]:
    """Values come from `attribute`, or from the text if that is `None`."""
    tags = chunk.tags
    size, opening = len(tags.step), np.flatnonzero(tags.step != CLOSE)
    label, labels = spans.intern(tags.data, *tags.names(opening))
    if PLAIN_TAG in labels and _may_hold(chunk, LABEL):
        given = read_attributes(chunk, opening[label == labels.index(PLAIN_TAG)], LABEL.__eq__)
        label[opening.searchsorted(given.tag)] = given.value + len(labels)
        labels += given.values
    text = value = None
    if attribute is None:
        runs = read_runs(chunk)
        text = _spread([t.strip() for t in runs.texts], runs.text, runs.tag, size)
    elif _may_hold(chunk, attribute):
        given = read_attributes(chunk, opening, attribute.__eq__)
        value = _spread(given.values, given.value, opening.searchsorted(given.tag), len(opening))
    else:
        value = _spread([], spans.NOWHERE, spans.NOWHERE, len(opening))
    offsets = chunk.offsets(tags.start[opening])
    return Tokens(tags.step, text), Elements(offsets, _pick(labels, label), value)


def _may_hold(chunk: Chunk, attribute: bytes) -> bool:
    declared = chunk.entities.dtd.attributes.values()
    return attribute in chunk.tags.data or any(attribute in names for names in declared)


def _spread(texts: list[bytes], code: Array, rows: Array, size: int) -> Text:
    """`size` strings, empty but for the given rows."""
    every = np.full(size, len(texts))
    every[rows] = code
    return _pick([*texts, b""], every)


def _pick(texts: list[bytes], code: Array) -> Text:
    borders = np.cumsum([0, *map(len, texts)])
    return Text.cut(spans.view(b"".join(texts)), borders[code], borders[code + 1])
