"""`treempc info`: a tree's size and shape."""

from typing import Any

import click
import numpy as np

from treempc import mpc, tasks
from treempc.cli import options
from treempc.cli.command import Name, option
from treempc.cli.declared import Reading
from treempc.cli.errors import printable
from treempc.cli.run import input_tree
from treempc.cli.screen import Outputs
from treempc.errors import quoted
from treempc.formats.output.summary import json_line
from treempc.mpc import Column
from treempc.tree import Tree
from treempc.tree.values import is_given, row_values

EXAMPLES = """\b
Examples:
  treempc info staff.csv
  treempc info nodes.dmp --format json
"""


@click.command(cls=Reading, epilog=EXAMPLES)
@option(
    "Output",
    "--format",
    "style",
    type=Name("result format", ("text", "json")),
    default="text",
    show_default=True,
    help="A summary to read, or one JSON object.",
)
@options.on_a_tree
def info(style: str, output: str, **given: Any) -> None:
    """Print the size and shape of the tree in FILE, or on standard input.

    The height counts the edges from a root down to the deepest node.
    """
    with Outputs() as outputs:
        out = outputs.open(output)
        with input_tree(outputs, **given) as tree:
            with tree.backend.phase("solve"):
                facts, examples = _measure(tree)
            if style == "json":
                out.write([json_line(facts)])
            else:
                out.write([_summary(facts, examples).encode(out.encoding, "backslashreplace")])


def _measure(tree: Tree) -> tuple[dict[str, Any], dict[str, str]]:
    """The figures, and for some of them a node to look at."""
    depths = tasks.solve("depth", tree)
    degree = mpc.histogram(tree.parent, len(tree))
    facts = {
        "format": tree.format,
        "nodes": len(tree),
        "roots": len(tree.clustering.roots),
        "leaves": mpc.count(degree == 0),
        "height": depths.value,
        "max_children": mpc.total(np.maximum, degree),
        "labels": _filled(tree.labels),
        "values": _filled(row_values(tree)),
    }

    def first(mask: Column) -> str:
        return quoted(mpc.row(tree.ids, mpc.first(mask) or 0))

    return facts, {
        "roots": first(tree.parent < 0) + ", ..." * (facts["roots"] > 1),
        "height": "down to " + first(depths.columns["depth"] == depths.value),
        "max_children": "at " + first(degree == facts["max_children"]),
    }


def _filled(column: Column | None) -> int:
    if column is None:
        return 0
    return mpc.count(mpc.map(is_given, column)) if column.is_text else len(column)


def _summary(facts: dict[str, Any], examples: dict[str, str]) -> str:
    cells = {name: fact if name == "format" else f"{fact:,}" for name, fact in facts.items()}
    width = max(map(len, cells.values()))
    lines = (
        f"{name.replace('_', ' '):<12}  {cell:>{width}}  {examples.get(name, '')}"
        for name, cell in cells.items()
    )
    return "".join(printable(line.rstrip()) + "\n" for line in lines)
