"""`treempc cluster`: print, draw or save the hierarchical clustering."""

from collections.abc import Iterable
from typing import Any

import click

from treempc.cli import options
from treempc.cli.command import Name, file, option
from treempc.cli.declared import Reading
from treempc.cli.run import input_tree
from treempc.cli.screen import Outputs
from treempc.errors import UsageError
from treempc.formats.output import hierarchy, results
from treempc.formats.output.display import harmless
from treempc.io.chunks import Chunk
from treempc.tree import Tree, saved

EXAMPLES = """\b
Examples:
  treempc cluster tree.edges --delta 0.3
  treempc cluster small.parens --format dot | dot -Tsvg > clusters.svg
  treempc cluster tree.edges --save tree.clustering
  treempc solve maxis tree.edges --clustering tree.clustering
"""


@click.command(cls=Reading, epilog=EXAMPLES)
@file("Output", "--save", help="Save the clustering, for 'solve --clustering'.")
@option(
    "Output",
    "--format",
    "style",
    type=Name("result format", (*results.FORMATS, "dot", "layers")),
    help="Rows, a drawing, or a summary by layer. "
    "By default: 'layers' on a terminal, else nothing with --save, else 'tsv'.",
)
@options.on_a_tree
def cluster(save: str | None, style: str | None, output: str, **given: Any) -> None:
    """Cluster the tree in FILE, or on standard input.

    There is a row for every node, auxiliary node and cluster: its parent after degree reduction,
    the cluster that directly holds it, and the layer on which it was made.
    """
    with Outputs() as outputs:
        out, store = outputs.open(output), None if save is None else outputs.open(save)
        if (store and store.is_terminal()) or (style == "parquet" and out.is_terminal()):
            raise UsageError("binary output is not for a terminal; name a file")
        if save == output and style:
            raise UsageError("--save and --format cannot both go to standard output")
        if style is None and out.is_terminal():
            style = "layers"
        elif style is None and (save is None or output != "-"):
            style = "tsv"
        with input_tree(outputs, **given) as tree, tree.backend.phase("write"):
            if store:
                store.write(saved.write(tree.clustering))
            if style:
                out.write(harmless(_shown(tree, style), out.is_terminal()))


def _shown(tree: Tree, style: str) -> Iterable[Chunk]:
    if style == "dot":
        return hierarchy.drawing(tree)
    if style != "layers":
        return results.write_rows(hierarchy.fields(tree), style)
    lines = [
        f"{len(tree):,} nodes, delta {tree.backend.delta:g}, "
        f"at most {tree.clustering.capacity:,} elements in a cluster",
        "",
        f"{'layer':>5}  {'made of':<14}  {'clusters':>13}  {'elements':>13}  {'largest':>9}",
    ]
    for number, (kind, *counts) in enumerate(hierarchy.layer_facts(tree.clustering), 1):
        lines.append("{:>5}  {:<14}  {:>13,}  {:>13,}  {:>9,}".format(number, kind, *counts))
    return [f"{line}\n".encode() for line in lines]
