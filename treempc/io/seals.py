"""Making sure that the file which another machine finds at a path is the one that we have."""

import os
import stat
import zlib
from functools import lru_cache
from typing import NamedTuple

from treempc.errors import UsageError


class _Stamp(NamedTuple):
    """Machines that share a file agree on all of this. A copy differs, if only in `changed`."""

    size: int
    inode: int
    modified: int
    changed: int


class Seal(NamedTuple):
    path: str
    stamp: _Stamp
    checksum: int

    @classmethod
    def of(cls, path: str) -> "Seal | None":
        """None unless a regular file can be read there."""
        try:
            return cls(path, stamp, _checksum(path, stamp)) if (stamp := _stamp(path)) else None
        except OSError:
            return None

    def check(self) -> None:
        """A copy is read in full, once. A missing file is left for its reader to report."""
        try:
            stamp = _stamp(self.path)
            if stamp is None or stamp == self.stamp:
                return
            if stamp.size == self.stamp.size and _checksum(self.path, stamp) == self.checksum:
                return
        except OSError:
            return
        raise UsageError(
            f"a worker finds other content in {self.path}; it must stay as it is during the run, "
            "and every worker of a cluster must see the same file at this path"
        )


def _stamp(path: str) -> _Stamp | None:
    found = os.stat(path)
    stamp = _Stamp(found.st_size, found.st_ino, found.st_mtime_ns, found.st_ctime_ns)
    return stamp if stat.S_ISREG(found.st_mode) else None


@lru_cache(maxsize=1 << 16)
def _checksum(path: str, _while: _Stamp) -> int:
    checksum = 0
    with open(path, "rb", buffering=0) as file:
        while block := file.read(1 << 20):
            checksum = zlib.crc32(block, checksum)
    return checksum
