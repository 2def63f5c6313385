"""Asking the C allocator to keep freed blocks for reuse."""

import ctypes
import sys
from contextlib import suppress

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_MMAP_MAX, _M_ARENA_MAX = -1, -3, -4, -8


def keep_freed_blocks(largest: int) -> None:
    """Otherwise glibc may get each block's arrays fresh from the kernel, which can double the time.

    This holds for the whole process, so Dask workers call it, but not the API.
    """
    _call("mallopt", _M_MMAP_THRESHOLD, largest)
    _call("mallopt", _M_TRIM_THRESHOLD, 4 * largest)


def keep_freed_columns() -> None:
    """The same for arrays of any size, in one heap for all threads, where one run owns the process.

    A run makes and drops hundreds of whole columns, and the kernel would clear each one anew.
    """
    _call("mallopt", _M_MMAP_MAX, 0)
    _call("mallopt", _M_ARENA_MAX, 1)
    _call("mallopt", _M_TRIM_THRESHOLD, 2**31 - 1)


def release_freed_blocks() -> None:
    _call("malloc_trim", 0)


def _call(function: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            getattr(ctypes.CDLL(None), function)(*arguments)
