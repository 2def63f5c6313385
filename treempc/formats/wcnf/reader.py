"""From the words of a DIMACS file to a formula and its forest."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from treempc import mpc
from treempc.errors import InputError
from treempc.formats import incidence
from treempc.formats.options import ROOTING, UNDIRECTED, ReadOptions
from treempc.formats.wcnf import dimacs
from treempc.formats.wcnf.dimacs import HARD, Header
from treempc.io.source import Source
from treempc.mpc import Backend, Column
from treempc.tree import Tree

OPTIONS = (UNDIRECTED,)  # the forest has no direction until the reader roots it

_MOST_UNUSED = 10**8  # every variable gets a row, so a mistyped number could fill the memory


class Clauses(NamedTuple):
    weight: Column
    """0 for a hard clause."""
    hard: Column
    tautology: Column
    """A tautology has no members in the graph."""
    offsets: Column


@dataclass(frozen=True, eq=False, kw_only=True)
class Formula(Tree):
    graph: incidence.Incidence
    clauses: Clauses
    negated: Column
    """For each member of the graph."""

    def clause_error(self, message: str, clause: int) -> InputError:
        assert self.source is not None
        return self.source.error(message, mpc.row(self.clauses.offsets, clause))


def read(source: Source, backend: Backend, options: ReadOptions) -> Formula:
    incidence.refuse_tree_options(options, "wcnf")
    head = dimacs.header(source)
    words, ends = dimacs.numbers(source, backend, head)
    backend.size_for(max(len(words[0]), head.variables if head else 1, 1))
    if len(ends):  # SATLIB's files end with a line `%` and a line `0`
        after = words[1] > mpc.row(ends, 0)
        if (at := mpc.first(after & (words[0] != 0))) is not None:
            raise source.error("a clause follows %, which ends the formula", mpc.row(words[1], at))
        words = mpc.select(~after, words)
    weight, offsets, clause, literal = _split(source, head, *words)

    def refuse(mask: Column, fault: str, owner: Column | None = None) -> None:
        if (at := mpc.first(mask)) is not None:
            at = at if owner is None else mpc.row(owner, at)
            raise source.error(f"clause {at + 1} {fault}", mpc.row(offsets, at))

    hard = weight == HARD
    if head is None and source.name.lower().endswith(".cnf") and not mpc.count(hard):
        raise source.error("the line 'p cnf VARIABLES CLAUSES' is missing; only WCNF may omit it")
    hint = "" if head else "; plain CNF needs the line 'p cnf VARIABLES CLAUSES'"
    refuse(~hard & (weight < 0), f"has a negative weight{hint}")
    refuse(literal == HARD, "has h or the top weight as a literal; is a 0 missing?", clause)
    variables = mpc.total(np.maximum, abs(literal)) if len(literal) else 0
    if head is not None:
        fault = f"has a variable above {head.variables}, the number in the header"
        refuse(abs(literal) > head.variables, fault, clause)
        if head.clauses != len(weight):
            message = f"the header announces {head.clauses} clauses, but there are {len(weight)}"
            raise source.error(message, head.offset)
        variables = head.variables
        if head.top is not None and head.top < 2**63:
            hard = hard | (weight >= head.top)
    if variables > len(literal) + _MOST_UNUSED:
        fault = f"{variables} variables, of which at most {_MOST_UNUSED} may be in no clause"
        refuse(abs(literal) == variables, f"makes it {fault}", clause)
        raise source.error(f"the header announces {fault}", head.offset if head else None)
    backend.size_for(max(len(words[0]), variables, 1))

    def cycle(at: int) -> InputError:
        message = f"not a tree: clause {at + 1} lies on a cycle of clauses and variables"
        return source.error(message, mpc.row(offsets, at))

    tautology, clause, literal = _simplify(len(weight), variables, clause, literal)
    graph = incidence.build(
        variables, len(weight), clause, abs(literal) - 1, cycle, options[ROOTING]
    )
    clauses = Clauses(mpc.where(hard, 0, weight), hard, tautology, offsets)
    ids = graph.ids(1, b"clause")
    return Formula(
        graph.parent, ids, source=source, graph=graph, clauses=clauses, negated=literal < 0
    )


def _split(
    source: Source, head: Header | None, value: Column, offsets: Column
) -> tuple[Column, Column, Column, Column]:
    """Each clause's weight and offset; then each literal's clause, and the literals."""
    weighted, closes = head is None or head.weighted, value == 0
    if weighted:  # after any other number, zeros take turns to end a clause and to be a weight
        position = value.backend.arange(len(value))
        since = position - mpc.scan(np.maximum, mpc.where(closes, -2, position))
        closes = since % 2 == 1
    opens = mpc.previous(closes, True)
    weight, offsets = mpc.select(opens, (value, offsets))
    if len(value) and not mpc.row(closes, len(value) - 1):
        last = len(weight) - 1
        raise source.error(f"clause {last + 1} does not end with 0", mpc.row(offsets, last))
    if not weighted:
        weight = value.backend.full(len(weight), 1, np.int64)
    is_literal = ~closes & ~opens if weighted else ~closes
    return weight, offsets, *mpc.select(is_literal, (mpc.ranks(closes), value))


def _simplify(
    clauses: int, variables: int, clause: Column, literal: Column
) -> tuple[Column, Column, Column]:
    """Which clauses are tautologies, and the literals of the others, each once."""
    group, firsts = mpc.number(clause.astype(np.int64) * variables + abs(literal))
    if len(firsts) == len(literal):
        return clause.backend.full(clauses, False), clause, literal
    first = mpc.lookup(firsts, group)
    tautology = mpc.occurs(mpc.where(mpc.lookup(literal, first) != literal, clause, -1), clauses)
    kept = (first == clause.backend.arange(len(clause))) & ~mpc.lookup(tautology, clause)
    return tautology, *mpc.select(kept, (clause, literal))
