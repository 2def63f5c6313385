"""The lightest set of nodes that touches every edge, or that is next to every other node."""

from treempc.problems.optimum import optimise
from treempc.problems.rules import StateRules
from treempc.tasks.result import Result, decimal
from treempc.tasks.task import task
from treempc.tree import Tree
from treempc.tree.values import node_numbers

OUT, IN, DOMINATED = range(3)  # a node that is out and has a child in the set is dominated

COVERING = StateRules(states=2, edge=[(OUT, IN), (IN, OUT), (IN, IN)])

DOMINATING = StateRules(
    states=3,
    edge=[(OUT, IN), (DOMINATED, OUT), (DOMINATED, IN), (IN, DOMINATED), (IN, IN)],
    merge=[
        (OUT, OUT, OUT),
        (OUT, DOMINATED, DOMINATED),
        (DOMINATED, DOMINATED, DOMINATED),
        (IN, IN, IN),
    ],
    root=[DOMINATED, IN],
)


@task({"selected": "1 for a node in the set, else 0"}, "the set's weight")
def vertex_cover(tree: Tree) -> Result:
    """Choose the lightest set of nodes that touches every edge. Values are the weights."""
    return _lightest(tree, COVERING)


@task({"selected": "1 for a node in the set, else 0"}, "the set's weight")
def dominating_set(tree: Tree) -> Result:
    """Choose the lightest set of nodes that holds each node or a neighbour of it."""
    return _lightest(tree, DOMINATING)


def _lightest(tree: Tree, rules: StateRules) -> Result:
    weights, _, places = node_numbers(tree)
    best = optimise(tree.clustering, rules, start={OUT: 0, IN: -weights})
    return Result({"selected": best.state == IN}, decimal(0 - best.value, places))
