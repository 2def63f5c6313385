"""Cutting a document into chunks that each begin with a tag.

A block of bytes may begin inside a comment, a CDATA section or a processing instruction, so each
block is surveyed under all four assumptions, and the answers are chained. A quoted value needs no
state of its own: no `<` may stand in one, and cuts are made only before a `<`.
"""

import re
from collections.abc import Iterator

from treempc.io.source import Source, Span
from treempc.mpc import Backend
from treempc.xml.scan import sections

CHUNK = 1 << 20
_BEFORE_TAG = re.compile(rb"(?:[^<]+|<!--.*?-->|<!\[CDATA\[.*?\]\]>|<\?.*?\?>)*+(?=<[^!?])", re.S)


def cut(source: Source, start: int, backend: Backend, size: int | None = CHUNK) -> list[Span]:
    """Chunks of about `size` bytes from `start`, the offset of a tag, to the end; or just one."""
    if size is None:
        return [Span(source, start, source.size)]
    size = backend.piece_size(size, source.size)  # a chunk matches its own tags
    cuts, state = [start], sections.OUTSIDE
    if source.size - start > size:
        blocks = (Span(source, at, at + size) for at in range(start, source.size, size))
        for outcomes in backend.survey(_survey, blocks):
            tag, state = outcomes[state]
            if tag > start:
                cuts.append(tag)
    return [Span(source, a, b) for a, b in zip(cuts, [*cuts[1:], source.size], strict=True)]


def _survey(block: Span) -> list[tuple[int, int]]:
    """For each state at the block's start: its first tag or -1, and the state at its end."""
    # A block counts from its first `<` to the next block's, so that no delimiter is split.
    data = block.read()
    first = data.find(b"<")
    if first < 0:
        return [(-1, state) for state in range(4)]
    data = b"".join([data, *_up_to_markup(block.source, block.stop)])
    found, outcomes = sections.candidates(data), []
    for state, closer in enumerate([*sections.CLOSERS, b""]):
        begin = data.find(closer, first) if closer[:1] in data else -1
        if begin < 0:
            outcomes.append((-1, state))
            continue
        begin += len(closer)
        met, tag = sections.real(found, begin), _BEFORE_TAG.match(data, begin)
        unclosed = len(met.stop) and met.stop[-1] > len(data)
        after = int(met.kind[-1]) if unclosed else sections.OUTSIDE
        outcomes.append((block.start + tag.end() if tag else -1, after))
    return outcomes


def _up_to_markup(source: Source, at: int) -> Iterator[bytes]:
    step = 1 << 10
    while at < source.size:
        text, markup, _ = source.read(at, at + step).partition(b"<")
        yield text
        if markup:
            return
        at, step = at + step, min(2 * step, CHUNK)
