"""Locally checkable labellings: a label on each half of each edge, under the rules of a file.

A node's state is what its halves of the edges to its children leave open. One more state is for the
nodes whose degree has no configuration. The labels are read off the states at an edge's two ends.
"""

from collections.abc import Collection, Iterable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from treempc import mpc
from treempc.errors import UsageError, quoted, warn
from treempc.io.source import Source
from treempc.mpc import Column, Text
from treempc.mpc.rows import Array
from treempc.options import FILE, Option
from treempc.problems.optimum import InfeasibleError, optimise
from treempc.problems.rules import StateRules
from treempc.problems.states import Only
from treempc.tasks.lcl.configurations import Configuration, around
from treempc.tasks.lcl.multisets import Automaton, TooManyStatesError
from treempc.tasks.lcl.rule_file import LclRules, read_rules
from treempc.tasks.result import Result
from treempc.tasks.task import task
from treempc.tree import Tree

ANY = np.uint64(2**64 - 1)  # a set of labels is a word with a bit for each


class Inputs(NamedTuple):
    """Input labels, as positions in `allowed`, or -1 for none."""

    allowed: Sequence[Collection[str]]
    """The output labels that each allows."""
    node: Column
    up: Column
    down: Column


def _as_text(rules: object) -> str | None:
    """Rules have several lines, and a path has one."""
    return rules if isinstance(rules, str) and "\n" in rules else None


RULES = Option[Source](
    "rules", "The rules for lcl, in Round Eliminator's notation.", FILE, content=_as_text
)
INPUTS = Option[Inputs]("inputs", "Input labels, which restrict the output labels.", Inputs)


@task(
    {
        "up": "the label on its half of the edge to its parent",
        "down": "the label on the parent's half",
    },
    "true; where there is no labelling, the exit status is 1",
    needs=(RULES,),
    takes=(INPUTS,),
    uses_values=False,
    example="printf 'A B\\n\\nA A\\nB B\\n' > alternate.lcl\n"
    "treempc generate path 8 | treempc solve lcl --rules alternate.lcl",
)
def lcl(tree: Tree, rules: Source, inputs: Inputs | None) -> Result:
    """Label both halves of each edge, so that every node and every edge obeys the rules.

    The rules are the configurations allowed around a node, one a line; a blank line; and the pairs
    allowed on an edge. `A*` is any number of A. A node whose degree fits no line is free.
    """
    given, clustering = read_rules(rules, tree.backend), tree.clustering
    degree = tree.degrees()
    kinds = _kinds(given.nodes, degree)
    if not kinds:
        wanted = ", ".join(dict.fromkeys(line.degrees for line in given.nodes))
        message = f"no node has a degree that the rules are for ({wanted}), so every node is free"
        warn(f"{rules.name}: {message}")
    try:
        bags, starts = around([kind.lines for kind in kinds], len(given.labels))
    except TooManyStatesError as error:
        listed = ", ".join(kind.degrees for kind in kinds)
        raise rules.error(f"for this tree's degrees ({listed}) the rules need {error}") from None

    ends, free = _Ends.of(given, bags), len(bags.steps)
    states = StateRules(
        states=free + 1,
        edge=ends.fitting(),
        merge=[*bags.merges(), (free, free, free)],
        root=[*(state for state, done in enumerate(bags.complete) if done), free],
    )
    first = tree.backend.full(len(tree), free, np.int8)
    for kind, state in zip(kinds, starts, strict=True):
        first = mpc.where(kind.nodes, state, first)
    start = {state: Only(first == state) for state in (free, *bags.starts)}
    permitted = _permitted(tree, given.labels, inputs) if inputs else ()

    @cache
    def fits(up: np.uint64, down: np.uint64) -> Only:
        return Only(mpc.map(partial(_fits, ends.partners, up, down), *permitted))

    edge = {(c, p): fits(ends.up[c], ends.down[p]) for c, p in states.edge} if inputs else {}
    try:
        found = optimise(clustering, states, start, edge)
    except InfeasibleError as error:
        raise tree.error(
            f"no labelling obeys the rules of {rules.name}: there is none for node "
            f"{tree.name(error.node)}, of degree {mpc.row(degree, error.node)}, and its subtree",
            error.node,
        ) from None
    is_root = tree.parent < 0
    spell = partial(_labels, ends, Text.of(given.labels))
    up, down = mpc.map(spell, found.state, found.gives, *permitted)
    return Result({"up": up, "down": down}, True, {"up": is_root, "down": is_root})


