"""`treempc tasks`: list the tasks."""

from collections.abc import Iterator

import click

from treempc.cli.screen import Outputs
from treempc.tasks import FAMILIES, TASKS


@click.command()
def tasks() -> None:
    """List the tasks that 'treempc solve' runs, by family.

    In a pipe there are no headings: each line is a task, and ends with its family.
    """
    with Outputs() as outputs:
        out = outputs.open("-")
        out.write(f"{line}\n".encode() for line in _lines(out.is_terminal()))


def _lines(headings: bool) -> Iterator[str]:
    width = max(map(len, TASKS))
    widest = max(len(entry.summary) for entry in TASKS.values())
    for family, members in FAMILIES.items():
        lines = [f"{name:{width}}  {entry.summary:{widest}}" for name, entry in members.items()]
        if headings:
            yield from [f"{family}:", *(f"  {line}".rstrip() for line in lines), ""]
        else:
            yield from (f"{line}  [{family}]" for line in lines)
    if headings:
        yield "'treempc solve TASK --help' defines a task."
