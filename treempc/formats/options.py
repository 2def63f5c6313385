"""What goes into a reader beside the input, and what comes out of a writer."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from treempc.io.chunks import Chunk
from treempc.io.source import Source
from treempc.mpc import Column


@dataclass(frozen=True)
class ReadOptions:
    """The command line's options of the same names. `format` is `--from`."""

    format: str | None = None
    undirected: bool = False
    root: str | None = None
    rooting: str = "euler"
    parent_first: bool = False
    value: str | None = None
    values: str | Source | None = None
    no_values: bool = False
    base: int | None = None
    id: str | None = None
    parent: str | None = None
    path: str | None = None
    separator: str | None = None
    label: str | None = None
    delimiter: str | None = None
    decimal_comma: bool = False
    prefer: str | None = None
    """The task's own format, which is assumed or tried first where the extension names none."""


class Written(NamedTuple):
    """A tree in some format."""

    chunks: Iterator[Chunk]
    new_ids: Column | None = None
    """Each node's id in the output, in node order, if the format renumbers."""
