"""`treempc extract`: cut a smaller tree out of a larger one."""

import sys
from functools import partial
from typing import Any

import click

from treempc import formats
from treempc.cli import options, writing
from treempc.cli.command import file, option
from treempc.cli.declared import Reading
from treempc.cli.run import input_tree
from treempc.cli.screen import Outputs
from treempc.cli.stdin import check_standard_input
from treempc.errors import warn
from treempc.formats.name_file import read_names
from treempc.io.source import Source
from treempc.tree import Tree, extraction
from treempc.tree.values import follow_edges

EXAMPLES = """\b
Examples:
  treempc extract staff.csv --under sales --max-depth 2
  treempc extract life.nwk --nodes tips.txt --collapse -o pruned.nwk
  treempc extract shop.xml --where '@price>10' --descendants
  treempc solve subtree-sum costs.csv --keep '*' | treempc extract --where 'sum>=1000'
"""


_step = partial(option, "Options")


@click.command(cls=Reading, epilog=EXAMPLES)
@_step("--under", multiple=True, metavar="NAME", help="Keep only this subtree. Can be repeated.")
@_step("--drop", multiple=True, metavar="NAME", help="Remove this subtree. Can be repeated.")
@_step("--max-depth", type=click.IntRange(0), metavar="N", help="Keep N levels below each top.")
@file("Options", "--nodes", help="Pick the nodes that this file names, one a line.")
@_step(
    "--where",
    multiple=True,
    metavar="COND",
    help="Pick the nodes that meet 'COL=TEXT', or the same with != ~ < <= > >=. "
    "Several must all hold.",
)
@_step("--descendants", is_flag=True, help="Keep the subtrees of the picked nodes too.")
@_step(
    "--collapse",
    is_flag=True,
    help="Remove each node that has one child and is not picked; its value goes to that child.",
)
@writing.of_a_tree
@options.on_a_tree
def extract(
    nodes: str | None,
    to: str | None,
    keep: tuple[str, ...],
    output: str,
    id_map: str | None,
    **given: Any,
) -> None:
    """Write a part of the tree in FILE, or on standard input.

    The steps apply in the order of the options below. Picked nodes are kept with their ancestors.
    Without --to, the format is that of the output's name, or else the input's.
    """
    names = ("under", "drop", "max_depth", "where", "descendants", "collapse")
    steps = {name: given.pop(name) for name in names}
    if nodes == "-":
        others = (given.get(name) for name in ("join", "values", "clustering"))
        check_standard_input(nodes, given["file"] or "-", *others)
    with Outputs() as outputs:
        out = writing.TreeOutput(outputs, output, to, id_map)
        listed = None if nodes is None else Source.open(nodes)
        with input_tree(outputs, **given) as tree:
            if listed is not None:
                with tree.backend.phase("parse"):
                    steps["nodes"] = read_names(listed, tree.backend, 1)
            if steps["collapse"] and tree.edge_values is not None and not follow_edges(tree):
                warn("these values stay with their nodes under a new root, so distances change")
            format = out.format or _like_the_input(tree, output == "-" and sys.stdout.isatty())
            out.write(extraction.extract(tree, **steps), format, keep, whole=True)


def _like_the_input(tree: Tree, on_terminal: bool) -> str:
    if tree.format in formats.WRITABLE:
        return tree.format
    if tree.format != "table" or tree.source is None:
        return "newick" if tree.format in ("nexus", "phyloxml") else "tsv"
    from treempc.formats.table import containers, table_layout

    if containers.is_parquet(tree.source) or tree.source.extension == "parquet":
        return "tsv" if on_terminal else "parquet"
    if tree.source.extension in ("csv", "tsv"):
        return tree.source.extension
    delimiter = table_layout.layout(tree.source, formats.ReadOptions()).delimiter
    return "csv" if delimiter in (b",", b";") else "tsv"
