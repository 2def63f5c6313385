"""The attributes of some of a chunk's tags, with the defaults that the DOCTYPE supplies."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from treempc.engine.parser import CLOSE
from treempc.mpc.rows import Array
from treempc.xml.scan import spans
from treempc.xml.scan.chunk import Chunk
from treempc.xml.scan.tags import NAME_END, Tags
from treempc.xml.syntax import trimmed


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


def declares_namespace(name: bytes) -> bool:
    return name == b"xmlns" or name.startswith(b"xmlns:")


class Default(NamedTuple):
    """A default, stored once for all the elements of one name."""

    element: bytes
    name: bytes
    value: bytes
    tags: Array
    """The start tags of that name, ascending. Some may have the attribute written."""


Thinning = Callable[[Written, list[Default]], list[Default]]
"""Leaves each default only those tags at which it matters."""


def has_defaults(chunk: Chunk, wanted: Callable[[bytes], bool]) -> bool:
    return any(wanted(name) for name, _ in chunk.entities.dtd.rules.with_defaults)


def read_attributes(
    chunk: Chunk,
    which: Array,
    wanted: Callable[[bytes], bool],
    valued: Callable[[bytes], bool] = bool,
    thin: Thinning | None = None,
) -> Attributes:
    """The attributes with `wanted` names in the tags `which`. Only `valued` ones get a value.

    A default takes a row for each of its elements, so whoever wants many names must `thin` them.
    """
    tags, data, rules = chunk.tags, chunk.tags.data, chunk.entities.dtd.rules
    which = which[tags.step[which] != CLOSE]
    given = written(tags, which)
    keep = np.array([wanted(n) for n in given.names], bool)[given.name]
    tag, at, name, opening, closing = (column[keep] for column in given[:5])
    names, given = given.names, Written(tag, at, name, opening, closing, given.names)
    closing = np.where(np.array([valued(n) for n in names], bool)[name], closing, opening)
    value, values = spans.intern(data, opening, closing)
    if not any(map(wanted, rules.attribute_names)):
        return Attributes(tag, at, name, value, names, _normalised(values, chunk))

    element = np.full(len(tags.step), -1)
    element[which], elements = spans.intern(data, *tags.names(which))
    by_element, by_name = (
        spans.Groups(element[which], len(elements)),
        spans.Groups(name, len(names)),
    )
    defaults = []
    for code, owner in enumerate(elements):
        own = which[by_element[code]]
        for attribute, rule in rules.attributes.get(owner, {}).items():
            if rule.default is not None and wanted(attribute):
                defaults.append(Default(owner, attribute, rule.default, own))
    parts, codes = [(tag, at, name, value)], {each: code for code, each in enumerate(names)}
    for _, attribute, default, lacking in thin(given, defaults) if thin else defaults:
        code = codes.setdefault(attribute, len(codes))
        if code < len(names):
            lacking = lacking[~spans.is_among(lacking, tag[by_name[code]])]
        same = np.ones_like(lacking)
        parts.append((lacking, tags.start[lacking], code * same, len(values) * same))
        values.append(default if valued(attribute) else b"")
    tag, at, name, value = map(np.concatenate, zip(*parts, strict=True))
    names, values = list(codes), _normalised(values, chunk)

    pairs, pair = np.unique(element[tag] * len(names) + name, return_inverse=True)
    types = [
        rules.attributes.get(elements[p // len(names)], {}).get(names[p % len(names)])
        for p in pairs.tolist()
    ]
    tokenised = np.array([t is not None and t.type != b"CDATA" for t in types], bool)[pair]
    value += len(values) * tokenised
    return Attributes(tag, at, name, value, names, values + list(map(trimmed, values)))


def _normalised(values: list[bytes], chunk: Chunk) -> list[bytes]:
    if not any(map(b"".join(values).__contains__, b"&\t\r\n")):
        return values
    return [chunk.entities.characters(text, in_attribute=True) for text in values]
