"""The course of a command that reads a tree: open the outputs, read, work, save the figures."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from treempc import formats, mpc
from treempc.cli.progress import BAR
from treempc.cli.rounds_table import show_rounds
from treempc.cli.screen import Outputs
from treempc.formats.output.summary import figures, json_line
from treempc.io.source import Source
from treempc.mpc.allocator import keep_freed_columns
from treempc.tree import Tree

if TYPE_CHECKING:
    from treempc.tree.saved import Saved


@contextmanager
def input_tree(
    outputs: Outputs,
    *,
    file: str | None,
    source_format: str | None,
    backend: str | None,
    scheduler: str | None,
    delta: float,
    jobs: int | None,
    stats: str | None,
    clustering: str | None = None,
    **reading: Any,
) -> Iterator[Tree]:
    """The tree and the backend that `options.on_a_tree` and the formats' options describe."""
    stats_file = None if stats is None else outputs.open(stats)
    file = "-" if file is None else file
    saved = None if clustering is None else _saved(clustering, delta)
    delta = delta if saved is None else saved.delta
    keep_freed_columns()
    with mpc.open_backend(backend, delta, jobs, scheduler) as machines:
        machines.on_phase, machines.on_report = BAR.enter, BAR.report
        with machines.phase("parse"):
            source = formats.open_input(file)
        tree = formats.read_tree(source, machines, formats.ReadOptions(source_format, **reading))
        if saved is not None:
            tree = saved.attached(tree)
        yield tree
        show_rounds(machines.stats())
        if stats_file is not None:
            stats_file.write([json_line(figures(tree), indent=2)])


def _saved(path: str, delta: float) -> "Saved":
    from treempc.tree.saved import Saved

    asked = click.get_current_context().get_parameter_source("delta")
    return Saved.open(Source.open(path), None if asked is ParameterSource.DEFAULT else delta)
