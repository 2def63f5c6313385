"""The XML files under the paths that a user names."""

import os
import re
import stat
from collections.abc import Iterable, Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import PurePath
from typing import NamedTuple

from treempc.errors import quoted, warn
from treempc.io.archives import SUFFIX
from treempc.xml.loader import Loader

EXTENSIONS = (
    *(".xml", ".xsd", ".xsl", ".xslt", ".svg", ".xhtml", ".rng", ".sch", ".wsdl", ".xpl"),
    *(".atom", ".rss", ".rdf", ".opml", ".gpx", ".kml", ".graphml", ".mathml", ".dita", ".ditamap"),
    *(".xlf", ".xliff", ".tmx", ".opf", ".ncx", ".xaml", ".resx", ".csproj", ".vbproj", ".vcxproj"),
)


CASUAL_EXTENSIONS = (
    *(".config", ".fsproj", ".inx", ".lpi", ".mscx", ".musicxml", ".plist", ".pom", ".props"),
    *(".pyproj", ".slnx", ".targets", ".urdf", ".wixproj", ".wxi", ".wxl", ".wxs", ".xacro"),
    *(".xcscheme", ".xcworkspacedata", ".yin", ".zcml"),
)
"""Files that are not always XML, and seldom what a call means to validate."""

_MARKUP = (".html", ".htm", ".md", ".mdx", ".vue", ".svelte", ".php", ".erb", ".jinja", ".j2")
_LIKE_XML = re.compile(
    rb"<\?xml\s|<(?!html|!doctype html)(?:!DOCTYPE\s|[a-z_][-.:\w]*[\s/>])", re.I
)
_BEFORE_TEXT = b"\xef\xbb\xbf\xfe\xff \t\r\n"  # byte order marks and blanks


class Found(NamedTuple):
    path: str
    size: int = 0
    """0 for anything but a regular file that may be read."""
    failure: str = ""
    """Why it must not or cannot be read."""
    is_casual: bool = False
    """Whether it is checked for well-formedness only."""

    @property
    def is_folder(self) -> bool:
        return not self.size and os.path.isdir(self.path)


def as_named(paths: Iterable[str]) -> list[Found]:
    return [Found(path, 0 if path == "-" else _size(path)) for path in paths]


def find_files(
    named: Iterable[Found], exclude: Sequence[str], extensions: Sequence[str], loader: Loader
) -> list[Found]:
    """Files as they are named, and the contents of folders in order of their names."""
    search, found = _Search(exclude, extensions, loader), list[Found]()
    for file in named:
        path, size = file.path, file.size
        if path == "-":
            found.append(file)
        elif file.is_folder:
            found += search.walk(path)
        elif not _excluded(path, search.patterns, walked=False):
            # What such a link leads to is checked unseen, unless it might never end.
            if not size and not os.path.isfile(path) and (why := link_objection(path, loader)):
                found.append(Found(path, failure=f"cannot follow the symlink {path}: {why}"))
            else:
                found.append(file)
    if skipped := search.skipped:
        files = "1 file that begins" if len(skipped) == 1 else f"{len(skipped):,} files that begin"
        extension = os.path.splitext(skipped[0])[1]
        remedy = f"--extension {extension[1:]}" if extension else "naming it"
        message = f"skipped {files} like XML, such as {quoted(skipped[0], 200)}"
        warn(f"{message}, which {remedy} would check")
    return found


def link_objection(path: str, loader: Loader) -> str:
    """Why a file that was named is a symlink whose text is not for showing, or ""."""
    is_stream = os.path.abspath(path).startswith(("/dev/fd/", "/dev/stdin", "/proc/self/fd/"))
    if not os.path.islink(path) or is_stream:
        return ""
    return loader.for_document(path).objection(path)


class _Search:
    def __init__(self, exclude: Sequence[str], extensions: Sequence[str], loader: Loader) -> None:
        self.patterns, self.loader = [_pattern(glob) for glob in exclude], loader
        self.extensions = (*EXTENSIONS, *("." + each.lstrip("*.").lower() for each in extensions))
        self.skipped: list[str] = []

    def walk(self, top: str) -> Iterator[Found]:
        # Symlinked folders wait until the end, so that each file is met under its real name if any.
        waiting, linked, seen = [top], list[str](), set()
        while waiting or linked:
            folder = waiting.pop() if waiting else linked.pop(0)
            if (real := os.path.realpath(folder)) in seen:
                continue
            seen.add(real)
            try:
                with os.scandir(folder) as listing:
                    entries = sorted(listing, key=lambda entry: entry.name)
            except OSError as error:
                yield Found(folder, failure=f"cannot open {folder}: {error.strerror}")
                continue
            below: list[str] = []
            for entry in entries:
                path, link = entry.path.removeprefix("./" * (top == ".")), entry.is_symlink()
                is_folder = os.path.isdir(path) if link else entry.is_dir()
                if _excluded(path, self.patterns, walked=True):
                    continue
                hidden = entry.name.startswith(".")
                objection = self.loader.objection(path, folder=is_folder) if hidden or link else ""
                if hidden and objection:
                    continue
                if not is_folder:
                    yield from self._file(path, objection)
                elif objection:
                    warn(f"skipping the symlink {path}: {objection}")
                else:
                    (linked if link else below).append(path)
            waiting += reversed(below)

    def _file(self, path: str, objection: str) -> Iterator[Found]:
        name = SUFFIX.sub("", path).lower()
        if name.endswith(self.extensions):
            if objection:
                yield Found(path, failure=f"cannot follow the symlink {path}: {objection}")
            elif (size := _size(path)) or os.path.isfile(path):
                yield Found(path, size)
            else:
                yield Found(path, failure=f"cannot open {path}: it is not a regular file")
        elif not objection and (size := _size(path)):
            head = _head(path)
            if name.endswith(CASUAL_EXTENSIONS):
                if head.startswith(b"<"):
                    yield Found(path, size, is_casual=True)
            elif _LIKE_XML.match(head) and (head[1] == ord("?") or not name.endswith(_MARKUP)):
                self.skipped.append(path)


def _size(path: str) -> int:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return 0
    return status.st_size if stat.S_ISREG(status.st_mode) else 0


def _head(path: str) -> bytes:
    """The first few characters, as ASCII would have them in any of Unicode's encodings."""
    try:
        with open(path, "rb", buffering=0) as file:
            return file.read(1024).replace(b"\0", b"").lstrip(_BEFORE_TEXT)
    except OSError:
        return b""


def _pattern(glob: str) -> str:
    return PurePath(glob).as_posix().removeprefix("**/")


def _excluded(path: str, patterns: Sequence[str], walked: bool) -> bool:
    """Whether a pattern matches the end of the path or, unless a walk tested them, of a folder."""
    if not patterns:
        return False
    parts = PurePath(path).parts
    runs = (
        PurePath(*parts[start:stop]).as_posix()
        for stop in range(len(parts) if walked else 1, len(parts) + 1)
        for start in range(stop)
    )
    # `a/**/b` also stands for `a/b`.
    every = {*patterns, *(pattern.replace("/**/", "/") for pattern in patterns)}
    return any(fnmatchcase(run, pattern) for run in runs for pattern in every)
