"""The nearest marked node on the way up: a root, one that meets a condition, one with a value."""

import numpy as np

from treempc import mpc
from treempc.errors import warn
from treempc.tasks.pointing import candidates, pointing
from treempc.tasks.result import Result
from treempc.tasks.task import WHERE, task
from treempc.tree import Tree
from treempc.tree.inheriting import nearest_above
from treempc.tree.values import is_given


@task({"root": "the id of its root"}, "the number of roots", uses_values=False)
def root(tree: Tree) -> Result:
    """Name the root of each node's tree. Values are ignored."""
    columns, _ = pointing(tree, "root", nearest_above(tree, tree.parent < 0))
    return Result(columns, len(tree.clustering.roots))


@task(
    {"ancestor": "the id of the nearest node on its way up that meets the conditions"},
    "the number of nodes that have one",
    needs=(WHERE,),
    example="treempc generate random 8 --values | treempc solve ancestor --where 'value>50'",
    uses_values=False,
)
def ancestor(tree: Tree, where: tuple[str, ...]) -> Result:
    """Find the nearest node that meets --where on each node's way up, itself included."""
    found = nearest_above(tree, candidates(tree, where))
    columns, missing = pointing(tree, "ancestor", found)
    return Result(columns, mpc.count(found >= 0), missing)


@task(
    {"inherited": "its value, or else that of its nearest ancestor that has one"},
    "the number of nodes that have one",
)
def inherit(tree: Tree) -> Result:
    """Hand each value down to the nodes below that have none. Values may be any text."""
    if tree.clash:
        raise tree.clash
    if tree.values is None:
        message = "there are no values to inherit; --value names the column that holds them"
        warn(message)
        nothing = tree.backend.full(len(tree), 0, np.int64)
        return Result({"inherited": nothing}, 0, {"inherited": nothing == 0})
    giver = nearest_above(tree, mpc.map(is_given, tree.values))
    inherited = mpc.lookup(tree.values, giver, missing="" if tree.values.is_text else 0)
    return Result({"inherited": inherited}, mpc.count(giver >= 0), {"inherited": giver < 0})
