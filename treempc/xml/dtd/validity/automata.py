"""A content model as a minimal deterministic automaton, and that automaton's transition monoid.

The names in a model are its positions (Glushkov). A state is the set of positions that may come
next, as the bits of an integer, so a model that is not deterministic needs nothing special.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from treempc.mpc.rows import Array

DEAD, START = 0, 1
MOST_STATES, MOST_NAMES, MOST_STEPS = 1_000, 10_000, 1_000_000
MOST_IN_A_MONOID = 512
PUNCTUATION = frozenset([b"(", b")", b"|", b",", b"?", b"*", b"+", b"#PCDATA"])
_END = 1  # the bit of position 0, which stands for the end tag

Model = tuple[bytes, ...]


class TooComplexError(Exception):
    """Its text is the limit that a model passes."""


class Monoid(NamedTuple):
    """What runs of children can do to the state. Element 0 is the identity."""

    maps: Array
    product: Array
    of_letter: Array


@dataclass(frozen=True, eq=False)
class Automaton:
    letters: dict[bytes, int]
    """Names that act alike share a letter. Letter 0 is any name that the model lacks."""
    moves: Array
    """By letter, then by state."""
    accepts: Array
    ambiguous: bytes = b""
    """A name that can match two places of the model at once."""

    def expected(self, state: int) -> list[bytes]:
        onward = self.moves[:, state].tolist()
        return [name for name, letter in self.letters.items() if onward[letter] != DEAD]

    @cached_property
    def monoid(self) -> Monoid | None:
        """`None` if it is too large to tabulate."""
        if len(self.accepts) > 256:
            return None
        letters = [bytes(row).ljust(256, b"\0") for row in self.moves.tolist()]
        maps = [bytes(range(len(self.accepts)))]
        number, origins, onward = {maps[0]: 0}, [], []
        for at, known in enumerate(maps):
            for letter, table in enumerate(letters):
                if (longer := known.translate(table)) not in number:
                    number[longer] = len(maps)
                    maps.append(longer)
                    origins.append((at, letter))
                onward.append(number[longer])
            if len(maps) > MOST_IN_A_MONOID:
                return None
        times_letter = np.array(onward, np.int16).reshape(len(maps), -1).T
        times = [np.arange(len(maps), dtype=np.int16)]
        for shorter, letter in origins:
            times.append(times_letter[letter].take(times[shorter]))
        as_rows = np.frombuffer(b"".join(maps), np.uint8).reshape(len(maps), -1)
        return Monoid(as_rows, np.stack(times, axis=1), times_letter[:, 0])


ANYTHING = Automaton({}, np.array([[DEAD, START]]), np.array([True, True]))


def has_element_content(model: Model) -> bool:
    return len(model) > 1 and model[1] != b"#PCDATA"


@lru_cache(maxsize=2048)
def compile_model(model: Model) -> Automaton:
    """The automaton on an element's children. `EMPTY` is a rule on more than those, so not here."""
    if len(model) < 2:
        return ANYTHING
    names = [token for token in model if token not in PUNCTUATION]
    if not has_element_content(model):
        moves = np.array([[DEAD, DEAD], [DEAD, START]])
        return Automaton(dict.fromkeys(names, 1), moves, ANYTHING.accepts)
    if len(names) > MOST_NAMES:
        raise TooComplexError(f"{MOST_NAMES:,} names")
    return _minimal(_Positions(model).automaton([b"", *names]))


@dataclass
class _Part:
    """A particle, or the particles of a group so far."""

    first: int = 0
    last: int = 0
    optional: bool = True
    joint: bytes = b","


@dataclass
class _Positions:
    model: Model
    follow: list[int] = field(default_factory=lambda: [0])
    steps: int = 0

    def automaton(self, names: list[bytes]) -> Automaton:
        letters = {name: at for at, name in enumerate(dict.fromkeys(names))}
        states = [0, self._read()]
        number, ambiguous = {0: DEAD, states[START]: START}, b""
        columns = []
        for state in states:
            onward: dict[bytes, int] = {}
            for position in self._members(state & ~_END):
                if (name := names[position]) in onward:
                    ambiguous = ambiguous or name
                onward[name] = onward.get(name, 0) | self.follow[position]
            columns.append(np.zeros(len(letters), np.int16))
            for name, target in onward.items():
                if target not in number:
                    number[target] = len(states)
                    states.append(target)
                columns[-1][letters[name]] = number[target]
            if len(states) > MOST_STATES + 1:
                raise TooComplexError(f"{MOST_STATES:,} states")
        del letters[b""]
        # Nothing is left to report in the dead state, so it accepts.
        accepts = np.array([state == 0 or bool(state & _END) for state in states])
        return Automaton(letters, np.stack(columns, axis=1), accepts, ambiguous)

    def _read(self) -> int:
        """Fill in what may follow each position, and return what may come first."""
        groups, part = [], _Part()
        for token in self.model:
            if token == b"(":
                groups.append(_Part())
            elif token in (b",", b"|"):
                self._join(groups[-1], part)
                groups[-1].joint = token
            elif token == b")":
                self._join(groups[-1], part)
                part = groups.pop()
            elif token in (b"?", b"*", b"+"):
                if token != b"?":
                    self._link(part.last, part.first)
                part.optional |= token != b"+"
            else:
                part = _Part(1 << len(self.follow), 1 << len(self.follow), optional=False)
                self.follow.append(0)
        self._link(part.last, _END)
        return part.first | _END * part.optional

    def _join(self, group: _Part, part: _Part) -> None:
        if group.joint == b"|":
            group.first |= part.first
            group.last |= part.last
            group.optional |= part.optional
        else:
            self._link(group.last, part.first)
            group.first |= part.first * group.optional
            group.last = part.last | group.last * part.optional
            group.optional &= part.optional

    def _link(self, sources: int, targets: int) -> None:
        for position in self._members(sources):
            self.follow[position] |= targets

    def _members(self, bits: int) -> Iterator[int]:
        self.steps += bits.bit_count()
        if self.steps > MOST_STEPS:
            raise TooComplexError(f"{MOST_STEPS:,} transitions")
        while bits:
            yield (position := bits.bit_length() - 1)
            bits ^= 1 << position


def _minimal(automaton: Automaton) -> Automaton:
    """Merge the letters that act alike, and then the states (Moore)."""
    letter, kept = _classes(automaton.moves)
    moves = automaton.moves[kept]
    state, size = np.append(-1, automaton.accepts[1:]), 0
    while True:
        state, kept = _classes(np.vstack([state, state[moves]]).T.astype(np.int16))
        if len(kept) == size:
            break
        size = len(kept)
    letters = {name: int(letter[old]) for name, old in automaton.letters.items()}
    return Automaton(letters, state[moves[:, kept]], automaton.accepts[kept], automaton.ambiguous)


def _classes(table: Array) -> tuple[Array, Array]:
    """Number equal rows alike, in order of first appearance; and one row for each number."""
    seen: dict[bytes, int] = {}
    number = np.array([seen.setdefault(row.tobytes(), len(seen)) for row in table], np.int16)
    return number, np.unique(number, return_index=True)[1]
