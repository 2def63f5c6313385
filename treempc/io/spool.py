"""Temporary files for inputs that arrive as a stream and are too large to hold."""

import os
import weakref
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from treempc.errors import UsageError


class Spool:
    """Owns a file, and removes it when it dies or its process exits. It pickles as `None`."""

    def __init__(self, chunks: Iterable[bytes], name: str) -> None:
        import tempfile

        try:
            handle, self.path = tempfile.mkstemp(prefix="treempc-")
        except OSError as error:
            raise _no_room(name, error) from error
        self.remove = weakref.finalize(self, _remove, self.path, os.getpid())
        try:
            for chunk in chunks:
                _write(handle, memoryview(chunk), name)
            self.size = os.fstat(handle).st_size
        except BaseException:
            self.remove()
            raise
        finally:
            os.close(handle)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()


def _write(handle: int, data: memoryview, name: str) -> None:
    try:
        while data:
            data = data[os.write(handle, data) :]
    except OSError as error:
        raise _no_room(name, error) from error


def _no_room(name: str, error: OSError) -> UsageError:
    return UsageError(f"cannot keep a temporary copy of {name}: {error.strerror}; set TMPDIR")


def _remove(path: str, owner: int) -> None:
    if os.getpid() == owner:  # a forked child inherits the finalizer
        with suppress(OSError):
            os.unlink(path)
