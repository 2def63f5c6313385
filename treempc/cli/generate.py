"""`treempc generate`: write a test tree."""

import click
import numpy as np

from treempc import formats, mpc
from treempc.cli import options, run_options
from treempc.cli.command import Name
from treempc.cli.progress import BAR
from treempc.cli.screen import Outputs
from treempc.engine.clustering import BYTES_PER_NODE
from treempc.errors import UsageError
from treempc.tree import Tree
from treempc.tree.shapes import SHAPES, parent_array, shuffled

_SHAPE_LINES = "\n".join(f"  {name:12} {shape.summary}" for name, shape in SHAPES.items())
EPILOG = f"""\b
Shapes:
{_SHAPE_LINES}

\b
Examples:
  treempc generate binary 7 --to parens
  treempc generate random 1000000 --shuffle --values --seed 7 -o tree.edges
  treempc generate layered 1000 --height 20
"""


@click.command(epilog=EPILOG)
@click.argument("shape", type=Name("shape", SHAPES), metavar="SHAPE")
@click.argument("nodes", type=click.IntRange(1, 2**40), metavar="N")
@click.option(
    "--seed",
    type=click.IntRange(min=0),
    default=0,
    show_default=True,
    metavar="S",
    help="The same seed gives the same tree.",
)
@click.option("--shuffle", is_flag=True, help="Put the ids and the rows in random order.")
@click.option("--values", is_flag=True, help="Give each node a random integer from 1 to 100.")
@click.option(
    "--height", type=int, metavar="H", help="The height of a layered tree; by default sqrt(N)."
)
@options.target_format(default="edges", show_default=True)
@run_options.output
def generate(
    shape: str,
    nodes: int,
    seed: int,
    shuffle: bool,
    values: bool,
    height: int | None,
    to: str,
    output: str,
) -> None:
    """Write a tree of the given SHAPE with N nodes, whose ids are 1 to N."""
    with Outputs() as outputs, mpc.open_backend() as backend:
        out = outputs.open(output)
        if to == "parquet" and out.is_terminal():
            raise UsageError("Parquet is not for a terminal; name a file with -o")
        backend.require_memory(nodes * BYTES_PER_NODE, f"a tree of {nodes:,} nodes")
        backend.on_phase, BAR.doing = BAR.enter, "generating"
        # A stream for each choice, so that no option changes what the others give.
        order, weights = np.random.default_rng(seed).spawn(2)
        parent, ids = parent_array(shape, nodes, seed, height), np.arange(1, nodes + 1)
        if shuffle:
            parent, ids = shuffled(parent, order), order.permutation(ids)
        tree = Tree(
            backend.distribute(parent),
            backend.distribute(ids),
            values=backend.distribute(weights.integers(1, 101, nodes)) if values else None,
        )
        out.write(formats.write_tree(tree, to).chunks)
