"""Private. Reading a tree from any format, and writing it in any other.

Each format is a file here, listed in `registry`. `reading` and `writing` hand over to them, and
`Tree` is what passes between. What the formats share is in the subpackages:

    lexing      bytes to tokens and numbers
    tables      rows with named cells, in CSV, Parquet and JSON
    building    edges to a tree, and its values to numbers
    side_files  values, evidence, rules and saved clusterings
    output      columns to bytes
"""

from treempc.formats.options import ReadOptions, Written
from treempc.formats.reading import read_tree
from treempc.formats.registry import READABLE, WRITABLE
from treempc.formats.writing import write_tree

__all__ = ["READABLE", "WRITABLE", "ReadOptions", "Written", "read_tree", "write_tree"]
