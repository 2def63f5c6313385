"""The `paths` format: a path a line, as `find` or `git ls-files` prints them."""

import codecs
import re

import numpy as np

from treempc.formats.estimate import NodeMark
from treempc.formats.options import ReadOptions
from treempc.formats.records import lines
from treempc.formats.records.options import SEPARATOR
from treempc.formats.records.paths import path_tree
from treempc.io.source import Source
from treempc.mpc import Backend, Text
from treempc.mpc.rows import Array
from treempc.tree import Tree

OPTIONS = (SEPARATOR,)
NODE_MARK = NodeMark(rb"\n[^\s]", rb"\0")

_GIT_QUOTED = re.compile(rb'"(?:[^"\\]*+\\(?:[abtnvfr"\\]|[0-3][0-7]{2}))++[^"\\]*+"')


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    records = lines.records(source, backend, ["path"], _split)
    return path_tree(records, ["path"], with_separator(source, options))


def with_separator(source: Source, options: ReadOptions) -> ReadOptions:
    """Unless one is given it is `/`, or the backslash in a listing that has only those."""
    head = source.read(0, 1 << 16)
    is_windows = b"\\" in head and b"/" not in head and b'"' not in head
    return options.but(**{"separator": "\\" if is_windows else "/"} | options.given)


def _split(found: lines.Lines) -> dict[str, Text]:
    paths = Text.cut(found.buffer, found.starts, found.stops)
    return {"path": _unquoted(paths, np.flatnonzero(found.buffer[found.starts] == ord('"')))}


def _unquoted(paths: Text, rows: Array) -> Text:
    """Git writes a path with unusual characters as a C string, such as `"caf\\303\\251/menu"`."""
    if not len(rows):
        return paths
    plain = [
        codecs.escape_decode(line[1:-1])[0] if _GIT_QUOTED.fullmatch(line) else line
        for line in map(str.encode, paths[rows].tolist())
    ]
    index = np.arange(len(paths))
    index[rows] = len(paths) + np.arange(len(rows))
    spelt = Text.of(line.decode(errors="backslashreplace") for line in plain)
    return Text.concatenate([paths, spelt])[index]
