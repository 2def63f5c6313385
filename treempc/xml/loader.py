"""The one door to every file that a document asks for. It never leads to the network."""

import os
import stat
from collections.abc import Iterable
from copy import copy
from pathlib import PurePath
from urllib.parse import urljoin

from treempc.errors import TreempcError, quoted
from treempc.io.source import Source
from treempc.xml.catalogs import Catalogs, address_of, local_path


class Refused(TreempcError):
    """A file is missing or out of bounds. The message says why, and what would allow it."""


class Loader:
    """Reads regular files under the working directory, `folders` and the catalogs' targets.

    Hidden files and folders below those are refused. Each of `allow` is one more place, in which
    hidden files may be read too. Each of the `named` files may be read, and what lies beside it
    may refer to the rest of its folder.
    """

    def __init__(
        self,
        folders: Iterable[str] = (),
        catalogs: Catalogs | None = None,
        allow: Iterable[str] = (),
        named: Iterable[str] = (),
    ) -> None:
        self.catalogs = catalogs or Catalogs()
        self._allow = frozenset(map(_real, allow))
        self._places = self._allow | set(map(_real, (".", *folders, *self.catalogs.folders())))
        self._named = {_real(path): _real(os.path.dirname(path)) for path in named}

    def for_document(self, path: str) -> "Loader":
        """This loader, with the document's own folder allowed as well."""
        loader = copy(self)
        loader._places = self._places | {_real(os.path.dirname(path))}
        return loader

    def load(self, public: str | None, system: str | None, base: str | None) -> Source:
        """The file behind an external identifier. `base` is the path of the file that holds it."""
        return self.open(self.locate(public, system, base), base)

    def locate(self, public: str | None, system: str | None, base: str | None) -> str:
        """The absolute path that an identifier stands for. Nothing is opened."""
        shown = quoted(system or public, 200)
        try:
            address = self.catalogs.resolve(public, system)
            if address is None and system is not None:
                address = urljoin(address_of(base or "-"), system)
                address = self.catalogs.resolve(None, address) or address
            path = address and local_path(address)
        except ValueError:
            raise Refused(f"cannot load {shown}: it is not a well-formed address") from None
        if not path or "\0" in path:
            raise Refused(
                f"cannot load {shown}: it is not a local file, and the network is never used;"
                " map it to a local copy with --catalog"
            )
        return path

    def open(self, path: str, base: str | None = None) -> Source:
        """A file by its path, if the rules allow it."""
        name = _short(path)
        # The place is judged first, so that nobody learns which files exist elsewhere.
        if objection := self.objection(path, base):
            raise Refused(f"cannot load {quoted(name, 200)}: {objection}")
        try:
            status = os.stat(path)
            if not stat.S_ISREG(status.st_mode):
                raise Refused(f"cannot load {quoted(name, 200)}: it is not a regular file")
            open(path, "rb").close()
        except OSError as error:
            raise Refused(f"cannot load {quoted(name, 200)}: {error.strerror}") from None
        return Source(name, status.st_size, os.path.abspath(path))

    def objection(self, path: str, base: str | None = None, folder: bool = False) -> str:
        """Why a file or folder is out of bounds once symlinks are resolved, or ""."""
        real, places = _real(path), self._places
        if real in self._named or (not folder and real.parent in self._allow):
            return ""
        if base is not None and self._named:
            referrer = _real(os.path.dirname(base))
            places |= {place for place in self._named.values() if referrer.is_relative_to(place)}
        for step in (real, *real.parents):
            if step in places:
                return ""
            if step.name.startswith("."):
                break
        inside = not places.isdisjoint(real.parents)
        cause = "is hidden, or in a hidden folder" if inside else "lies outside the allowed folders"
        remedy = _short(str(real if folder else real.parent))
        return f"it {cause}; --allow {quoted(remedy, 200)} would permit it"


def _real(path: str) -> PurePath:
    return PurePath(os.path.realpath(path))


def _short(path: str) -> str:
    """Relative to the working directory, if it lies below it."""
    full, here = PurePath(os.path.abspath(path)), os.getcwd()
    return str(full.relative_to(here) if full.is_relative_to(here) else full)
