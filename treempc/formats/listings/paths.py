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

_ESCAPE = rb'\\(?:[abtnvfr"\\]|[0-3][0-7]{2})'
_GIT_QUOTED = re.compile(rb'"(?![A-Za-z]:\\)(?:[^"\\\n]*+%b)++[^"\\\n]*+"' % _ESCAPE)


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    records = lines.records(source, backend, ["path"], _split, lines.after_comments(source))
    return path_tree(records, ["path"], with_separator(source, options))


def with_separator(source: Source, options: ReadOptions) -> ReadOptions:
    """Unless one is given it is `/`, or the backslash in a listing that has only those."""
    head = source.read(0, 1 << 16)
    is_windows = b"\\" in head and b"/" not in head and not _GIT_QUOTED.search(head)
    return options.but(**{"separator": "\\" if is_windows else "/"} | options.given)


def _split(found: lines.Lines) -> dict[str, Text]:
    paths = Text.cut(found.buffer, found.starts, found.stops)
    return {"path": _unquoted(paths, np.flatnonzero(found.buffer[found.starts] == ord('"')))}


def _unquoted(paths: Text, rows: Array) -> Text:
    if not len(rows):
        return paths
    plain = [_without_quotes(line.encode()) for line in paths[rows].tolist()]
    index = np.arange(len(paths))
    index[rows] = len(paths) + np.arange(len(rows))
    spelt = Text.of(line.decode(errors="backslashreplace") for line in plain)
    return Text.concatenate([paths, spelt])[index]


def _without_quotes(line: bytes) -> bytes:
    """Git writes an unusual path as a C string, such as `"caf\\303\\251"`. Others only quote it."""
    if _GIT_QUOTED.fullmatch(line):
        return codecs.escape_decode(line[1:-1])[0]
    return line[1:-1] if re.fullmatch(rb'"[^"]+"', line) else line
