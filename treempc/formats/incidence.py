"""The forest of a model whose terms (clauses, factors) each name some variables.

The variables are the first nodes. All terms on one pair of variables share one edge, and a longer
term is a hidden node with an edge to each of its variables. Every root is a variable.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from treempc import mpc
from treempc.engine.rooting import EdgeCycleError
from treempc.errors import InputError, UsageError
from treempc.formats.options import ReadOptions
from treempc.mpc import Column, rows
from treempc.tree.cells import render
from treempc.tree.orientation import orienter


class Incidence(NamedTuple):
    """A member is one variable of one term. Members are in the order of their terms."""

    variables: int
    term: Column
    """Per member, as is `variable`."""
    variable: Column
    arity: Column
    """Per term, as are `first` and `leader`."""
    first: Column
    """The term's first member."""
    leader: Column
    """The first term on the same two or fewer variables. A longer term leads itself."""
    hidden: Column
    """The terms that are hidden nodes, in the order of those."""
    parent: Column
    """Per node, as is `member`."""
    member: Column
    """The member that the edge above stands for: the parent if that is a variable, else the node
    itself. It is -1 at a root."""

    def ids(self, base: int, kind: bytes) -> Column:
        """Variables and terms count from `base`. A hidden node is named like `clause:7`."""
        ids = self.parent.backend.arange(len(self.parent) - len(self.hidden)).astype(np.int64)
        if not len(self.hidden):
            return ids + base
        names = mpc.map(partial(render.join_cells, kind + b":"), self.hidden + base)
        return mpc.concat(ids + base, names)


def refuse_tree_options(options: ReadOptions, format: str) -> None:
    for name in ("root", "values"):
        if name in options.given:
            raise UsageError(f"--{name} applies to trees, but the input is read as {format}")


def build(
    variables: int,
    terms: int,
    term: Column,
    variable: Column,
    cycle: Callable[[int], InputError],
    rooting: str,
) -> Incidence:
    """No term may name a variable twice. `cycle` makes the error for a term on a cycle."""
    backend = term.backend
    index = rows.index_type(variables + terms + len(term))
    term, variable = term.astype(index), variable.astype(index)
    arity = mpc.histogram(term, terms)
    first = mpc.offsets(arity)
    one = mpc.lookup(variable, mpc.where(arity > 0, first, -1), missing=-1)
    other = mpc.lookup(variable, mpc.where(arity > 0, first + arity - 1, -1), missing=-1)
    scope = mpc.minimum(one, other).astype(np.int64) * variables + mpc.maximum(one, other)
    position = backend.arange(terms)
    group, leaders = mpc.number(mpc.where(arity > 2, -2 - variables - position, scope))
    leader = mpc.lookup(leaders, group)

    # An edge runs from the variable of one member to that of the next, or to a hidden node.
    hidden = mpc.positions(arity > 2)
    pairs = mpc.select((arity == 2) & (leader == position), first)
    spokes = mpc.positions(mpc.lookup(arity > 2, term))
    hubs = mpc.lookup(mpc.ranks(arity > 2), mpc.lookup(term, spokes)) + variables
    near, far = mpc.concat(pairs.astype(index), spokes), mpc.concat(pairs.astype(index) + 1, spokes)
    a, b = mpc.lookup(variable, near), mpc.concat(mpc.lookup(variable, pairs + 1), hubs)
    nodes = max(variables + len(hidden), 1)  # the engine needs a node, even if the model has none
    with backend.phase("root"):
        try:
            a_is_child = orienter(rooting)(a, b, nodes)
        except EdgeCycleError as error:
            raise cycle(mpc.row(term, mpc.row(near, error.edge))) from None
        above = mpc.where(a_is_child, b, a), mpc.where(a_is_child, far, near)
        none = backend.full(nodes, -1, index)
        parent, member = mpc.scatter(above, mpc.where(a_is_child, a, b), into=(none, none))
    return Incidence(variables, term, variable, arity, first, leader, hidden, parent, member)
