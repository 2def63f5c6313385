"""The caller's paths and file objects, as inputs."""

import os
from collections.abc import Iterator
from typing import IO, Any, TypeAlias

from treempc.errors import UsageError
from treempc.formats import open_input
from treempc.io.encodings import undeclared
from treempc.io.source import Source

File: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]


def is_file(given: Any) -> bool:
    return isinstance(given, str | os.PathLike) or callable(getattr(given, "read", None))


def source_of(file: Any, name: str) -> Source:
    """A file object is read from where it stands to its end, and is left open."""
    if isinstance(file, str | os.PathLike):
        return open_input(os.fsdecode(file))
    if not hasattr(file, "read"):
        raise UsageError(f"{name} must be a path or a file object, not {type(file).__name__}")
    called = file.name if isinstance(getattr(file, "name", None), str) else f"<{name}>"
    try:
        source = Source.of_chunks(_chunks(file), called)
    except (OSError, ValueError, EOFError) as error:
        raise UsageError(f"cannot read {called}: {error}") from error
    return source.unpacked()


def _chunks(file: Any) -> Iterator[bytes]:
    first = True
    while chunk := file.read(1 << 20):
        if isinstance(chunk, str):
            chunk = (undeclared(chunk) if first else chunk).encode()
        first = False
        yield chunk
