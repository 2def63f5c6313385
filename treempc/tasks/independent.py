"""Independent sets: no two chosen nodes are adjacent."""

from treempc import mpc
from treempc.problems.accumulation import at_odd_depth
from treempc.problems.optimum import optimise
from treempc.problems.rules import StateRules
from treempc.tasks.result import Result, decimal
from treempc.tasks.task import task
from treempc.tree import Tree
from treempc.tree.values import node_numbers

OUT, IN = range(2)

INDEPENDENT = StateRules(states=2, edge=[(OUT, OUT), (OUT, IN), (IN, OUT)])


@task({"selected": "1 for a node in the set, else 0"}, "the set's weight")
def maxis(tree: Tree) -> Result:
    """Choose the heaviest set of nodes of which no two are adjacent. Values are the weights."""
    weights, _, places = node_numbers(tree)
    best = optimise(tree.clustering, INDEPENDENT, start={OUT: 0, IN: weights})
    return Result({"selected": best.state == IN}, decimal(best.value, places))


@task({"selected": "1 for a node in the set, else 0"}, "the set's size", uses_values=False)
def maximal_is(tree: Tree) -> Result:
    """Choose an independent set that no node can join: the nodes at even depth."""
    odd = at_odd_depth(tree.clustering)
    return Result({"selected": ~odd}, mpc.count(~odd))
