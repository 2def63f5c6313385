"""The references to declared entities in one chunk, and the budget for their expansion."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from treempc.io.source import Span
from treempc.mpc import Backend
from treempc.mpc.rows import Array
from treempc.xml import syntax
from treempc.xml.diagnostics import Fault, Kind
from treempc.xml.dtd.entities import Entities, Verdict, over_limit
from treempc.xml.scan import spans
from treempc.xml.scan.tags import Tags

_WORD_END = np.array([not syntax.WORD.fullmatch(bytes([byte])) for byte in range(256)])


class References(NamedTuple):
    start: Array
    stop: Array
    use: Array
    """An index into `names` and `verdicts`."""
    names: list[bytes]
    verdicts: list[Verdict]

    def faults(self) -> Iterator[Fault]:
        for use, first in zip(*np.unique(self.use, return_index=True), strict=True):
            verdict, at = self.verdicts[use], int(self.start[first])
            if verdict.error:
                yield Fault(at, verdict.error, Kind.FIRST_ONLY)
            elif verdict.warning:
                yield Fault(at, verdict.warning, verdict.warning_kind)


_NONE = References(spans.NOWHERE, spans.NOWHERE, spans.NOWHERE, [], [])


def find_references(tags: Tags, entities: Entities) -> References:
    data = tags.data
    start = tags.sections.outside(spans.find(data, b"&"))
    if not len(start):
        return _NONE
    stop = spans.seek(data, start + 1, _WORD_END)
    whole = spans.begins(data, stop, b";")
    start, stop = start[whole], stop[whole]
    code, names = spans.intern(data, start + 1, stop)
    ours = np.array([n not in syntax.PREDEFINED and syntax.is_name(n) for n in names], bool)[code]
    start, stop = start[ours], stop[ours] + 1
    use = 2 * code[ours] + (tags.holding(start) >= 0)
    verdicts = [entities.verdict(name, quoted) for name in names for quoted in (False, True)]
    return References(start, stop, use, [name for name in names for _ in range(2)], verdicts)


def runaway(
    chunks: Sequence[Span], entities: Entities, limit: int, backend: Backend
) -> Fault | None:
    """The reference with which the expansions together pass `limit`. Nothing is expanded."""
    if not entities.may_run_away:
        return None
    left = float(limit)
    for chunk, cost in zip(chunks, backend.survey(partial(_cost, entities), chunks), strict=True):
        if cost > left:
            start, sizes = _sizes(entities, chunk)
            at = chunk.start + int(start[np.argmax(np.cumsum(sizes) > left)])
            return Fault(at, over_limit(limit), Kind.FATAL)
        left -= cost
    return None


def _cost(entities: Entities, chunk: Span) -> float:
    return float(_sizes(entities, chunk)[1].sum())


def _sizes(entities: Entities, chunk: Span) -> tuple[Array, Array]:
    found = find_references(Tags(chunk.read()), entities)
    return found.start, np.array([v.size for v in found.verdicts], float)[found.use]
