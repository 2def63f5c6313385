"""The formats, one a line. A format's modules are imported when it is first used."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import NamedTuple

from treempc.formats.options import Written


class Format(NamedTuple):
    reader: str | None
    """The module here that has `read`. It may declare `OPTIONS`, and a `NODE_MARK` to count."""
    writer: str | None = None
    """The module that has `write`."""
    extensions: str = ""
    holds: str = ""
    """Which of "values", "labels" and "columns" the writer keeps."""
    decodes: bool = False
    """Whether the reader finds the encoding itself. All others are given UTF-8."""
    options: tuple[str, ...] = ()


_ROWS = ("id", "parent", "value", "path", "separator", "label")
_TABLE = Format(None, "table.writer", holds="values labels columns")

FORMATS = {
    "edges": Format(
        "edges.reader",
        "edges.writer",
        "edges",
        holds="values",
        options=("parent_first", "undirected", "delimiter"),
    ),
    "parents": Format("parents", "parents", "parents", options=("base",)),
    "bfs": Format("bfs", "bfs", "bfs", options=("base",)),
    "dfs": Format("dfs", "dfs", "dfs", options=("base",)),
    "parens": Format("parens", "parens", "parens"),
    "xml": Format("xml", "xml", "xml", holds="values labels", decodes=True, options=("value",)),
    "sexpr": Format("sexpr", "sexpr", "sexpr", holds="labels"),
    "newick": Format("newick.reader", "newick.writer", "nwk newick tree", holds="values labels"),
    "infix": Format("infix", extensions="expr"),
    "ncbi": Format("ncbi", extensions="dmp", options=("value",)),
    "wcnf": Format("wcnf.reader", extensions="wcnf cnf", options=("undirected",)),
    "uai": Format("uai.reader", extensions="uai", options=("undirected",)),
    "table": Format(
        "table.reader", extensions="csv tsv parquet", decodes=True, options=(*_ROWS, "delimiter")
    ),
    "json": Format("json.reader", "json.writer", "json", holds="values labels", options=_ROWS),
    "csv": _TABLE,
    "tsv": _TABLE,
    "parquet": _TABLE,
    "dot": Format(None, "dot", holds="values labels"),
}

READABLE = tuple(name for name, format in FORMATS.items() if format.reader)
WRITABLE = tuple(name for name, format in FORMATS.items() if format.writer)
EXTENSIONS = {each: name for name, format in FORMATS.items() for each in format.extensions.split()}


def reader(format: str) -> ModuleType:
    return import_module(f"treempc.formats.{FORMATS[format].reader}")


def writer(format: str) -> Callable[..., Written]:
    """The function that writes a tree in this format."""
    write = import_module(f"treempc.formats.{FORMATS[format].writer}").write
    return partial(write, format=format) if FORMATS[format] is _TABLE else write
