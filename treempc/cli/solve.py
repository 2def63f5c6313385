"""`treempc solve`: run a task on a tree."""

from collections.abc import Iterable
from typing import Any

import click

from treempc import tasks
from treempc.cli import options, writing
from treempc.cli.command import Name, Names, option
from treempc.cli.rows import fields_of
from treempc.cli.run import input_tree
from treempc.cli.screen import Outputs
from treempc.cli.task_help import Solve
from treempc.errors import UsageError
from treempc.formats import keeping
from treempc.formats.output import results
from treempc.formats.output.display import harmless
from treempc.formats.output.summary import json_line
from treempc.io.chunks import Chunk
from treempc.mpc import Column
from treempc.tasks import several
from treempc.tasks.result import Result
from treempc.tree import Tree

EXAMPLES = """\b
Examples:
  treempc solve maxis tree.edges -o set.tsv
  treempc solve depth,subtree-sum staff.csv --value cost,hours --keep '*'
  treempc solve subtree-sum shop.xml --value @price --format csv
  cut -f1,3 nodes.dmp | treempc solve depth --summary
  treempc solve maxis tree.edges --backend simulate --delta 0.3 --stats run.json
"""


@click.command(cls=Solve, epilog=EXAMPLES)
@click.argument("task", type=Names("task", tasks.TASKS), metavar="TASK")
@option("Output", "--summary", is_flag=True, help="Print a line of JSON per task, and no rows.")
@option(
    "Output",
    "--format",
    "row_format",
    type=Name("result format", (*results.FORMATS, "dimacs")),
    default="tsv",
    show_default=True,
    help="How to write the rows; dimacs is for maxsat.",
)
@writing.keep
@options.on_a_tree
def solve(
    task: list[str],
    summary: bool,
    row_format: str,
    keep: tuple[str, ...],
    output: str,
    own: dict[str, Any],
    **given: Any,
) -> None:
    """Run TASK on the tree in FILE, or on standard input, and print a row per node.

    Several tasks, as in 'depth,leaves', share one reading and one clustering. 'treempc tasks' lists
    the tasks, and 'treempc solve TASK --help' defines one.
    """
    _check(task, summary, row_format, keep)
    several.check(task, own)
    if not summary:
        writing.warn_of_misfit(output, row_format, "--format chooses another")
    prefer = next(filter(None, (tasks.definition(name).prefers for name in task)), None)
    with Outputs() as outputs:
        out = outputs.open(output)
        if row_format == "parquet" and not summary and out.is_terminal():
            raise UsageError("Parquet is not for a terminal; name a file with -o")
        with input_tree(outputs, prefer=prefer, **given) as tree:
            with tree.backend.phase("parse"):
                kept = keeping.kept(tree, keep, links=True)
            runs = several.solve(task, tree, **own)
            with tree.backend.phase("write"):
                if summary:
                    out.write(json_line(run.summary(tree)) for run in runs)
                else:
                    result = several.side_by_side(runs, tree)
                    rows = _rows(tree, result, kept, row_format, keeping.ALL in keep)
                    out.write(harmless(rows, out.is_terminal()))


def _check(names: list[str], summary: bool, row_format: str, keep: tuple[str, ...]) -> None:
    if "xml-validate" in names:  # in its place, it never gets here: the group hands it to `check`
        raise UsageError("put the options after the task, which runs alone: solve xml-validate ...")
    if row_format == "dimacs" and names != ["maxsat"]:
        raise UsageError(f"--format dimacs applies to maxsat, not {','.join(names)}")
    if keep and (summary or row_format == "dimacs"):
        raise UsageError("--keep adds columns to the rows, and this output has none")
    if keep and tasks.definition(names[0]).alone:
        raise UsageError(f"--keep does not apply to {names[0]}, whose rows are not the input's")


def _rows(
    tree: Tree, result: Result, kept: dict[str, Column], format: str, reads_back: bool
) -> Iterable[Chunk]:
    if format == "dimacs" and result.cost is not None:
        from treempc.formats.wcnf import dimacs

        return dimacs.answer(result.columns["value"], result.cost)
    fields = results.node_fields(*result.names(tree)) if result.by_node else {}
    fields |= fields_of(result)
    fields |= {name: results.Field(cells) for name, cells in keeping.renamed(kept, fields).items()}
    return results.write_rows(fields, format, padding=reads_back)
