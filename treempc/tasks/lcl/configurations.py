"""An automaton for the labels around nodes of known degrees, however high those are.

A node has just as many edges as its configurations ask for, so the largest group of each need not
be counted: `M U^999` is as good as `M U*`. Degrees whose rules then agree share states.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from treempc.tasks.lcl.multisets import (
    MOST_MULTISETS,
    MOST_STATES,
    Automaton,
    Pattern,
    TooManyStatesError,
    automaton,
)

_Rest = tuple[frozenset[int], frozenset[tuple[frozenset[int], int]]]
"""What a configuration still takes: some labels in any number, and the counted groups."""


class Configuration(NamedTuple):
    """A line of the rules."""

    groups: Pattern
    starred: frozenset[int]
    """The labels of which any number may follow."""

    @property
    def size(self) -> int:
        return sum(count for _, count in self.groups)

    @property
    def degrees(self) -> str:
        return f"{self.size} or more" if self.starred else str(self.size)

    def fits(self, degree: int) -> bool:
        return self.size <= degree if self.starred else self.size == degree


def around(patterns: Sequence[Sequence[Configuration]], labels: int) -> tuple[Automaton, list[int]]:
    """An automaton for the lines of each kind of node, and the state in which each kind starts."""
    if any(line.starred for lines in patterns for line in lines):
        return _uncounted(patterns, labels, MOST_STATES)
    try:
        counted = automaton([line.groups for lines in patterns for line in lines], labels)
    except TooManyStatesError:
        return _uncounted(patterns, labels, MOST_STATES)
    try:
        return _uncounted(patterns, labels, len(counted.steps) - 1)
    except TooManyStatesError:
        return counted, [0] * len(patterns)


def _uncounted(
    patterns: Sequence[Sequence[Configuration]], labels: int, most: int
) -> tuple[Automaton, list[int]]:
    families = [frozenset(map(_opened, lines)) for lines in patterns]
    steps, complete, start = list[dict[int, int]](), list[bool](), dict[frozenset[_Rest], int]()
    for family in dict.fromkeys(families):
        first = start[family] = len(steps)
        part = _smallest(_explored(family, labels))
        steps += [{label: first + after for label, after in each.items()} for each in part.steps]
        complete += part.complete
    if len(steps) > most:
        raise TooManyStatesError(f"{len(steps)} states, and the limit is {most}")
    return Automaton(steps, complete, list(start.values())), [start[each] for each in families]


def _opened(line: Configuration) -> _Rest:
    groups = Counter[frozenset[int]]()
    for choices, count in line.groups:
        groups[frozenset(choices)] += count
    if not (uncounted := line.starred):
        uncounted = max(reversed(groups), key=groups.__getitem__)
        del groups[uncounted]
    if groups.total() >= MOST_STATES:
        raise TooManyStatesError(f"more than the limit of {MOST_STATES} states")
    return uncounted, frozenset((+groups).items())


def _after(rest: _Rest, label: int) -> Iterator[_Rest]:
    uncounted, groups = rest
    if label in uncounted:
        yield rest
    for choices, count in groups:
        if label in choices:
            fewer = {(choices, count - 1)} if count > 1 else set()
            yield uncounted, groups - {(choices, count)} | fewer


def _explored(family: frozenset[_Rest], labels: int) -> Automaton:
    """The subset construction, breadth first."""
    found, number, steps, size = [family], {family: 0}, list[dict[int, int]](), 0
    for rests in found:
        steps.append({})
        for label in range(labels):
            if after := frozenset(less for rest in rests for less in _after(rest, label)):
                if after not in number:
                    number[after], size = len(found), size + len(after)
                    found.append(after)
                steps[-1][label] = number[after]
        if size > MOST_MULTISETS:
            raise TooManyStatesError(
                f"more than the limit of {MOST_MULTISETS} partial configurations"
            )
    return Automaton(steps, [any(not groups for _, groups in rests) for rests in found])


def _smallest(given: Automaton) -> Automaton:
    """Moore's refinement. The states stay in breadth-first order."""
    kind, kinds = [int(done) for done in given.complete], 0
    while True:
        number = dict[object, int]()
        kind = [
            number.setdefault((own, *((a, kind[to]) for a, to in steps.items())), len(number))
            for own, steps in zip(kind, given.steps, strict=True)
        ]
        if len(number) == kinds:
            break
        kinds = len(number)
    members = dict(zip(kind, range(len(kind)), strict=True)).values()
    return Automaton(
        [{label: kind[to] for label, to in given.steps[state].items()} for state in members],
        [given.complete[state] for state in members],
    )
