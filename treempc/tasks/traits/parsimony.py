"""The fewest changes of state: Sankoff's recurrence with unit costs, as a chain under (max, +).

Inside plus outside shows which states a node has in some best labelling. To pick one labelling,
each node says which state it takes for each state of its parent, and those tables are composed
from the roots down.
"""

from functools import partial

import numpy as np

from treempc import mpc
from treempc.mpc.rows import Array, Rows
from treempc.problems import sweeps
from treempc.problems.accumulation import accumulate_down
from treempc.problems.semirings import max_plus
from treempc.tasks.result import Result
from treempc.tasks.task import task
from treempc.tasks.traits.chain import Chain, Node
from treempc.tasks.traits.states import TRAIT, read_states, spell
from treempc.tree import Tree


@task(
    {
        "state": "its state in one labelling with the fewest changes",
        "states": "all the states that it has in some such labelling, joined by |",
    },
    "the number of changes",
    needs=(TRAIT,),
    uses_values=False,
    example="echo '((A,A),(A,B));' | treempc solve parsimony --trait label",
)
def parsimony(tree: Tree, trait: str) -> Result:
    """Give every node a state of a trait, with the fewest changes along the branches.

    An empty cell or ? is unobserved, and A|B allows either state. Branch lengths are ignored.
    """
    states = read_states(tree, trait)
    count = len(states.names)
    problem = _Changes(np.zeros(count, max_plus(len(tree)).dtype))
    nodes = Node(states.allowed, (tree.parent >= 0).astype(np.int8))
    choices, sets = sweeps.solve(tree.clustering, problem, nodes)
    chosen = accumulate_down(tree.clustering, choices, _then, np.arange(count))
    state = mpc.map(lambda table: table[:, 0].astype(np.int16), chosen)
    changes = mpc.count(state != mpc.lookup(state, tree.parent, missing=-1))
    columns = {"state": states.named(state), "states": mpc.map(partial(spell, states.names), sets)}
    return Result(columns, changes - len(tree.clustering.roots))


class _Changes(Chain):
    """A weight is minus the changes. A branch is what a change on it costs: 0 above a root."""

    def cross(self, branch: Array, weights: Array) -> Array:
        cost = branch.reshape(-1, *[1] * (weights.ndim - 1))
        return np.maximum(weights, weights.max(axis=1, keepdims=True) - cost)

    def compose(self, outer: Array, inner: Array) -> Array:
        best = outer[:, :, :1] + inner[:, :1]
        for state in range(1, len(self.prior)):
            np.maximum(best, outer[:, :, state, None] + inner[:, None, state], out=best)
        return best

    def conclude(self, branch: Array, inside: Array, outside: Array, above: Array) -> Rows:
        keeps = inside > inside.max(axis=1, keepdims=True) - branch[:, None]
        best = inside.argmax(axis=1).astype(np.uint8)
        choice = np.where(keeps, np.arange(len(self.prior), dtype=np.uint8), best[:, None])
        total = inside + outside
        return choice, np.packbits(total == total.max(axis=1, keepdims=True), axis=1)


def _then(upper: Array, lower: Array) -> Array:
    return np.take_along_axis(lower, upper, axis=1)
