"""Output for a terminal, in which users' text cannot move the cursor or reorder the line."""

import re
from collections.abc import Iterable

from treempc.io.chunks import Chunk, fetched

# Control characters but for the tab and the line feed, and the marks that set a direction.
_ACTIVE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def harmless(chunks: Iterable[Chunk], to_terminal: bool) -> Iterable[Chunk]:
    """Chunks of whole UTF-8 characters. For a terminal, active ones are spelled as in JSON."""
    return map(_spelled, fetched(chunks)) if to_terminal else chunks


def _spelled(chunk: bytes) -> bytes:
    text = chunk.decode(errors="replace")
    return _ACTIVE.sub(lambda match: f"\\u{ord(match[0]):04x}", text).encode()
