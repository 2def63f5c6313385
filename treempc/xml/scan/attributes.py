"""The attributes of some of a chunk's tags, with the defaults that the DOCTYPE supplies."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from treempc.engine.parser import CLOSE
from treempc.mpc.rows import Array
from treempc.xml.scan import spans
from treempc.xml.scan.chunk import Chunk
from treempc.xml.scan.tags import NAME_END, Tags


class Attributes(NamedTuple):
    """A row for each: those that are written in document order, then the defaults."""

    tag: Array
    at: Array
    """Where the name stands in the chunk; for a default, where the tag does."""
    name: Array
    """An index into `names`."""
    value: Array
    """An index into `values`, which are normalised and have their references resolved."""
    names: list[bytes]
    values: list[bytes]


class Written(NamedTuple):
    """As `Attributes`, but only those that are written, and with the span of each raw value."""

    tag: Array
    at: Array
    name: Array
    start: Array
    stop: Array
    names: list[bytes]


def written(tags: Tags, which: Array, name_stop: Array | None = None) -> Written:
    """`name_stop` is where each tag's name ends, if that is known already."""
    data = tags.data
    tag, opening, closing = tags.values(which)
    after = np.roll(closing, 1) + 1
    first = np.flatnonzero(np.diff(tag, prepend=-1))
    after[first] = tags.names(tag[first])[1] if name_stop is None else name_stop[tag[first]]
    # Most names have one blank before them and none after, and need no search.
    buffer, at, stop = spans.view(data), after + 1, opening - 1
    spaced = ~spans.NOT_BLANK.take(buffer.take(at, mode="clip"))
    at[spaced] = spans.seek(data, at[spaced], spans.NOT_BLANK)
    spaced = NAME_END.take(buffer.take(stop - 1, mode="clip")) | (stop < at)
    stop[spaced] = spans.seek(data, at[spaced], NAME_END)
    name, names = spans.intern(data, at, stop)
    return Written(tag, at, name, opening + 1, closing, names)


def defaults(chunk: Chunk, wanted: Callable[[bytes], bool]) -> list[tuple[bytes, bytes, bytes]]:
    """The element, name and value of each default for a wanted name."""
    return [
        (element, name, attribute.default)
        for element, declared in chunk.entities.dtd.attributes.items()
        for name, attribute in declared.items()
        if attribute.default is not None and wanted(name)
    ]


def read_attributes(
    chunk: Chunk,
    which: Array,
    wanted: Callable[[bytes], bool],
    valued: Callable[[bytes], bool] = bool,
) -> Attributes:
    """The attributes with `wanted` names in the tags `which`. Only `valued` ones get a value."""
    tags, data = chunk.tags, chunk.tags.data
    which = which[tags.step[which] != CLOSE]
    tag, at, name, opening, closing, names = written(tags, which)
    keep = np.array([wanted(n) for n in names], bool)[name]
    tag, at, name, opening, closing = (a[keep] for a in (tag, at, name, opening, closing))
    closing = np.where(np.array([valued(n) for n in names], bool)[name], closing, opening)
    value, values = spans.intern(data, opening, closing)
    declared = chunk.entities.dtd.attributes
    if not any(map(wanted, {name for names in declared.values() for name in names})):
        return Attributes(tag, at, name, value, names, _normalised(values, chunk))

    element = np.full(len(tags.step), -1)
    element[which], elements = spans.intern(data, *tags.names(which))
    parts = [(tag, at, name, value)]
    for owner, attribute, default in defaults(chunk, wanted):
        if owner in elements:
            names += [attribute] * (attribute not in names)
            code, lacking = names.index(attribute), element == elements.index(owner)
            lacking[tag[name == code]] = False
            rows = np.flatnonzero(lacking)
            same = np.ones_like(rows)
            parts.append((rows, tags.start[rows], code * same, len(values) * same))
            values.append(default if valued(attribute) else b"")
    tag, at, name, value = map(np.concatenate, zip(*parts, strict=True))
    values = _normalised(values, chunk)

    # A value of any type but CDATA loses its outer and repeated blanks.
    pairs, pair = np.unique(element[tag] * len(names) + name, return_inverse=True)
    types = [
        declared.get(elements[p // len(names)], {}).get(names[p % len(names)])
        for p in pairs.tolist()
    ]
    tokenised = np.array([t is not None and t.type != b"CDATA" for t in types], bool)[pair]
    trimmed = [b" ".join(filter(None, text.split(b" "))) for text in values]
    return Attributes(tag, at, name, value + len(values) * tokenised, names, values + trimmed)


def _normalised(values: list[bytes], chunk: Chunk) -> list[bytes]:
    if not any(map(b"".join(values).__contains__, b"&\t\r\n")):
        return values
    return [chunk.entities.characters(text, in_attribute=True) for text in values]
