"""The `treempc` command. Each subcommand is a file here, imported only when it is called."""

import os
from importlib import import_module
from typing import Any

import click

from treempc import __version__
from treempc.cli.errors import reported
from treempc.cli.progress import BAR
from treempc.errors import unknown
from treempc.tasks import TASKS

# The summaries are kept here so that `--help` imports no command, and hence no NumPy.
COMMANDS = {
    "solve": "Run a task on a tree.",
    "convert": "Rewrite a tree in another format.",
    "extract": "Cut subtrees out of a tree, or prune it.",
    "check": "Check XML files and folders.",
    "info": "Print a tree's size and shape.",
    "show": "Draw a tree, with a task's result if asked.",
    "cluster": "Print, draw or save the hierarchical clustering.",
    "generate": "Write a test tree.",
    "tasks": "List the tasks.",
    "completion": "Print the completion script for bash, zsh or fish.",
}

EXAMPLES = """\b
Examples:
  treempc generate random 1000 --values -o tree.edges
  treempc solve maxis tree.edges --summary
  echo '((()())())' | treempc convert --to dfs

Exit status: 0 done; 1 the input is wrong, invalid or has no solution; 2 the call is wrong or a
file cannot be opened.
"""


class Commands(click.Group):
    """Finds commands by name, and reports whatever goes wrong in them."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        # treempc runs its own threads. Those that NumPy starts on import would only spin.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        return getattr(import_module(f"{__name__}.{cmd_name}"), cmd_name)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[:2] == ["solve", "xml-validate"]:
            args = ["check", *args[2:]]
        if args[0] not in COMMANDS and not ctx.resilient_parsing:
            if args[0] in TASKS:
                ctx.fail(f"{args[0]} is a task; did you mean 'treempc solve {args[0]}'?")
            ctx.fail(unknown("command", args[0], COMMANDS))
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with reported():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with reported(), BAR.running():
            return super().invoke(ctx)


@click.group(
    "treempc",
    cls=Commands,
    epilog=EXAMPLES,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, "-V", "--version", message="treempc %(version)s")
def main() -> None:
    """Parse, convert and solve problems on large trees with massively parallel algorithms."""
