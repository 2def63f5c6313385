"""Matchings, sets of edges that share no node: one table of rules, in two semirings."""

from functools import partial

from treempc import mpc
from treempc.mpc.rows import Array
from treempc.problems.optimum import optimise
from treempc.problems.rules import StateRules
from treempc.problems.semirings import Semiring, modulo
from treempc.problems.totals import inside
from treempc.tasks.result import Result, decimal
from treempc.tasks.task import MOD, task
from treempc.tree import Tree
from treempc.tree.values import edge_numbers

FREE, MATCHED = range(2)  # whether a node is matched to one of its children

MATCHING = StateRules(
    states=2,
    edge=[(FREE, FREE), (MATCHED, FREE), (FREE, MATCHED)],
    merge=[(FREE, FREE, FREE), (FREE, MATCHED, MATCHED)],
)


@task({"selected": "1 if the edge to its parent is chosen, else 0"}, "the matching's weight")
def matching(tree: Tree) -> Result:
    """Choose the heaviest set of edges that share no node. A value weighs the edge above it."""
    weight, _, places = edge_numbers(tree)
    best = optimise(tree.clustering, MATCHING, start={FREE: 0}, edge={(FREE, MATCHED): weight})
    selected = (best.gives == MATCHED) & (tree.parent >= 0)
    return Result({"selected": selected}, decimal(best.value, places))


@task(
    {"matchings": "the number of matchings in its subtree"},
    "the number in the whole input",
    needs=(MOD,),
    uses_values=False,
    example="treempc generate path 8 | treempc solve count-matchings --mod 1000",
)
def count_matchings(tree: Tree, mod: int) -> Result:
    """Count the sets of edges that share no node, modulo a number. The empty set counts."""
    counting = modulo(mod)
    by_state = inside(tree.clustering, MATCHING, counting, start={FREE: None})
    counts = mpc.map(partial(_either_state, counting), by_state)
    products = mpc.scan(counting.times, mpc.lookup(counts, tree.clustering.roots))
    return Result({"matchings": counts}, mpc.row(products, len(products) - 1))


def _either_state(counting: Semiring, counts: Array) -> Array:
    return counting.plus(counts[:, FREE], counts[:, MATCHED])
