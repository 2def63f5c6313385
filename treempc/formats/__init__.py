"""Reading a tree from any format, and writing it in any other.

Each format is a module or a folder here, with a line in `registry`. `detect` tells which one an
input is in, and `reading` and `writing` hand over to it. `loading` then does what the options of
every format ask for, with `join` and `value_file`. What the formats share:

    text/       cutting text into pieces and fields
    records/    rows with named cells, as tables and JSON have them
    incidence   the forest of a model's terms and variables
    output/     a task's rows, and the other output that is no tree
"""

from treempc.formats.loading import checked, finished, read_tree
from treempc.formats.options import ReadOptions, Written
from treempc.formats.registry import READABLE, WRITABLE, declared_options
from treempc.formats.table.containers import open_input
from treempc.formats.writing import write_tree

__all__ = [
    "READABLE",
    "WRITABLE",
    "ReadOptions",
    "Written",
    "checked",
    "declared_options",
    "finished",
    "open_input",
    "read_tree",
    "write_tree",
]
