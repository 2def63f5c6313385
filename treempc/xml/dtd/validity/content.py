"""The constraints on what elements hold, through the parser, the clustering and the two passes."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from treempc import mpc
from treempc.engine import parser
from treempc.engine.clustering import Clustering, build_clustering
from treempc.engine.parser import CLOSE
from treempc.mpc import Column, Made
from treempc.mpc.rows import Array, Rows
from treempc.problems import sweeps
from treempc.xml.diagnostics import Fault, Kind
from treempc.xml.dtd.validity import gaps
from treempc.xml.dtd.validity.grammar import UNKNOWN, Grammar, Machines
from treempc.xml.dtd.validity.runs import Numbered, Run, States, WrittenOut
from treempc.xml.syntax import shown


class Tokens(NamedTuple):
    """A row for each tag. An element that holds text alone, and may, counts as one `LEAF`."""

    step: Rows
    offset: Rows


class Gaps(NamedTuple):
    """What follows each token."""

    kind: Rows
    offset: Rows


class Forest(NamedTuple):
    """A row for each element. Offsets stay with the tokens, as only errors need them."""

    parent: Column
    symbol: Column
    parent_symbol: Column


def reported(wrong: Column, describe: Callable[..., Fault], *columns: Column) -> list[Fault]:
    """A fault for each wrong row, described from its cells."""
    if not mpc.count(wrong):
        return []
    parts = wrong.backend.write(partial(_described, describe), mpc.select(wrong, columns))
    return [fault for part in parts for fault in part]


def _described(describe: Callable[..., Fault], *columns: Array) -> list[Fault]:
    return list(map(describe, *(column.tolist() for column in columns)))


def read_forest(
    grammar: Grammar, tokens: Tokens, symbol: Column, between: Gaps
) -> tuple[Forest, list[Fault]]:
    """The elements of balanced tokens, and the faults in the gaps."""
    inside = parser.match(tokens.step).inside
    around = mpc.lookup(symbol, inside, missing=UNKNOWN)
    symbols = mpc.select(tokens.step != CLOSE, (symbol, around))
    faults = _gap_faults(grammar, tokens.step, between, around)
    return Forest(parser.parents(tokens.step, inside), *symbols), faults


def content_faults(
    grammar: Grammar, tokens: Tokens, nodes: Forest
) -> tuple[list[Fault], list[Fault]]:
    """The faults in the order of elements, and the remarks on the models in use."""
    faults = []
    if (root := grammar.root) is not None:
        wrong = (nodes.parent < 0) & (nodes.symbol != grammar.symbols[root])
        faults += reported(wrong, partial(_wrong_root, root), _first_tags(tokens))
    machines = Machines(grammar, _first_uses(grammar, nodes.symbol, _first_tags(tokens)))
    clustering = build_clustering(nodes.parent)
    letter = mpc.map(machines.letter, nodes.parent_symbol, nodes.symbol)
    before, final = _states(machines, clustering, letter, nodes)
    if mpc.count(refused := mpc.map(machines.refuses, letter, before)):
        columns = nodes.symbol, nodes.parent_symbol, _first_tags(tokens), before
        faults += reported(refused, partial(_misplaced, machines), *columns)
    if mpc.count(unfinished := mpc.map(machines.is_unfinished, nodes.symbol, final)):
        ends = _last_tags(tokens)
        faults += reported(unfinished, partial(_unfinished, machines), nodes.symbol, ends, final)
    return faults, machines.remarks


def _first_uses(grammar: Grammar, symbol: Column, offset: Column) -> list[tuple[int, int]]:
    """Each symbol in use, with its first offset: no more words than the DTD has."""
    backend, never = offset.backend, np.iinfo(offset.dtype).max
    unused = backend.full(len(grammar.names), never, offset.dtype)
    first = mpc.reduce_by_key(np.minimum, offset, symbol.astype(np.int32), unused)
    offsets = [at for part in backend.write(np.ndarray.tolist, (first,)) for at in part]
    return [(symbol, at) for symbol, at in enumerate(offsets) if at != never]


def _states(machines: Machines, clustering: Clustering, letter: Column, nodes: Forest) -> Made:
    states = sweeps.solve(clustering, Run(Numbered(machines.automata)), letter)
    if not machines.is_large.any():
        return states
    # Rows are wide for large monoids, so only such elements and their children pay for them.
    is_large = mpc.map(machines.is_large.take, nodes.symbol)
    in_large = mpc.map(machines.is_large.take, nodes.parent_symbol)
    kept = is_large | in_large
    parent = mpc.lookup(mpc.ranks(kept), mpc.where(in_large, nodes.parent, -1), missing=-1)
    parent, letter, node = mpc.select(kept, (parent, letter, parent.backend.arange(len(kept))))
    wide = sweeps.solve(build_clustering(parent), Run(WrittenOut(machines.automata)), letter)
    wide = mpc.scatter(wide, node, into=states)
    return States(*map(mpc.where, (in_large, is_large), wide, states))


def _first_tags(tokens: Tokens) -> Column:
    return mpc.select(tokens.step != CLOSE, tokens.offset)


def _last_tags(tokens: Tokens) -> Column:
    """The offset of each element's last tag. Only errors need it, so the parser runs again."""
    partner = mpc.where(tokens.step == CLOSE, parser.match(tokens.step).inside, -1)
    return mpc.select(tokens.step != CLOSE, mpc.scatter(tokens.offset, partner, tokens.offset))


def _gap_faults(grammar: Grammar, steps: Column, between: Gaps, around: Column) -> list[Fault]:
    """A gap lies in the element that is around the next tag."""
    size = len(around)
    ahead = mpc.window((around, steps), 1, size)
    step, gap, gap_offset = mpc.window((steps, *between), 0, size - 1)
    wrong = mpc.map(partial(_is_wrong_gap, grammar), step, gap, *ahead)
    return reported(wrong, partial(_wrong_gap, grammar), ahead[0], gap, gap_offset)


def _is_wrong_gap(grammar: Grammar, step: Array, gap: Array, around: Array, ahead: Array) -> Array:
    fills = (step == parser.OPEN) & ((gap != gaps.NOTHING) | (ahead != CLOSE))
    return (
        (grammar.is_empty.take(around) & fills)
        | (grammar.forbids_text.take(around) & (gap == gaps.TEXT))
        | (grammar.forbids_blanks.take(around) & (gap == gaps.BLANK))
    )


def _wrong_gap(grammar: Grammar, symbol: int, gap: int, offset: int) -> Fault:
    it = grammar.shown(symbol)
    if grammar.is_empty[symbol]:
        return Fault(offset, f"{it} is declared EMPTY, so nothing may stand between its tags")
    if gap == gaps.TEXT:
        return Fault(offset, f"text is not allowed in {it}, which holds only elements")
    message = f"white space in {it} relies on an external declaration, despite 'standalone'"
    return Fault(offset, message, Kind.FIRST_ONLY)


def _wrong_root(root: bytes, offset: int) -> Fault:
    return Fault(offset, f"the root element must be {shown(root)}, as the DOCTYPE says")


def _misplaced(machines: Machines, symbol: int, parent: int, offset: int, state: int) -> Fault:
    grammar, here = machines.grammar, "here " * machines.allows(parent, symbol)
    problem = f"{grammar.shown(symbol)} is not allowed {here}in {shown(grammar.names[parent])}"
    return Fault(offset, problem + machines.expectation(parent, state))


def _unfinished(machines: Machines, symbol: int, offset: int, state: int) -> Fault:
    problem = f"{machines.grammar.shown(symbol)} ends too soon"
    return Fault(offset, problem + machines.expectation(symbol, state))
