"""`treempc convert`: rewrite a tree in another format."""

from typing import Any

import click

from treempc import formats
from treempc.cli import options
from treempc.cli.command import file
from treempc.cli.declared import Reading
from treempc.cli.run import input_tree
from treempc.cli.screen import Outputs
from treempc.errors import UsageError
from treempc.formats.output.display import harmless
from treempc.formats.output.results import Field, write_rows

EXAMPLES = """\b
Examples:
  echo '((()())())' | treempc convert --to dfs
  treempc convert tree.edges --to bfs -o tree.bfs --id-map ids.tsv
  treempc convert roads.edges --undirected --root Paris --to edges
"""


@click.command(cls=Reading, epilog=EXAMPLES)
@options.target_format(required=True)
@file("Output", "--id-map", help="Save each node's old and new id, tab-separated, with a header.")
@options.on_a_tree
def convert(to: str, output: str, id_map: str | None, **given: Any) -> None:
    """Rewrite the tree in FILE, or on standard input, in another format."""
    with Outputs() as outputs:
        out = outputs.open(output)
        if to == "parquet" and out.is_terminal():
            raise UsageError("Parquet is not for a terminal; name a file with -o")
        map_file = None if id_map is None else outputs.open(id_map)
        with input_tree(outputs, **given) as tree, tree.backend.phase("write"):
            written = formats.write_tree(tree, to)
            out.write(harmless(written.chunks, out.is_terminal()))
            if map_file is not None:
                new_ids = tree.ids if written.new_ids is None else written.new_ids
                pairs = write_rows({"old": Field(tree.ids), "new": Field(new_ids)})
                map_file.write(harmless(pairs, map_file.is_terminal()))
