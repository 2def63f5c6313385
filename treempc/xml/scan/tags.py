"""The tags of one chunk, found by NumPy. On malformed text the result is harmless nonsense."""

import re
from functools import cached_property

import numpy as np

from treempc.engine.parser import CLOSE, LEAF, OPEN, match_locally
from treempc.mpc.rows import Array
from treempc.xml.scan import sections, spans

# Every search also stops at the next `<`, so that malformed text takes linear time too.
NAME_END = spans.one_of(b" \t\r\n/>=<")
_QUOTE_OR_END = spans.one_of(b"\"'><")
_QUOTES = {quote: spans.one_of(b"%c<" % quote) for quote in b"\"'"}
_SLASH, _START, _END = b"/<>"
_FEW = 100
_UP_TO_VALUE = re.compile(rb"""[^"'<>]*(?:("[^"<]*)"?|('[^'<]*)'?)?""")


class Tags:
    """Tag i is `data[start[i]:stop[i]]`, and `step[i]` is the parser's token for it."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.sections = sections.real(sections.candidates(data))
        self.start = self.sections.outside(spans.find(data, b"<"))
        self.stop = self._ends() + 1
        buffer = spans.view(data)
        self.step = np.full(len(self.start), OPEN, np.int8)
        self.step[buffer.take(self.stop - 2, mode="clip") == _SLASH] = LEAF
        self.step[buffer.take(self.start + 1, mode="clip") == _SLASH] = CLOSE
        self.inside, self.left_open = match_locally(self.step)

    @cached_property
    def left_closing(self) -> Array:
        """The end tags whose partners lie in earlier chunks."""
        return np.flatnonzero((self.step == CLOSE) & (self.inside < 0))

    @cached_property
    def last(self) -> Array:
        """Each element's last tag, or the number of tags if it is left open."""
        last = np.where(self.left_open, len(self.step), np.arange(len(self.step)))
        closing = np.flatnonzero((self.step == CLOSE) & (self.inside >= 0))
        last[self.inside[closing]] = closing
        return last

    def names(self, tags: Array) -> tuple[Array, Array]:
        """The spans of some tags' names."""
        start = self.start[tags] + 1 + (self.step[tags] == CLOSE)
        return start, spans.seek(self.data, start, NAME_END)

    def holding(self, at: Array) -> Array:
        """The tag that holds each position, or -1."""
        return spans.holder(self.start, self.stop, at)

    def values(self, tags: Array) -> tuple[Array, Array, Array]:
        """The quoted values in some tags, in order: the tag, and the positions of both quotes."""
        found = []
        if len(tags) > _FEW:
            # Where a tag has one kind of quote, they pair off without a walk.
            quotes = [self._within(tags, spans.find(self.data, b"%c" % q)) for q in _QUOTES]
            counts = [np.bincount(tag, minlength=len(self.step)) for tag, _ in quotes]
            unsure = (np.minimum(*counts) > 0) | ((counts[0] | counts[1]) & 1 == 1)
            for tag, at in quotes:
                sure = ~unsure[tag]
                found.append((tag[sure][::2], at[sure][::2], at[sure][1::2]))
            tags = tags[unsure[tags]]
        found += self._walk(tags)[1]
        tag, opening, closing = map(np.concatenate, zip(*found, strict=True))
        order = opening.argsort(kind="stable")
        return tag[order], opening[order], closing[order]

    def _within(self, tags: Array, at: Array) -> tuple[Array, Array]:
        """Those of some positions that lie in some tags: the tag, and the position."""
        holder = spans.holder(self.start[tags], self.stop[tags], at)
        return tags[holder[holder >= 0]], at[holder >= 0]

    def _ends(self) -> Array:
        ends = self.sections.outside(spans.find(self.data, b">"))
        if len(ends) == len(self.start):
            return ends  # every tag has one, so none stands in text or in a value
        first = ends.searchsorted(self.start)
        result = np.append(ends, len(self.data))[first]
        unsure = np.flatnonzero(np.diff(first, append=len(ends)) > 1)
        result[unsure] = self._walk(unsure)[0]
        return result

    def _walk(self, tags: Array) -> tuple[Array, list[tuple[Array, Array, Array]]]:
        """Step over one value of every tag at a time: the final `>` of each, and the values."""
        data, buffer = self.data, spans.view(self.data)
        at, rows = self.start[tags] + 1, np.arange(len(tags))
        values = [(spans.NOWHERE, spans.NOWHERE, spans.NOWHERE)]
        while len(rows) > _FEW:
            at[rows] = opening = spans.seek(data, at[rows], _QUOTE_OR_END)
            mark = buffer.take(opening, mode="clip")
            more = (mark != _END) & (mark != _START) & (opening < len(data))
            rows, opening, mark = rows[more], opening[more], mark[more]
            closing = opening + 1
            for quote, wanted in _QUOTES.items():
                if (these := mark == quote).any():
                    closing[these] = spans.seek(data, closing[these], wanted)
            values.append((tags[rows], opening, closing))
            at[rows] = closing + (buffer.take(closing, mode="clip") == mark)
        # A step costs as much for one tag as for a hundred, so the last few go one by one.
        rest = []
        for row, tag, position in zip(rows, tags[rows].tolist(), at[rows].tolist(), strict=True):
            for found in _UP_TO_VALUE.finditer(data, position):
                if found.lastindex is None:
                    at[row] = found.end()
                    break
                rest.append((tag, *found.span(found.lastindex)))
        owner, opening, closing = np.array(rest, np.intp).reshape(-1, 3).T
        return at, [*values, (owner, opening, closing)]
