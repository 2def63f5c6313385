"""Check a solver's output, and boil it down to what all solvers must agree on."""

from hashlib import sha256
from pathlib import Path


def set_size(tree: Path, output: Path) -> int:
    """The size of the set in `output`, which must be independent."""
    child, parent = _columns(tree, header=False)
    selected = _by_node(output, len(child) + 1) > 0
    if (selected[child] & selected[parent]).any():
        raise ValueError("the set is not independent")
    return int(selected.sum())


def sizes_digest(tree: Path, output: Path) -> str:
    return sha256(_by_node(output, tree.read_bytes().count(b"\n") + 1)).hexdigest()


def _by_node(output: Path, nodes: int):
    """The results by id. The output must list each of 1 to `nodes` once, in any order."""
    import numpy as np

    node, result = _columns(output, header=True)
    found = np.full(nodes + 1, -1, result.dtype)
    found[node] = result
    if len(node) != nodes or found[1:].min() < 0:
        raise ValueError("the output does not list every node once")
    return found


def _columns(file: Path, header: bool):
    from pyarrow import csv

    reading = csv.ReadOptions(skip_rows=int(header), column_names=["a", "b"])
    table = csv.read_csv(file, reading, csv.ParseOptions(delimiter="\t"))
    return [column.to_numpy() for column in table.columns]
