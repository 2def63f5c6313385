"""A chunk's tags as the parser's tokens, with the labels, attributes and text that a tree needs."""

import re
from typing import NamedTuple

import numpy as np

from treempc.engine.parser import CLOSE
from treempc.mpc import Text
from treempc.mpc.rows import Array, Rows
from treempc.tree.cells.blanks import stripped
from treempc.xml.scan import spans
from treempc.xml.scan.attributes import read_attributes
from treempc.xml.scan.chunk import Chunk
from treempc.xml.scan.text import read_runs

PLAIN_TAG, LABEL = b"node", b"label"
"""`<node label="a b">` has the label `a b`."""

_TEXT = re.compile(rb">\s*+[^<\s]")


class Tokens(NamedTuple):
    step: Rows
    text: Rows
    """If asked for, the text after the tag, without outer white space."""


class Elements(NamedTuple):
    offset: Rows
    label: Rows
    is_relabelled: Rows
    """Whether the label is not the tag."""
    value: Rows
    """If asked for, an attribute's value, or ""."""


class Contents(NamedTuple):
    """A row for each chunk."""

    may_have_attributes: Rows
    may_have_other_labels: Rows
    """Whether an attribute `label` may be more than its element's label."""
    has_text: Rows


def extract(attribute: bytes | None, chunk: Chunk) -> tuple[Tokens, Elements, Contents]:
    """Values come from `attribute`, or from the text if that is `None`."""
    tags = chunk.tags
    opening = np.flatnonzero(tags.step != CLOSE)
    label, labels = spans.intern(tags.data, *tags.names(opening))
    tag_names, other_labels = len(labels), _may_hold(chunk, LABEL)
    if other_labels and PLAIN_TAG in labels:
        given = read_attributes(chunk, opening, LABEL.__eq__)
        element = opening.searchsorted(given.tag)
        is_plain = label[element] == labels.index(PLAIN_TAG)
        label[element[is_plain]] = given.value[is_plain] + tag_names
        labels, other_labels = labels + given.values, not is_plain.all()
    text = texts_after(chunk, np.arange(len(tags.step))) if attribute is None else None
    value = None if attribute is None else attribute_of(chunk, opening, attribute)
    elements = chunk.offsets(tags.start[opening]), pick(labels, label), label >= tag_names, value
    has_attributes = b"=" in tags.data or bool(chunk.entities.dtd.attributes)
    contents = (np.array([fact]) for fact in (has_attributes, other_labels, _has_text(chunk)))
    return Tokens(tags.step, text), Elements(*elements), Contents(*contents)


def attribute_of(chunk: Chunk, which: Array, name: bytes) -> Text:
    """The value of one attribute in some start tags, or ""."""
    if not name or not _may_hold(chunk, name):
        return Text(spans.view(b""), np.zeros(len(which) + 1, np.int64))
    given = read_attributes(chunk, which, name.__eq__)
    return _spread(given.values, given.value, which.searchsorted(given.tag), len(which))


def texts_after(chunk: Chunk, which: Array) -> Text:
    """The text between each of some tags and the next, without outer white space."""
    tags = chunk.tags
    starts = np.minimum(tags.stop[which], len(tags.data))
    stops = np.maximum(np.append(tags.start, len(tags.data))[which + 1], starts)
    text = Text.cut(spans.view(tags.data), *stripped(tags.data, starts, stops))
    if not any(map(text.joined().tobytes().__contains__, b"<&\r")):
        return text
    runs = read_runs(chunk)
    return _spread([t.strip() for t in runs.texts], runs.text, runs.tag, len(tags.step))[which]


def pick(texts: list[bytes], code: Array) -> Text:
    borders = np.cumsum([0, *map(len, texts)])
    return Text.cut(spans.view(b"".join(texts)), borders[code], borders[code + 1])


def _has_text(chunk: Chunk) -> bool:
    tags = chunk.tags
    if found := _TEXT.search(tags.data):
        is_literal = found[0][-1:] != b"&"  # an entity may be empty
        if is_literal and found.start() + 1 in tags.stop:
            return True
    elif not len(tags.sections.start):
        return False
    return any(text.strip() for text in read_runs(chunk).texts)


def _may_hold(chunk: Chunk, attribute: bytes) -> bool:
    declared, data = chunk.entities.dtd.attributes.values(), chunk.tags.data
    return (b"=" in data and attribute in data) or any(attribute in names for names in declared)


def _spread(texts: list[bytes], code: Array, rows: Array, size: int) -> Text:
    """`size` strings, empty but for the given rows."""
    every = np.full(size, len(texts))
    every[rows] = code
    return pick([*texts, b""], every)
