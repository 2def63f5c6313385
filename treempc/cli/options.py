"""The options that several commands share. Those that `check` needs too are in `run_options`."""

from collections.abc import Callable
from typing import Any

import click

from treempc import formats
from treempc.cli.run_options import Command, Name, file, machines, output, together
from treempc.tree.orientation import ROOTINGS

__all__ = ["Name", "clustering", "file", "id_map", "machines", "output", "reading", "target_format"]


def target_format(**more: Any) -> Callable[[Command], Command]:
    return click.option(
        "--to",
        type=Name("output format", formats.WRITABLE),
        metavar="FORMAT",
        help=f"The format to write: {', '.join(formats.WRITABLE)}.",
        **more,
    )


id_map = file("--id-map", help="Save each node's old and new id, tab-separated, with a header.")

clustering = file("--clustering", help="Reuse a clustering saved by 'cluster --save'.")

of_tasks = together(
    click.option(
        "--mod", type=int, metavar="K", help="The modulus for count-matchings and evaluate."
    ),
    file("--rules", help="The rules for lcl, in Round Eliminator's notation."),
    file("--evidence", help="A UAI evidence file for marginals."),
)

# Apart from FILE and --from, each is named after the field of `ReadOptions` that it fills.
reading = together(
    click.argument("file", required=False, type=click.Path(readable=False)),
    click.option(
        "--from",
        "source_format",
        type=Name("input format", formats.READABLE),
        metavar="FORMAT",
        help=f"The input's format: {', '.join(formats.READABLE)}. "
        "By default it is taken from the extension, else from the content.",
    ),
    click.option("--undirected", is_flag=True, help="Edges have no direction."),
    click.option("--root", metavar="ID", help="Root or re-root the tree at this node."),
    click.option(
        "--rooting",
        type=Name("rooting", ROOTINGS),
        default="euler",
        show_default=True,
        help="How to root undirected edges: 'euler' is faster; 'logd' takes O(log D) rounds.",
    ),
    click.option("--parent-first", is_flag=True, help="Rows are 'parent child'."),
    click.option(
        "--base", type=click.IntRange(0, 1), metavar="0|1", help="The first id in a parent array."
    ),
    click.option("--id", metavar="COL", help="The column or JSON key that holds the ids."),
    click.option("--parent", metavar="COL", help="The column or JSON key that holds the parents."),
    click.option("--path", metavar="COL", help="The column or JSON key that holds paths."),
    click.option("--separator", metavar="S", help="What separates the parts of a path."),
    click.option("--label", metavar="COL", help="The column or JSON key that holds the labels."),
    click.option("--delimiter", metavar="C", help="What splits a row, such as ';' or 'tab'."),
    click.option("--decimal-comma", is_flag=True, help="A value such as 1,234 is a fraction."),
    click.option(
        "--value",
        metavar="NAME",
        help="What holds the values: a column, a JSON key, an XML @attribute, or XML text.",
    ),
    file("--values", help="Values from a file: rows 'node value', or one a line in node order."),
    click.option("--no-values", is_flag=True, help="Ignore the input's values: each counts as 1."),
)
