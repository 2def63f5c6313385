"""The `folded` format: the stacks of a flame graph, as rows `main;parse 10`."""

from dataclasses import replace

from treempc import mpc
from treempc.errors import warn
from treempc.formats.options import ReadOptions
from treempc.formats.records import lines
from treempc.formats.records.options import SEPARATOR
from treempc.formats.records.paths import path_tree
from treempc.io.source import Source
from treempc.mpc import Backend, Text
from treempc.mpc.rows import Array
from treempc.tree import Tree
from treempc.tree.cells import render
from treempc.tree.cells.decimals import FRACTION, parse_numbers

OPTIONS = (SEPARATOR,)


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    start = lines.after_comments(source)
    records = lines.records(source, backend, ["stack", "count"], _split, start)
    tree = path_tree(records, ["stack"], options.but(value="count", separator=_mark(options)))
    head = source.read(start, start + (1 << 16)).splitlines()[:-1]
    ends = [line.split()[-2:] for line in head if line.strip()]
    if ends and all(b"".join(end).isdigit() for end in ends):
        message = "rows end in two counts, as in a differential profile; the first joins the name"
        warn(f"{source.name}: {message}")
    return replace(tree, values=mpc.map(_zero_if_missing, tree.values))


def _mark(options: ReadOptions) -> str:
    return ";" if (given := options[SEPARATOR]) is None else given


def _zero_if_missing(counts: Text) -> Text:
    """A frame without a row of its own was never on top of the stack."""
    return render.replace(counts, counts.lengths == 0, b"0")


def _split(found: lines.Lines) -> dict[str, tuple[Array, Array] | Text]:
    expected = "a stack, a blank and a count, like `main;parse 10`"
    starts, gap = found.blanks.skip(found.starts), found.blanks.stops.searchsorted(found.stops) - 1
    found.refuse(found.blanks.starts[gap] <= starts, expected)
    counts = Text.cut(found.buffer, found.blanks.stops[gap], found.stops)
    found.refuse(parse_numbers(counts)[0] > FRACTION, expected)
    return {"stack": (starts, found.blanks.starts[gap]), "count": counts}
