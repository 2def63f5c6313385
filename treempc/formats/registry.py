"""The formats, one a line. A format's modules are imported when it is first used."""

from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple

from treempc.formats.options import OF_EVERY_FORMAT, Written
from treempc.options import Option

ENCODING = Option[str | None]("encoding", "The input's encoding, such as cp932.", metavar="NAME")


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
    hints: str = ""
    """Extensions that decide only if the content fits."""


_TABLE = Format(None, "table.writer", holds="values labels columns")

FORMATS = {
    "edges": Format("edges.reader", "edges.writer", "edges", holds="values"),
    "table": Format("table.reader", extensions="csv tsv parquet", decodes=True),
    "json": Format("json.reader", "json.writer", "json", holds="values labels columns"),
    "parents": Format("parents", "parents", "parents"),
    "bfs": Format("bfs", "bfs", "bfs"),
    "dfs": Format("dfs", "dfs", "dfs"),
    "parens": Format("parens", "parens", "parens"),
    "xml": Format("xml.reader", "xml.writer", "xml", holds="values labels columns", decodes=True),
    "sexpr": Format("sexpr", "sexpr", "sexpr", holds="labels"),
    "newick": Format(
        "newick.reader",
        "newick.writer",
        "nwk newick tree",
        "values labels columns",
        hints="tre nw nhx treefile",
    ),
    "infix": Format("infix", extensions="expr"),
    "ncbi": Format("ncbi", extensions="dmp"),
    "paths": Format("listings.paths"),
    "du": Format("listings.du"),
    "folded": Format("listings.folded", hints="folded collapsed"),
    "outline": Format("outline", hints="outline"),
    "kraken": Format("kraken", hints="kreport kreport2"),
    "swc": Format("swc", hints="swc"),
    "wcnf": Format("wcnf.reader", extensions="wcnf cnf"),
    "uai": Format("uai.reader", extensions="uai"),
    "nexus": Format("nexus.reader", hints="nex nexus"),
    "phyloxml": Format("phyloxml.reader", decodes=True, hints="phyloxml"),
    "treebank": Format("treebank", hints="ptb mrg penn"),
    "csv": _TABLE,
    "tsv": _TABLE,
    "parquet": _TABLE,
    "dot": Format(None, "dot", holds="values labels"),
}

READABLE = tuple(name for name, format in FORMATS.items() if format.reader)
WRITABLE = tuple(name for name, format in FORMATS.items() if format.writer)
EXTENSIONS = {each: name for name, format in FORMATS.items() for each in format.extensions.split()}
HINTS = {each: name for name, format in FORMATS.items() for each in format.hints.split()}


def reader(format: str) -> ModuleType:
    return import_module(f"treempc.formats.{FORMATS[format].reader}")


def writer(format: str) -> Callable[..., Written]:
    """The function that writes a tree in this format."""
    write = import_module(f"treempc.formats.{FORMATS[format].writer}").write
    return partial(write, format=format) if FORMATS[format] is _TABLE else write


def heeded(format: str) -> tuple[Option[Any], ...]:
    """The options that a format's reader itself heeds."""
    return getattr(reader(format), "OPTIONS", ())


def declared_options() -> Iterator[Option[Any]]:
    """What the formats declare, some more than once. Each format is imported as it is reached."""
    yield from (*OF_EVERY_FORMAT, ENCODING)
    for format in READABLE:
        yield from heeded(format)
