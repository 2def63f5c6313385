"""`treempc show`: draw the top of a tree, with a task's result if asked."""

from typing import Any

import click

from treempc import mpc, tasks
from treempc.cli import options
from treempc.cli.command import Names, option
from treempc.cli.declared import Solving
from treempc.cli.rows import fields_of
from treempc.cli.run import input_tree
from treempc.cli.screen import Outputs, colour_is_welcome
from treempc.errors import UsageError
from treempc.formats.output.outline import Cut, as_cells, outline
from treempc.formats.output.results import Field, node_fields
from treempc.options import named
from treempc.tasks import several
from treempc.tasks.result import Result
from treempc.tree import Tree
from treempc.tree.values import row_values

EXAMPLES = """\b
Examples:
  treempc show staff.csv
  treempc show shop.xml --value @price --task subtree-sum --depth 2
  treempc generate binary 15 --values | treempc show --task maxis
"""

_CHILDREN = 10


@click.command(cls=Solving, epilog=EXAMPLES)
@option(
    "Output",
    "--depth",
    type=click.IntRange(0, 1000),
    default=12,
    show_default=True,
    metavar="D",
    help="The most levels to draw below a root.",
)
@option(
    "Output",
    "--children",
    type=click.IntRange(1, 100_000),
    metavar="N",
    help=f"The most children of one node to draw; by default {_CHILDREN}, or all if the tree fits.",
)
@option(
    "Output",
    "--lines",
    type=click.IntRange(2, 100_000),
    default=50,
    show_default=True,
    metavar="N",
    help="The most lines to draw; higher levels come first.",
)
@option(
    "Options",
    "--task",
    type=Names("task", tasks.ON_TREES),
    metavar="TASK",
    help="Put this task's result beside each node.",
)
@options.on_a_tree
def show(
    depth: int,
    children: int | None,
    lines: int,
    task: list[str] | None,
    output: str,
    own: dict[str, Any],
    **given: Any,
) -> None:
    """Draw the tree in FILE, or on standard input, and say how much is hidden where.

    A line reads 'label #id = value', followed by the task's columns.
    """
    from treempc.cli.drawing import draw

    if task is not None:
        several.check(task, own)
        given["prefer"] = tasks.definition(task[0]).prefers
    elif own:
        raise UsageError(f"{named(next(iter(own)), tasks.declared_options()).flag} needs --task")
    with Outputs() as outputs:
        out = outputs.open(output)
        with input_tree(outputs, **given) as tree:
            fields = node_fields(tree.ids, tree.labels)
            if (values := row_values(tree)) is not None:
                fields["given"] = Field(values)
            if task is not None:
                fields |= _by_node(
                    tree, several.side_by_side(several.solve(task, tree, **own), tree)
                )
            cut = Cut(depth, children or (lines if len(tree) <= lines else _CHILDREN), lines)
            with tree.backend.phase("solve"):
                top = outline(tree, fields, cut)
            with tree.backend.phase("write"):
                out.write([draw(top, out.encoding, out.is_terminal() and colour_is_welcome())])


def _by_node(tree: Tree, result: Result) -> dict[str, Field]:
    """A model's result has a row per variable, and so none for a clause or a factor."""
    if not result.by_node:
        raise UsageError("this task's rows are not nodes, so they cannot be drawn; use solve")
    fields = fields_of(result)
    if result.ids is None:
        return fields
    variables = len(result.ids)
    numbers, _ = mpc.number(mpc.concat(result.ids, tree.ids))
    row = mpc.window(numbers, variables, len(numbers))
    row = mpc.where(row < variables, row, -1)
    return {
        name: Field(mpc.lookup(mpc.map(as_cells, *field), row, missing=""))
        for name, field in fields.items()
    }
