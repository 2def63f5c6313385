"""The options that the commands on trees share. Those of formats and tasks come by `declared`."""

from collections.abc import Callable
from typing import Any

import click

from treempc import formats
from treempc.cli.command import PATH, Callback, Name, file, option, together
from treempc.cli.run_options import machines, output


def target_format(**more: Any) -> Callable[[Callback], Callback]:
    return option(
        "Output",
        "--to",
        type=Name("output format", formats.WRITABLE),
        metavar="FORMAT",
        help=f"The format to write: {', '.join(formats.WRITABLE)}.",
        **more,
    )


on_a_tree = together(
    click.argument("file", required=False, type=PATH),
    option(
        "Input",
        "--from",
        "source_format",
        type=Name("input format", formats.READABLE),
        metavar="FORMAT",
        help=f"The input's format: {', '.join(formats.READABLE)}. "
        "By default it is taken from the extension, else from the content.",
    ),
    file("Input", "--clustering", help="Reuse a clustering saved by 'cluster --save'."),
    output,
    machines,
)
