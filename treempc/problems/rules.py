"""The rules of a finite-state problem, which hold whatever the weights and the semiring."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from treempc.errors import wrong_call


@dataclass(frozen=True)
class StateRules:
    """States are 0 to `states - 1`. A node begins in a start state, and merges in its children.

    `edge` has pairs (a child's final state, a partial state that it allows its parent). `merge` has
    triples (a partial state, another, their merger), and must be associative; a triple counts
    in both orders. Left out, it says that the two must be equal. `root` lists the final states that
    a root may have; left out, all.

    Each state needs exactly one neutral partner, which merges with it and changes nothing. That is
    the state of a node before any child is merged in.
    """

    states: int
    edge: Sequence[tuple[int, int]]
    merge: Sequence[tuple[int, int, int]] | None = None
    root: Sequence[int] | None = None

    def __post_init__(self) -> None:
        with wrong_call("these are no state rules"):
            self._check()

    def _check(self) -> None:
        if any(len(rule) != 2 for rule in self.edge):
            raise ValueError("an edge rule is a pair of states")
        for rule in (*self.edge, *self.merges, self.accepted):
            if not all(0 <= state < self.states for state in rule):
                raise ValueError(f"{rule} names a state outside 0 to {self.states - 1}")
        if len(set(map(tuple, self.edge))) < len(self.edge):
            raise ValueError("an edge rule occurs twice")
        neutral = set(self.neutral)
        if sorted(c for a, _, c in self.merges if a in neutral) != list(range(self.states)):
            raise ValueError("each state needs exactly one neutral partner to merge with")

    @cached_property
    def merges(self) -> list[tuple[int, int, int]]:
        if self.merge is None:
            return [(state, state, state) for state in range(self.states)]
        return sorted({rule for a, b, c in self.merge for rule in ((a, b, c), (b, a, c))})

    @cached_property
    def accepted(self) -> list[int]:
        return list(range(self.states) if self.root is None else self.root)

    @cached_property
    def neutral(self) -> list[int]:
        """The states that change no state they are merged with."""
        changing = {a for a, b, c in self.merges if b != c}
        return [state for state in range(self.states) if state not in changing]
