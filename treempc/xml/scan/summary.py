"""What is left of a chunk once it has cancelled its own pairs of tags."""

from typing import NamedTuple

import numpy as np

from treempc.engine.parser import CLOSE, LEAF
from treempc.mpc.rows import Rows
from treempc.xml.diagnostics import WELL_FORMED_KINDS, Fault, Kind, to_rows, worth_reporting
from treempc.xml.scan import spans
from treempc.xml.scan.chunk import Chunk
from treempc.xml.scan.namespaces import Bindings, Uses, check_namespaces

NEVER = 1 << 60
"""An offset past any document."""


class Leftovers(NamedTuple):
    step: Rows
    offset: Rows
    stop: Rows
    name: Rows
    """A digest."""


class Totals(NamedTuple):
    """One row for each chunk."""

    elements: Rows
    root_stop: Rows
    """Where the root ends, if it begins and ends in this chunk; otherwise `NEVER`."""


class Summary(NamedTuple):
    totals: Totals
    leftovers: Leftovers
    bindings: Bindings
    uses: Uses
    faults: Rows


def summarise(chunk: Chunk, is_first: bool, salt: bytes) -> Summary:
    tags = chunk.tags
    faults, bindings, uses = check_namespaces(chunk, salt)
    faults += chunk.faults
    if chunk.complaint and all(fault.kind in WELL_FORMED_KINDS for fault in faults):
        faults.append(Fault(chunk.span.start, f"from here on: {chunk.complaint}", Kind.FATAL))
    root_stop = NEVER
    if is_first and len(tags.step) and not tags.left_open[0]:
        last = 0 if tags.step[0] == LEAF else np.argmax((tags.inside == 0) & (tags.step == CLOSE))
        root_stop = chunk.offset(tags.stop[last] - 1) + 1
    left = np.append(tags.left_closing, np.flatnonzero(tags.left_open))
    name, names = spans.intern(tags.data, *tags.names(left))
    start, stop = chunk.offsets(tags.start[left]), chunk.offsets(tags.stop[left] - 1) + 1
    return Summary(
        Totals(np.array([np.count_nonzero(tags.step != CLOSE)]), np.array([root_stop])),
        Leftovers(tags.step[left], start, stop, spans.digests(names, salt)[name]),
        bindings,
        uses,
        to_rows(worth_reporting(sorted(faults))),
    )
