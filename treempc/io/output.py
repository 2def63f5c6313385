"""Where results go: standard output, or files that are replaced only when the run succeeds."""

import errno
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, Self, TypeVar

from treempc.errors import UsageError
from treempc.io.chunks import Chunk
from treempc.io.source import DESCRIPTORS


class Output:
    """One destination; `-` is standard output. A regular file is drafted beside its target."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.target: str | None = None
        self._draft: str | None = None
        self._stream: BinaryIO | None = None

    def open(self) -> None:
        with self._named():
            if self.path != "-":
                self._open_file()
            elif sys.stdout is None:
                raise _os_error(errno.EBADF)
            else:
                self._stream = sys.stdout.buffer

    def is_terminal(self) -> bool:
        return self._stream is not None and self._stream.isatty()

    def write(self, chunks: Iterable[Chunk]) -> None:
        """Write the chunks, or as many as a pipe's reader stays for."""
        assert self._stream is not None
        with suppress(BrokenPipeError):
            for chunk in self._fetched(chunks):
                with self._named():
                    rest = memoryview(chunk)
                    while rest:  # an unbuffered stream may take only a part
                        rest = rest[self._stream.write(rest) :]
            with self._named():
                self._stream.flush()

    def _fetched(self, chunks: Iterable[Chunk]) -> Iterator[bytes]:
        """The bytes that are ours to write. Machines that can see the draft write their own."""
        assert self._stream is not None
        for chunk in chunks:
            if isinstance(chunk, bytes):
                yield chunk
                continue
            with self._named():
                self._stream.flush()
                if self._draft and chunk.write_into(self._draft, self._stream.tell()):
                    self._stream.seek(chunk.size, os.SEEK_CUR)
                    continue
            yield from chunk

    def close(self) -> None:
        if self._stream is not None and self.path != "-":
            with suppress(BrokenPipeError), self._named():
                self._stream.close()

    def commit(self) -> None:
        if self._draft and self.target:
            with self._named():
                os.replace(self._draft, self.target)
            self._draft = None

    def discard(self) -> None:
        """Remove the draft, if it has not been committed."""
        with suppress(UsageError):
            self.close()
        if self._draft:
            with suppress(OSError):
                os.unlink(self._draft)

    def _open_file(self) -> None:
        try:
            old = os.stat(self.path)
        except FileNotFoundError:
            if not os.path.basename(self.path):
                raise
            old = None
        # A file behind a descriptor that the caller opened is not ours to replace.
        if old and (not stat.S_ISREG(old.st_mode) or self.path.startswith(DESCRIPTORS)):
            self._stream = open(self.path, "ab")  # noqa: SIM115
            return
        if old and not os.access(self.path, os.W_OK):
            raise _os_error(errno.EACCES)
        self.target = os.path.realpath(self.path)
        self._draft = os.path.join(os.path.dirname(self.target), f".treempc-{os.urandom(8).hex()}")
        mode = 0o600 if old else 0o666
        self._stream = open(self._draft, "xb", opener=lambda p, f: os.open(p, f, mode))  # noqa: SIM115
        if old:
            for owner in (-1, old.st_uid):  # only root may keep the owner as well as the group
                with suppress(OSError, AttributeError):
                    os.chown(self._draft, owner, old.st_gid)
            with suppress(PermissionError):  # some file systems have no permissions
                os.chmod(self._draft, stat.S_IMODE(old.st_mode))

    @contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            raise
        except OSError as error:
            name = "standard output" if self.path == "-" else self.path or "''"
            raise UsageError(f"cannot write {name}: {error.strerror}") from error


Kind = TypeVar("Kind", bound=Output)


class Outputs:
    """The destinations of one run. No file is replaced until all have been written in full."""

    def __init__(self) -> None:
        self._all: list[Output] = []

    def open(self, path: str) -> Output:
        """Call this before the work, so that a path that cannot be written fails at once."""
        return self.add(Output(path))

    def add(self, output: Kind) -> Kind:
        self._all.append(output)
        output.open()
        if output.target and any(other.target == output.target for other in self._all[:-1]):
            raise UsageError(f"two outputs would be written to the same file, {output.path}")
        return output

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        try:
            if failure is None:
                for output in self._all:
                    output.close()
                for output in self._all:
                    output.commit()
        finally:
            for output in self._all:
                output.discard()


def _os_error(code: int) -> OSError:
    return OSError(code, os.strerror(code))
