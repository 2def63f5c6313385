"""A column of a result that names nodes."""

from treempc import mpc
from treempc.mpc import Column
from treempc.mpc.text import as_text
from treempc.tree import Tree


def pointing(tree: Tree, name: str, nodes: Column) -> tuple[dict[str, Column], dict[str, Column]]:
    """The nodes' ids, and their labels if there are any; and the masks of the rows with -1."""
    ids, labels = mpc.lookup((tree.ids, tree.labels), mpc.maximum(nodes, 0))
    # A file's ids are text even if they look like numbers, here as in the column `node`.
    columns = {name: ids if tree.source is None else mpc.map(as_text, ids)}
    if labels is not None:
        columns[f"{name}_label"] = labels
    return columns, dict.fromkeys(columns, nodes < 0)
