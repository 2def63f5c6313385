"""Refusing an input that cannot fit in memory before it is parsed, from a few samples of it."""

import re
from typing import NamedTuple

from treempc.engine.clustering import BYTES_PER_NODE
from treempc.io.source import Source
from treempc.mpc import Backend
from treempc.mpc.memory import SURELY_THERE

_SAMPLES, _SAMPLE = 32, 4096
ROW = rb"\n[ \t]*\w"


class NodeMark(NamedTuple):
    """Two regular expressions."""

    mark: bytes
    """What occurs at most once per node."""
    doubt: bytes
    """What may hide it, in text or in comments."""


def require_room(source: Source, marks: NodeMark | None, backend: Backend) -> None:
    if source.size * BYTES_PER_NODE > SURELY_THERE and marks:
        nodes = _nodes(source, *marks)
        what = f"a tree of about {float(f'{nodes:.2g}'):,.0f} nodes"
        backend.require_memory(nodes * BYTES_PER_NODE, what, source.name)


def _nodes(source: Source, mark: bytes, doubt: bytes) -> int:
    """A low estimate: a sample that is in doubt counts for nothing."""
    step = source.size // _SAMPLES
    samples = (source.read(at * step, at * step + _SAMPLE) for at in range(_SAMPLES))
    marks = sum(len(re.findall(mark, part)) for part in samples if not re.search(doubt, part))
    return marks * step // _SAMPLE
