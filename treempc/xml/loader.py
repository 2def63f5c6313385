"""The one door to every file that a document asks for. It never leads to the network."""

import os
import stat
from collections.abc import Iterable, Set
from copy import copy
from pathlib import PurePath
from urllib.parse import urljoin

from treempc.errors import TreempcError, quoted
from treempc.io.source import Source
from treempc.xml.catalogs import Catalogs, address_of, local_path

SYSTEM_CATALOG = "/etc/xml/catalog"


class Refused(TreempcError):
    """A file is missing or out of bounds. The message says why, and what would allow it."""


class Missing(Refused):
    """The file might be read, but is not there."""


class Loader:
    """Reads regular files under the working directory, `folders` and the catalogs' targets.

    Hidden files and folders below those are refused, and only the links in a catalog's folders
    may lead elsewhere. Each of `allow` is one more place, in which hidden files may be read too.
    Each of the `named` files may be read, and what lies beside it may refer to the rest of its
    folder.
    """

    def __init__(
        self,
        folders: Iterable[str] = (),
        catalogs: Catalogs | None = None,
        allow: Iterable[str] = (),
        named: Iterable[str] = (),
    ) -> None:
        self.catalogs, folders = catalogs or Catalogs(), tuple(folders)
        self._allow = frozenset(map(_real, allow))
        self._places = self._allow | set(map(_real, (".", *folders, *self.catalogs.folders())))
        self._named = {_real(path): _real(os.path.dirname(path)) for path in named}
        # Whoever writes the documents can plant links among them. So a catalog vouches for the
        # links there only if it lies there too, in which case they could as well have edited it.
        theirs = set(map(_real, (".", *folders)))
        if any(_is_under(_real(path), theirs) for path in self.catalogs.files()):
            theirs = set()
        self._vouched = {
            PurePath(folder)
            for folder in self.catalogs.folders()
            if not _is_under(_real(folder), theirs)
        }
        self._theirs = theirs
        # Each document of a folder asks for the same few dozen files of its DTD.
        self._by_folder: dict[str, Loader] = {}
        self._permitted: dict[tuple[str | None, ...], tuple[str, str]] = {}

    def for_document(self, path: str) -> "Loader":
        """This loader, with the document's own folder allowed as well."""
        if (folder := os.path.dirname(path)) not in self._by_folder:
            loader = copy(self)
            loader._places = self._places | {_real(folder)}
            loader._by_folder, loader._permitted = {}, {}
            self._by_folder[folder] = loader
        return self._by_folder[folder]

    def load(self, public: str | None, system: str | None, base: str | None) -> Source:
        """The file behind an external identifier. `base` is the path of the file that holds it."""
        if (public, system, base) not in self._permitted:
            path = self.locate(public, system, base)
            # The place is judged first, so that nobody learns which files exist elsewhere.
            if not self._is_vouched_for(path) and (objection := self.objection(path, base)):
                raise Refused(f"cannot load {quoted(short_name(path), 200)}: {objection}")
            self._permitted[public, system, base] = path, short_name(path)
        return _opened(*self._permitted[public, system, base])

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
                f" map it to a local copy with --catalog{self._suggestion(public)}"
            )
        return path

    def _suggestion(self, public: str | None) -> str:
        is_untried = SYSTEM_CATALOG not in self.catalogs.files()
        return f" {SYSTEM_CATALOG}, or another" * bool(
            public and is_untried and os.path.isfile(SYSTEM_CATALOG)
        )

    def objection(self, path: str, base: str | None = None, folder: bool = False) -> str:
        """Why a file or folder is out of bounds once symlinks are resolved, or ""."""
        real, places = _real(path), self._places
        if real in self._named or (not folder and real.parent in self._allow):
            return ""
        if base is not None and self._named:
            referrer = _real(os.path.dirname(base))
            places |= {place for place in self._named.values() if referrer.is_relative_to(place)}
        if _is_under(real, places):
            return ""
        inside = not places.isdisjoint(real.parents)
        cause = "is hidden, or in a hidden folder" if inside else "lies outside the allowed folders"
        remedy = short_name(str(real if folder else real.parent))
        return f"it {cause}; --allow {quoted(remedy, 200)} would permit it"

    def allows(self, path: str) -> bool:
        return self._is_vouched_for(path) or not self.objection(path)

    def _is_vouched_for(self, path: str) -> bool:
        """Whether it lies in a catalog's folders as it is written, wherever links there lead."""
        written = PurePath(os.path.abspath(path))
        return _is_under(written, self._vouched) and not _is_under(written, self._theirs)


def _opened(path: str, name: str) -> Source:
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            raise Refused(f"cannot load {quoted(name, 200)}: it is not a regular file")
        os.close(os.open(path, os.O_RDONLY))
    except OSError as error:
        kind = Missing if isinstance(error, FileNotFoundError) else Refused
        raise kind(f"cannot load {quoted(name, 200)}: {error.strerror}") from None
    return Source(name, status.st_size, path)


def _is_under(path: PurePath, places: Set[PurePath]) -> bool:
    """Whether it lies in one of the places, with nothing hidden on the way."""
    for step in (path, *path.parents) if places else ():
        if step in places:
            return True
        if step.name.startswith("."):
            break
    return False


def rebased(location: str, bases: Iterable[str]) -> str:
    """A location under some values of `xml:base`, the innermost first. It may stay relative."""
    for base in filter(None, bases):
        if ":" in base or ":" in location or location.startswith("/"):
            try:
                location = urljoin(base, location)
            except ValueError:
                raise Refused("xml:base is not a well-formed address") from None
        else:
            location = base[: base.rfind("/") + 1] + location  # `urljoin` would drop a first `..`
    return location


def _real(path: str) -> PurePath:
    return PurePath(os.path.realpath(path))


def short_name(path: str) -> str:
    """Relative to the working directory, if it lies below it."""
    full, here = PurePath(os.path.abspath(path)), os.getcwd()
    return str(full.relative_to(here) if full.is_relative_to(here) else full)
