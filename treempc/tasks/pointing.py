"""What the tasks share that point each row to a node: the candidates, and the result's column."""

from treempc import mpc
from treempc.errors import quoted, warn
from treempc.mpc import Column
from treempc.mpc.text import as_text
from treempc.tree import Tree
from treempc.tree.conditions import meeting


def candidates(tree: Tree, where: tuple[str, ...]) -> Column:
    """Whether each node meets the conditions. If none does, a word is probably misspelt."""
    marked = meeting(tree, where)
    if not mpc.count(marked):
        message = f"no node meets --where {' and '.join(map(quoted, where))}"
        warn(message)
    return marked


def pointing(tree: Tree, name: str, nodes: Column) -> tuple[dict[str, Column], dict[str, Column]]:
    """The nodes' ids, and their labels if there are any; and the masks of the rows with -1."""
    ids, labels = mpc.lookup((tree.ids, tree.labels), mpc.maximum(nodes, 0))
    # A file's ids are text even if they look like numbers, here as in the column `node`.
    columns = {name: mpc.map(as_text, ids) if tree.format else ids}
    if labels is not None:
        columns[f"{name}_label"] = labels
    return columns, dict.fromkeys(columns, nodes < 0)
