"""Weighted partial max-SAT on a formula without cycles: the assignment that loses least weight.

A clause is false under exactly one assignment of its variables, so it charges one start state or
one edge rule. A hidden clause is OPEN until a child makes it TRUE.
"""

import numpy as np

from treempc import mpc
from treempc.errors import InputError, UsageError
from treempc.formats.wcnf.reader import Formula
from treempc.mpc import Column
from treempc.problems.exact import magnitude
from treempc.problems.optimum import InfeasibleError, optimise
from treempc.problems.rules import StateRules
from treempc.problems.states import Only
from treempc.tasks.result import Result
from treempc.tasks.task import task
from treempc.tree import Tree

FALSE, TRUE, OPEN = range(3)

PAIRS = StateRules(states=2, edge=[(FALSE, FALSE), (FALSE, TRUE), (TRUE, FALSE), (TRUE, TRUE)])
CLAUSES = StateRules(
    states=3,
    edge=[*PAIRS.edge, (FALSE, OPEN), (TRUE, OPEN), (OPEN, FALSE), (OPEN, TRUE)],
    merge=[(FALSE, FALSE, FALSE), (TRUE, TRUE, TRUE), (OPEN, OPEN, OPEN), (OPEN, TRUE, TRUE)],
)


@task(
    {"value": "the variable's value, 0 or 1"},
    "the weight of the satisfied soft clauses",
    prefers="wcnf",
    uses_values=False,
    alone=True,
    example="printf 'h 1 2 0\\n3 -1 0\\n2 -2 0\\n' | treempc solve maxsat",
)
def maxsat(tree: Tree) -> Result:
    """Satisfy all hard clauses of a DIMACS formula, and the greatest weight of soft ones.

    No cycle may run through the clauses. There is a row per variable; --format dimacs prints a
    solver's answer instead.
    """
    if not isinstance(tree, Formula):
        raise UsageError(f"maxsat needs a formula (--from wcnf), not {tree.described}")
    graph, clauses = tree.graph, tree.clauses
    if (soft := magnitude(clauses.weight)) >= 2**63:
        raise tree.error(f"the soft weights add up to {soft}; the sum must be below 2^63")
    empty = (graph.arity == 0) & ~clauses.tautology
    if (clause := mpc.first(empty & clauses.hard)) is not None:
        raise tree.clause_error(f"unsatisfiable: hard clause {clause + 1} is empty", clause)
    try:
        best = optimise(tree.clustering, *_problem(tree))
    except InfeasibleError as error:
        raise _conflict(tree, error.node) from None
    cost = mpc.total(np.add, mpc.where(empty, clauses.weight, 0)) - best.value
    value = mpc.window(best.state == TRUE, 0, graph.variables)
    ids = tree.backend.arange(graph.variables) + 1
    return Result({"value": value}, soft - cost, ids=ids, cost=cost)


def _problem(formula: Formula) -> tuple[StateRules, dict[int, Only], dict[tuple[int, int], Only]]:
    graph, clauses, full = formula.graph, formula.clauses, formula.backend.full
    members, nodes = (graph.variable, formula.negated), len(formula)

    def charge(where: Column, node: Column) -> Only:
        node = mpc.where(where, node, -1)
        gain = mpc.reduce_by_key(np.add, -clauses.weight, node, full(nodes, 0, np.int64))
        return Only(~mpc.occurs(mpc.where(clauses.hard, node, -1), nodes), gain)

    # A literal is false where its variable's value equals `negated`.
    one, its = mpc.lookup(members, mpc.where(graph.arity > 0, graph.first, -1), (-1, False))
    two, others = mpc.lookup(members, mpc.where(graph.arity == 2, graph.first + 1, -1), (-1, False))
    is_below = mpc.lookup(graph.parent, one, missing=-1) == two
    child = mpc.where(is_below, one, two)
    lower, upper = mpc.where(is_below, its, others), mpc.where(is_below, others, its)
    start = {v: charge((graph.arity == 1) & (its == v), one) for v in (FALSE, TRUE)}
    edge = {
        (c, p): charge((graph.arity == 2) & (lower == c) & (upper == p), child)
        for c, p in PAIRS.edge
    }
    if not len(graph.hidden):
        return PAIRS, start, edge

    is_clause = formula.backend.arange(nodes) >= graph.variables
    in_clause = graph.parent >= graph.variables
    term, negated = mpc.lookup((graph.term, formula.negated), graph.member, (-1, False))
    weight, hard = mpc.lookup((clauses.weight, clauses.hard), term, (0, False))
    start[OPEN] = Only(is_clause)
    for v in (FALSE, TRUE):
        fails = negated == v
        start[v] = Only(start[v].allowed & ~is_clause, start[v].weight)
        edge[v, TRUE] = Only(edge[v, TRUE].allowed & ~(in_clause & fails), edge[v, TRUE].weight)
        edge[v, OPEN] = Only(in_clause & fails)
        edge[OPEN, v] = Only(~(fails & hard), mpc.where(is_clause & fails, -weight, 0))
    return CLAUSES, start, edge


def _conflict(formula: Formula, variable: int) -> InputError:
    """A hidden clause can leave it to its parent, so a conflict always shows at a variable."""
    graph = formula.graph
    binds = (graph.variable == variable) & mpc.lookup(formula.clauses.hard, graph.term)
    clause = mpc.total(np.maximum, mpc.where(binds, graph.term, 0))
    return formula.clause_error(
        f"unsatisfiable: the hard clauses leave no value for variable {variable + 1}; "
        f"the last one on it is clause {clause + 1}",
        clause,
    )
