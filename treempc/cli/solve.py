"""`treempc solve`: run a task on a tree."""

from typing import Any

import click

from treempc import tasks
from treempc.cli import options
from treempc.cli.command import Name, option
from treempc.cli.run import input_tree
from treempc.cli.screen import Outputs
from treempc.cli.task_help import Solve
from treempc.errors import UsageError
from treempc.formats.output import results
from treempc.formats.output.display import harmless
from treempc.formats.output.summary import json_line
from treempc.formats.wcnf import dimacs
from treempc.tree.columns import kept_columns, renamed

EXAMPLES = """\b
Examples:
  treempc solve maxis tree.edges -o set.tsv
  treempc solve subtree-sum shop.xml --value @price --format csv
  cut -f1,3 nodes.dmp | treempc solve depth --summary
  treempc solve maxis tree.edges --backend simulate --delta 0.3 --stats run.json
"""


@click.command(cls=Solve, epilog=EXAMPLES)
@click.argument("task", type=Name("task", tasks.TASKS), metavar="TASK")
@option("Output", "--summary", is_flag=True, help="Print one JSON object instead of the rows.")
@option(
    "Output",
    "--format",
    "row_format",
    type=Name("result format", (*results.FORMATS, "dimacs")),
    default="tsv",
    show_default=True,
    help="How to write the rows; dimacs is for maxsat.",
)
@option(
    "Output",
    "--keep",
    multiple=True,
    metavar="COL,...",
    help="Copy these input columns into the rows.",
)
@options.on_a_tree
def solve(
    task: str,
    summary: bool,
    row_format: str,
    keep: tuple[str, ...],
    output: str,
    own: dict[str, Any],
    **given: Any,
) -> None:
    """Run TASK on the tree in FILE, or on standard input, and print a row per node.

    'treempc tasks' lists the tasks, and 'treempc solve TASK --help' defines one.
    """
    if task == "xml-validate":  # in its place, it never gets here: the group hands it to `check`
        raise UsageError("put the options after the task: treempc solve xml-validate [OPTIONS]")
    if row_format == "dimacs" and task != "maxsat":
        raise UsageError(f"--format dimacs applies to maxsat, not {task}")
    if keep and (summary or row_format == "dimacs"):
        raise UsageError("--keep adds columns to the rows, and this output has none")
    tasks.check_options(task, own)
    with Outputs() as outputs:
        out = outputs.open(output)
        if row_format == "parquet" and not summary and out.is_terminal():
            raise UsageError("Parquet is not for a terminal; name a file with -o")
        with input_tree(outputs, prefer=tasks.definition(task).prefers, **given) as tree:
            with tree.backend.phase("parse"):
                kept = kept_columns(tree, keep)
            result = tasks.solve(task, tree, **own)
            if kept and result.ids is not None:
                raise UsageError(f"--keep does not apply to {task}, whose rows are not the input's")
            ids, labels = result.names(tree)
            with tree.backend.phase("write"):
                if summary:
                    facts = {"task": task, "nodes": len(ids), "value": result.value}
                    out.write([json_line(facts)])
                elif row_format == "dimacs" and result.cost is not None:
                    out.write(dimacs.answer(result.columns["value"], result.cost))
                else:
                    rows = results.node_fields(ids, labels, result.columns, result.missing)
                    rows |= {n: results.Field(c) for n, c in renamed(kept, rows).items()}
                    out.write(harmless(results.write_rows(rows, row_format), out.is_terminal()))
