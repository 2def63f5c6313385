"""Matching the chunks' leftover tags with the parser of section 3: O(1) rounds at any depth."""

from typing import NamedTuple

import numpy as np

from treempc import mpc
from treempc.engine.parser import CLOSE, match
from treempc.io.source import Source
from treempc.mpc import Column
from treempc.xml import syntax
from treempc.xml.diagnostics import Fault, Kind
from treempc.xml.scan.chunk import mismatch
from treempc.xml.scan.summary import NEVER, Leftovers


class Matched(NamedTuple):
    faults: list[Fault]
    root_stop: int
    """Where the root element ends, or `NEVER`."""
    end: Column
    """For each start tag, the offset of its end tag, or `NEVER`."""


def match_leftovers(tags: Leftovers, source: Source) -> Matched:
    """The first tag is the root's. Whatever follows the root's end is left to the epilog."""
    nesting = match(tags.step)
    position = tags.step.backend.arange(len(tags.step))
    closes, root_stop, faults = tags.step == CLOSE, NEVER, []
    if (last := mpc.first(closes & (nesting.inside == 0))) is not None:
        root_stop, closes = mpc.row(tags.stop, last), closes & (position <= last)
    partner = mpc.where(closes, nesting.inside, -1)
    wrong = mpc.first((partner >= 0) & (mpc.lookup(tags.name, partner, missing=0) != tags.name))
    if wrong is not None:
        opening = _tag(tags, mpc.row(partner, wrong), source)
        faults.append(mismatch(*_tag(tags, wrong, source), *opening))
    elif last is None and nesting.unclosed is not None:
        name, at = _tag(tags, nesting.unclosed, source)
        message = f"the file ends before the end tag of {syntax.shown(name)}, which opened"
        faults.append(Fault(source.size, message, Kind.FATAL, at))
    never = position.backend.full(len(position), NEVER, np.int64)
    return Matched(faults, root_stop, mpc.scatter(tags.offset, partner, into=never))


def _tag(tags: Leftovers, row: int, source: Source) -> tuple[bytes, int]:
    start, stop = mpc.row((tags.offset, tags.stop), row)
    return syntax.Cursor(source.read(start, stop).lstrip(b"</")).match(syntax.WORD), start
