"""Comments, CDATA sections and processing instructions: where `<` and `&` mean nothing."""

from typing import NamedTuple

import numpy as np

from treempc.mpc.rows import Array
from treempc.xml.scan import spans

COMMENT, CDATA, INSTRUCTION, OUTSIDE = range(4)
OPENERS = (b"<!--", b"<![CDATA[", b"<?")
CLOSERS = (b"-->", b"]]>", b"?>")


class Sections(NamedTuple):
    start: Array
    stop: Array
    """Past the end of the data, for one that is not closed."""
    kind: Array

    def outside(self, at: Array) -> Array:
        """Those of some ascending positions that lie in no section."""
        if not len(self.start) or not len(at):
            return at
        borders = at.searchsorted(np.stack([self.start, self.stop], axis=1).ravel())
        sizes = np.diff(borders, prepend=0, append=len(at))
        return at[np.repeat(np.arange(len(sizes)) % 2 == 0, sizes)]


def candidates(data: bytes) -> Sections:
    """Everything that would be a section if it did not lie inside another."""
    found = []
    for kind, (opener, closer) in enumerate(zip(OPENERS, CLOSERS, strict=True)):
        start = spans.find(data, opener, rare=2 if kind == CDATA else 1)
        if len(start):
            ends = np.append(spans.find(data, closer), len(data))
            stop = ends[ends.searchsorted(start + len(opener))] + len(closer)
            found.append((start, stop, np.full(len(start), kind)))
    if len(found) < 2:
        return Sections(*found[0]) if found else Sections(*[spans.NOWHERE] * 3)
    start, stop, kinds = map(np.concatenate, zip(*found, strict=True))
    order = start.argsort()
    return Sections(start[order], stop[order], kinds[order])


def real(found: Sections, begin: int = 0) -> Sections:
    """The candidates that a reader meets who is outside any section at `begin`."""
    keep = found.start >= begin
    following = found.start.searchsorted(found.stop)
    reached = int(found.start.searchsorted(begin))
    # Only a section that hides other candidates needs a step of its own.
    for section in np.flatnonzero(following > np.arange(1, len(keep) + 1)).tolist():
        if section >= reached:
            reached = following[section]
            keep[section + 1 : reached] = False
    return Sections(*(column[keep] for column in found))
