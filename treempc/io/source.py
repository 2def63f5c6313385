"""The bytes of one input, handed to machines as ranges."""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import Any, BinaryIO, ClassVar, Self

from treempc.errors import InputError, UsageError
from treempc.io import archives
from treempc.io.seals import Seal
from treempc.io.spool import Spool

IN_MEMORY = 1 << 22
"""A longer stream goes to a temporary file."""

PIECE_BYTES = 1 << 20
"""About how much of an input one machine lexes at a time."""

DESCRIPTORS = ("/dev/stdin", "/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")
"""These name what the caller has opened, and something else in every other process."""

_STEP = 1 << 22


@dataclass(frozen=True)
class Source:
    """A regular file, read where it lies, or a stream, kept in memory or in a temporary file.

    `name` is what messages call it.
    """

    name: str
    size: int
    path: str | None = None
    content: bytes = b""
    is_file: bool = True
    """Whether `name` is the path of a regular file, so that other files may lie beside it."""
    copy_of: str | None = None
    """The file whose unpacked or transcoded bytes these are."""
    spool: Spool | None = field(default=None, compare=False, repr=False)
    """Keeps a temporary `path` alive. A pickled copy reads the file but does not own it."""

    has_lines: ClassVar[bool] = True
    """If not, what stands for an offset is the position of a row."""

    @classmethod
    def open(cls, path: str) -> Source:
        """A file, a pipe, or standard input for `-`; unpacked, if it is compressed."""
        try:
            if path == "-":
                return cls.of_stream(sys.stdin.buffer, "<stdin>").unpacked()
            with open(path, "rb") as file:
                status = os.fstat(file.fileno())
                if not status.st_size or (lasting := _lasting_path(path, status)) is None:
                    return cls.of_stream(file, path).unpacked()
                return cls(path, status.st_size, lasting).unpacked()
        except OSError as error:
            raise UsageError(f"cannot open {path}: {error.strerror}") from error

    @classmethod
    def of_stream(cls, stream: BinaryIO, name: str) -> Source:
        # `read1` stops at a terminal's first Ctrl-D, where `read` would wait for a second.
        read = getattr(stream, "read1", stream.read)
        return cls.of_chunks(iter(partial(read, 1 << 16), b""), name)

    @classmethod
    def of_chunks(cls, chunks: Iterable[bytes], name: str) -> Source:
        chunks, held = iter(chunks), bytearray()
        for chunk in chunks:
            held += chunk
            if len(held) > IN_MEMORY:
                spool = Spool(chain([bytes(held)], chunks), name)
                return cls(name, spool.size, spool.path, is_file=False, spool=spool)
        return cls.of_bytes(bytes(held), name)

    @classmethod
    def of_bytes(cls, content: bytes, name: str) -> Source:
        return cls(name, len(content), content=content, is_file=False)

    @classmethod
    def over(cls, other: Source) -> Self:
        """The same bytes, as a subclass reads them."""
        return cls(**vars(other))

    def __reduce__(self) -> tuple[Any, ...]:
        """A file travels as its path, with a seal that is checked where it arrives."""
        return _arrived, (type(self), Seal.of(self.path) if self.path else None), vars(self)

    @property
    def extension(self) -> str:
        """In lower case, without its dot, and from under any `.gz`, `.bz2` or `.xz`."""
        return os.path.splitext(archives.SUFFIX.sub("", self.name))[1][1:].lower()

    @property
    def home(self) -> str | None:
        """The user's file, against which a relative reference resolves. A stream has none."""
        return (self.copy_of or self.path) if self.is_file else None

    def rewritten(self, chunks: Iterable[bytes]) -> Source:
        """The same input, with other bytes."""
        return replace(Source.of_chunks(chunks, self.name), is_file=self.is_file, copy_of=self.home)

    def unpacked(self) -> Source:
        if (kind := archives.packer(self.read(0, 10))) is None:
            return self
        return self.rewritten(archives.unpack(kind, self.chunks(1 << 16), self.name))

    def blocks(self, start: int = 0) -> list[Span]:
        """At least one piece, cut anywhere."""
        starts = range(start, max(self.size, start + 1), PIECE_BYTES)
        return [Span(self, at, min(at + PIECE_BYTES, self.size)) for at in starts]

    def chunks(self, step: int = 1 << 20) -> Iterator[bytes]:
        return (self.read(start, start + step) for start in range(0, self.size, step))

    def read(self, start: int, stop: int) -> bytes:
        if self.path is None:
            return self.content[start:stop]
        try:
            with open(self.path, "rb") as file:
                if os.fstat(file.fileno()).st_size == self.size:
                    file.seek(start)
                    return file.read(max(min(stop, self.size) - start, 0))
            cause = "its size has changed"
        except OSError as error:
            cause = error.strerror or str(error)
        raise UsageError(
            f"cannot read {self.path}: {cause}; it must stay as it is during the run, "
            "and every worker of a cluster must see it at this path"
        )

    def place(self, offset: int) -> tuple[int, int]:
        """The line and column, from 1, of a byte of UTF-8. This reads all that comes before it."""
        line, column, last = 1, 1, b""
        for start in range(0, offset, _STEP):
            block = self.read(start, min(start + _STEP, offset))
            line += block.count(b"\n") + block.count(b"\r") - (last + block).count(b"\r\n")
            after = max(block.rfind(b"\n"), block.rfind(b"\r")) + 1
            characters = len(block[after:].translate(None, bytes(range(0x80, 0xC0))))
            column, last = characters + (1 if after else column), block[-1:]
        return line, column

    def error(self, message: str, offset: int | None = None, column: bool = False) -> InputError:
        """An error at a byte of this input. It names the line, and the column if asked."""
        if offset is None:
            return InputError(message, self.name)
        line, at = self.place(offset)
        return InputError(message, self.name, line, at if column else None)


@dataclass(frozen=True)
class Span:
    """A range of an input: the piece of work that `Backend.read` gives to one machine."""

    source: Source
    start: int
    stop: int

    def read(self) -> bytes:
        return self.source.read(self.start, self.stop)


def _lasting_path(path: str, status: os.stat_result) -> str | None:
    """Where any process can read this file again, if there is such a place."""
    if not stat.S_ISREG(status.st_mode):
        return None
    if not (path := os.path.abspath(path)).startswith(DESCRIPTORS):
        return path
    real = os.path.realpath(path)
    is_named = not real.startswith(DESCRIPTORS) and os.path.exists(real)
    return real if is_named and os.path.samestat(status, os.stat(real)) else None


def _arrived(kind: type[Source], seal: Seal | None) -> Source:
    if seal is not None:
        seal.check()
    return object.__new__(kind)
