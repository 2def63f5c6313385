"""The XML files under the paths that a user names."""

import os
from collections.abc import Iterable, Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import PurePath
from typing import NamedTuple
from warnings import warn

from treempc.errors import InputWarning
from treempc.io.archives import SUFFIX
from treempc.xml.loader import Loader

EXTENSIONS = (
    *(".xml", ".xsd", ".xsl", ".xslt", ".svg", ".xhtml", ".rng", ".sch", ".wsdl", ".xpl"),
    *(".atom", ".rss", ".rdf", ".opml", ".gpx", ".kml", ".graphml", ".mathml", ".dita", ".ditamap"),
    *(".xlf", ".xliff", ".tmx", ".opf", ".ncx", ".xaml", ".resx", ".csproj", ".vbproj", ".vcxproj"),
)


class Found(NamedTuple):
    path: str
    failure: str = ""
    """Why it must not or cannot be read."""


def find_files(paths: Iterable[str], exclude: Sequence[str], loader: Loader) -> Iterator[Found]:
    """Files as they are named, and the contents of folders in order of their names."""
    patterns = [_pattern(glob) for glob in exclude]
    for path in paths:
        if path == "-":
            yield Found(path)
        elif os.path.isdir(path):
            yield from _walk(path, patterns, loader)
        elif not _excluded(path, patterns, walked=False):
            yield Found(path)


def _walk(top: str, patterns: Sequence[str], loader: Loader) -> Iterator[Found]:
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
            yield Found(folder, f"cannot open {folder}: {error.strerror}")
            continue
        below: list[str] = []
        for entry in entries:
            path, link = entry.path.removeprefix("./" * (top == ".")), entry.is_symlink()
            inner = os.path.isdir(path) if link else entry.is_dir()
            if not (inner or SUFFIX.sub("", entry.name).lower().endswith(EXTENSIONS)):
                continue
            if _excluded(path, patterns, walked=True):
                continue
            hidden = entry.name.startswith(".")
            objection = loader.objection(path, folder=inner) if hidden or link else ""
            if hidden and objection:
                continue
            if inner and objection:
                warn(f"skipping the symlink {path}: {objection}", InputWarning, stacklevel=2)
            elif inner:
                (linked if link else below).append(path)
            elif objection:
                yield Found(path, f"cannot follow the symlink {path}: {objection}")
            elif os.path.isfile(path) if link else entry.is_file():
                yield Found(path)
            else:
                yield Found(path, f"cannot open {path}: it is not a regular file")
        waiting += reversed(below)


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
