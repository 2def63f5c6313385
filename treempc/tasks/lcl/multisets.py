"""The smallest automaton that takes labels in any order and accepts the given multisets.

A state stands for the sub-multisets that have the same completions. So the states of two parts
decide the state of their union, and a node's children can merge in any grouping.
"""

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

from treempc.errors import TreempcError

MOST_STATES = 64
MOST_MULTISETS = 50_000

Pattern = Sequence[tuple[Collection[int], int]]
"""Sets of labels to choose from, each with how many to choose."""


class TooManyStatesError(TreempcError):
    """The automaton would be too large. The message says what there is too much of."""


class Automaton(NamedTuple):
    """It may have several parts, one after the other, with no step between them."""

    steps: list[dict[int, int]]
    """For each state, where each label leads that still allows a completion."""
    complete: list[bool]
    starts: Sequence[int] = (0,)
    """The first state of each part, which is its empty multiset."""

    def merges(self) -> list[tuple[int, int, int]]:
        """Triples of two states and their union."""
        # Each state is a start or one step from a lower state, whose unions give its own.
        parts = pairwise([*self.starts, len(self.steps)])
        unions = {start: {state: state for state in range(start, end)} for start, end in parts}
        for state, steps in enumerate(self.steps):
            for label, after in steps.items():
                onward = ((a, self.steps[c].get(label)) for a, c in unions[state].items())
                unions[after] = {a: c for a, c in onward if c is not None}
        return [(a, b, c) for b, found in unions.items() for a, c in found.items()]


def automaton(patterns: Sequence[Pattern], labels: int) -> Automaton:
    # A multiset is an integer with a byte per label. No count reaches the limit on states.
    units = [1 << 8 * label for label in range(labels)]
    complete = set[int]()
    for pattern in patterns:
        complete |= _expanded(pattern, units)
        _limit(len(complete))
    larger: dict[int, dict[int, int]] = {bag: {} for bag in complete | {0}}
    waiting = list(complete)
    while waiting:
        bag = waiting.pop()
        for label, count in enumerate(bag.to_bytes(labels, "little")):
            if count:
                if (less := bag - units[label]) not in larger:
                    waiting.append(less)
                larger.setdefault(less, {})[label] = bag
        _limit(len(larger))

    state_of, states = dict[int, int](), dict[tuple[bool, frozenset[tuple[int, int]]], int]()
    for bag in sorted(larger, reverse=True):
        steps = frozenset((label, state_of[more]) for label, more in larger[bag].items())
        state_of[bag] = states.setdefault((bag in complete, steps), len(states))
    if len(states) > MOST_STATES:
        raise TooManyStatesError(f"{len(states)} states, and the limit is {MOST_STATES}")
    last = len(states) - 1
    return Automaton(
        [{label: last - state for label, state in sorted(steps)} for _, steps in reversed(states)],
        [done for done, _ in reversed(states)],
    )


def _expanded(pattern: Pattern, units: list[int]) -> set[int]:
    if sum(count for _, count in pattern) >= MOST_STATES:
        raise TooManyStatesError(f"more than the limit of {MOST_STATES} states")
    bags = {0}
    for choices, count in pattern:
        for _ in range(count):
            shorter, bags = bags, set()
            for label in choices:
                bags.update(bag + units[label] for bag in shorter)
                _limit(len(bags))
    return bags


def _limit(multisets: int) -> None:
    if multisets > MOST_MULTISETS:
        raise TooManyStatesError(f"more than the limit of {MOST_MULTISETS} partial configurations")
