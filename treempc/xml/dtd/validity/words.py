"""The words in many attribute values at once: whether they are names, and their digests."""

from typing import NamedTuple

import numpy as np

from treempc.mpc import Text
from treempc.mpc.rows import Array
from treempc.xml import syntax
from treempc.xml.scan import spans
from treempc.xml.scan.chunk import Chunk

_SPACE = ord(" ")
_IS_IRREGULAR = spans.one_of(b"&\t\r\n")
# Past ASCII, a character is judged at its first byte, and the others pass.
_MAY_START = np.array([byte > 127 or syntax.is_name(bytes([byte])) for byte in range(256)])
_MAY_FOLLOW = np.array([byte > 127 or syntax.is_name(b"a%c" % byte) for byte in range(256)])


class Words(NamedTuple):
    """A row for each word, in order."""

    value: Array
    """The row of the value that holds it."""
    text: Text


def normalised(chunk: Chunk, start: Array, stop: Array) -> Text:
    """Raw values with their references resolved and their white space as blanks."""
    data = chunk.tags.data
    values = Text.cut(spans.view(data), start, stop)
    irregular = np.flatnonzero(_holds(values, _IS_IRREGULAR.take(values.data)))
    if not len(irregular):
        return values
    code, texts = spans.intern(data, start[irregular], stop[irregular])
    texts = [chunk.entities.characters(text, in_attribute=True) for text in texts]
    borders, start, stop = np.cumsum([len(data), *map(len, texts)]), start.copy(), stop.copy()
    start[irregular], stop[irregular] = borders[code], borders[code + 1]
    return Text.cut(spans.view(b"".join([data, *texts])), start, stop)


def split(values: Text) -> Words:
    is_ink = values.data != _SPACE
    is_border = np.append(~is_ink, True)
    is_border[1:] |= ~is_ink
    is_border[values.offsets] = True
    start = np.flatnonzero(is_ink & is_border[:-1])
    borders = np.append(np.flatnonzero(is_border[:-1][is_ink]), np.count_nonzero(is_ink))
    return Words(
        values.offsets.searchsorted(start, "right") - 1, Text(values.data[is_ink], borders)
    )


def classify(words: Text) -> tuple[Array, Array]:
    """Whether each word is a name token, and whether it is even a name without a colon."""
    data = words.data
    may_start, may_follow = _MAY_START.take(data), _MAY_FOLLOW.take(data)
    if len(lead := np.flatnonzero(data >= 0xC0)):
        stop = np.minimum(lead + 2 + (data[lead] >= 0xE0) + (data[lead] >= 0xF0), len(data))
        code, characters = spans.intern(data.tobytes(), lead, stop)
        may_start[lead] = np.array([syntax.is_name(each) for each in characters])[code]
        may_follow[lead] = np.array([syntax.is_name(b"a" + each) for each in characters])[code]
    is_token = ~_holds(words, ~may_follow)
    return is_token, is_token & may_start[words.offsets[:-1]] & ~_holds(words, data == ord(":"))


def digests(words: Text, seeds: Array) -> Array:
    """A number for each word and its random seed: a sum of one random term per byte and place.

    So two different words get the same number with probability about 2^-64.
    """
    start, sizes = words.offsets[:-1], words.lengths
    place = np.arange(len(words.data)) - np.repeat(start, sizes)
    terms = _scrambled(np.repeat(seeds, sizes) + (place << 8 | words.data).view(np.uint64))
    return np.add.reduceat(_scrambled(terms ^ np.repeat(seeds, sizes)), start).view(np.int64)


def _scrambled(numbers: Array) -> Array:
    """The finaliser of SplitMix64."""
    numbers = (numbers ^ numbers >> 30) * 0xBF58476D1CE4E5B9
    numbers = (numbers ^ numbers >> 27) * 0x94D049BB133111EB
    return numbers ^ numbers >> 31


def _holds(texts: Text, marked: Array) -> Array:
    """Whether each text has a marked byte."""
    holds = np.zeros(len(texts), bool)
    holds[texts.offsets.searchsorted(np.flatnonzero(marked), "right") - 1] = True
    return holds
