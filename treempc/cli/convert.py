"""`treempc convert`: rewrite a tree in another format."""

from typing import Any

import click

from treempc import formats
from treempc.cli import options, writing
from treempc.cli.declared import Reading
from treempc.cli.run import input_tree
from treempc.cli.screen import Outputs
from treempc.errors import UsageError

EXAMPLES = """\b
Examples:
  echo '((()())())' | treempc convert --to dfs
  treempc convert tree.edges --to bfs -o tree.bfs --id-map ids.tsv
  treempc convert shop.xml --keep '*' -o shop.csv.gz
  treempc convert roads.edges --undirected --root Paris --to edges
"""


@click.command(cls=Reading, epilog=EXAMPLES)
@writing.of_a_tree
@options.on_a_tree
def convert(
    to: str | None, keep: tuple[str, ...], output: str, id_map: str | None, **given: Any
) -> None:
    """Rewrite the tree in FILE, or on standard input, in another format.

    Without --to, the output's name gives the format, and any compression.
    """
    with Outputs() as outputs:
        out = writing.TreeOutput(outputs, output, to, id_map)
        if out.format is None:
            known = ", ".join(formats.WRITABLE)
            raise UsageError(f"give --to, or an output with a known extension; choose from {known}")
        with input_tree(outputs, **given) as tree:
            out.write(tree, out.format, keep)
