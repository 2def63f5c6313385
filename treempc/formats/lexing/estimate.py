"""Refusing an input that cannot fit in memory before it is parsed, from a few samples of it."""

import re

from treempc.engine.clustering import BYTES_PER_NODE
from treempc.io.source import Source
from treempc.mpc import Backend
from treempc.mpc.memory import SURELY_THERE

_SAMPLES, _SAMPLE = 32, 4096
_ROW, _ENTRY = rb"\n[ \t]*\w", rb"\d[\s,]"

# For each format: what occurs at most once per node, and what may hide it in text or comments.
_MARKS = {
    "edges": (_ROW, rb'"'),
    "parents": (_ENTRY, rb"#"),
    "bfs": (_ENTRY, rb"#"),
    "dfs": (_ENTRY, rb"#"),
    "parens": (rb"\(", rb"[^()\s]"),
    "sexpr": (rb"\(", rb'[";]'),
    "newick": (rb"[,(]", rb"['\[]"),
    "xml": (rb"<[A-Za-z]", rb"<!|-->|\]\]>"),
    "json": (rb"\{\s*\"(?:id|name)\"", rb"\\"),
    "table": (_ROW, rb'["\0]'),
    "ncbi": (_ROW, rb'"'),
}


def require_room(source: Source, format: str, backend: Backend) -> None:
    if source.size * BYTES_PER_NODE > SURELY_THERE and format in _MARKS:
        nodes = _nodes(source, *_MARKS[format])
        what = f"a tree of about {float(f'{nodes:.2g}'):,.0f} nodes"
        backend.require_memory(nodes * BYTES_PER_NODE, what, source.name)


def _nodes(source: Source, mark: bytes, doubt: bytes) -> int:
    """A low estimate: a sample that is in doubt counts for nothing."""
    step = source.size // _SAMPLES
    samples = (source.read(at * step, at * step + _SAMPLE) for at in range(_SAMPLES))
    marks = sum(len(re.findall(mark, part)) for part in samples if not re.search(doubt, part))
    return marks * step // _SAMPLE