class _Kind(NamedTuple):
    """Nodes that obey the same lines of the rules."""

    degrees: str
    lines: list[Configuration]
    nodes: Column


def _kinds(lines: list[Configuration], degree: Column) -> list[_Kind]:
    """A kind for each degree that a line names, and one for the others that a star reaches."""
    highest = mpc.total(np.maximum, degree)
    lines = [line for line in lines if line.size <= highest]
    named = sorted({line.size for line in lines if not line.starred})
    kinds = [_Kind(str(d), [line for line in lines if line.fits(d)], degree == d) for d in named]
    if starred := [line for line in lines if line.starred]:
        shortest = min(starred, key=lambda line: line.size)
        others = (degree >= shortest.size) & ~mpc.map(partial(np.isin, test_elements=named), degree)
        kinds.append(_Kind(shortest.degrees, starred, others))
    return [kind for kind in kinds if mpc.count(kind.nodes)]


class _Ends(NamedTuple):
    """The sets of labels that an edge may carry."""

    up: Array
    """On the child's half, by the child's final state."""
    down: Array
    """On the parent's half, by the partial state that the parent gets."""
    partners: Array
    """On one half, by the label on the other."""

    @classmethod
    def of(cls, rules: LclRules, bags: Automaton) -> "_Ends":
        states = range(len(bags.steps))
        first = [step for start in bags.starts for step in bags.steps[start].items()]
        up = [_set(a for a, after in steps.items() if bags.complete[after]) for steps in bags.steps]
        down = [_set(b for b, after in first if after == state) for state in states]
        partners = [_set(b for a, b in rules.pairs if a == x) for x in range(len(rules.labels))]
        return cls(np.array([*up, ANY]), np.array([*down, ANY]), np.array(partners))

    def fitting(self) -> list[tuple[int, int]]:
        fit = _fits(self.partners, self.up[:, None], self.down[None, :])
        return [(child, parent) for child, parent in np.argwhere(fit).tolist()]


def _set(labels: Iterable[int]) -> np.uint64:
    return np.uint64(sum(1 << label for label in set(labels)))


def _permitted(tree: Tree, labels: list[str], inputs: Inputs) -> tuple[Column, Column]:
    """The labels that the inputs leave for the two halves of the edge above each node."""
    for label in (label for some in inputs.allowed for label in some if label not in labels):
        raise UsageError(f"{quoted(label)} is allowed, but the rules have no such label")
    sets = np.array([*(_set(map(labels.index, some)) for some in inputs.allowed), ANY])
    node, up, down = (mpc.map(sets.take, each) for each in (inputs.node, inputs.up, inputs.down))
    return node & up, mpc.lookup(node, mpc.maximum(tree.parent, 0)) & down


def _pair(partners: Array, up: Array, down: Array) -> tuple[Array, Array]:
    """The first label of `up` with partners in `down`, and the set of those, which may be empty."""
    label, others = np.zeros(np.broadcast(up, down).shape, np.int8), up & down & 0
    for a in reversed(range(len(partners))):
        found = (up >> a & 1) * (down & partners[a])
        label, others = np.where(found, np.int8(a), label), np.where(found, found, others)
    return label, others


def _fits(partners: Array, up: Any, down: Any, may_up: Any = ANY, may_down: Any = ANY) -> Array:
    return _pair(partners, up & may_up, down & may_down)[1] != 0


def _labels(
    ends: _Ends, names: Text, state: Array, gives: Array, may_up: Any = ANY, may_down: Any = ANY
) -> tuple[Text, Text]:
    up, others = _pair(ends.partners, ends.up[state] & may_up, ends.down[gives] & may_down)
    lowest = np.where(others, np.bitwise_count(~others & (others - 1)), 0)
    return names[up], names[lowest]
