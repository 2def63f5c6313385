"""The machines: where rows live, what that costs each machine, and the limit on it.

A word is a number, a flag or a text token. Whatever outlives a machine-local step is charged to
its machine for as long as it exists; the scratch space inside one such step is not.
"""

from __future__ import annotations

import math

import numpy as np

from treempc.errors import TreempcError
from treempc.mpc.rows import Array

SPARE = 8
"""There are this many times the machines that n rows fill, for tables of tokens or darts."""


class MachineLimitError(TreempcError):
    """An algorithm left the MPC model: one machine had to store, send or receive too much."""


class Machines:
    """`SPARE` · ⌈n / capacity⌉ machines of c · capacity words each.

    c = ⌈1/δ⌉ · max(30, 6(w - 3)), where w is the widest row that a task has declared.
    """

    def __init__(self, delta: float, capacity: int) -> None:
        self.exponent = math.ceil(1 / delta)  # capacity to this power is at least n
        self.row_words = self.rounds = 0
        self.peak_words = self.highest_limit = self.total_words = 0
        self.peak_traffic = 0
        self.tables: dict[tuple[int, int | None], int] = {}
        """The words per row of all evenly spread tables, by their length and fixed share."""
        self._on_first = self._on_all = 0
        self._uneven = np.zeros(0, np.int64)
        self.resize(0, capacity)

    def resize(self, nodes: int, capacity: int) -> None:
        self.nodes, self.capacity = nodes, capacity
        self.filled = max(-(-nodes // capacity), 1)
        self.count = SPARE * self.filled
        self._uneven = add_up(self._uneven, np.zeros(self.count, np.int64))
        self._on_first = sum(
            width * min(size, share or self.share(size))
            for (size, share), width in self.tables.copy().items()
        )

    @property
    def narrow_limit(self) -> int:
        """The limit without wide rows. Declaring those buys a machine words, but no more rows."""
        return self.exponent * 30 * self.capacity

    @property
    def limit(self) -> int:
        return self.exponent * max(30, 6 * (self.row_words - 3)) * self.capacity

    @property
    def room(self) -> int:
        """The words that a primitive may bring to one machine: half of what the tables leave free.

        Every machine can work this out, as it knows the tables' lengths.
        """
        return max((self.limit - self._on_first) // 2, self.capacity)

    @property
    def digest(self) -> int:
        """The words that may be brought to every machine at once, spare ones too."""
        return min(self.room, SPARE * self.capacity)

    def share(self, size: int) -> int:
        """Rows per machine in a column: an even part, until spare machines have to take some."""
        return max(min(-(-size // self.filled), self.capacity), -(-size // self.count), 1)

    def used(self, size: int) -> int:
        """The number of machines that hold a part of a column."""
        return -(-size // self.share(size))

    def packed(self, size: int) -> int:
        """Rows per machine in a temporary table that takes as few machines as it can."""
        return max(self.capacity, self.share(size))

    def longest(self) -> int:
        """The most rows in any table that exists."""
        return max((size for size, _ in self.tables.copy()), default=0)

    def loads(self) -> Array:
        """The words on each machine."""
        steps = [0] * (len(self._uneven) + 2)  # by how much each machine differs from the last
        for (size, fixed), width in self.tables.copy().items():
            share = fixed or self.share(size)
            full, rest = divmod(size, share)
            steps[0] += width * share
            steps[full] += width * (rest - share)
            steps[full + 1] -= width * rest
        return np.cumsum(steps[:-2]) + self._uneven

    def charge(self, size: int, share: int | None, width: int) -> None:
        """Add words to each row of an evenly spread table or, with a negative width, free them."""
        key = size, share
        if wide := self.tables.pop(key, 0) + width:
            self.tables[key] = wide
        self._on_first += width * min(size, share or self.share(size))
        self._on_all += width * size

    def charge_each(self, words: Array) -> None:
        """Add `words[i]` to machine i or, if they are negative, free them."""
        self._uneven[: len(words)] += words
        self._on_all += int(words.sum())

    def measure(self) -> None:
        """Note what is stored now, and stop if it is too much."""
        self.total_words = max(self.total_words, self._on_all)
        # No machine has more of an even table than the first.
        if self._on_first + self._uneven.max() <= min(self.peak_words, self.limit):
            return
        self.peak_words = max(self.peak_words, self.enforce("store", self.loads()))

    def take_in(self, rows: int, what: str) -> None:
        """Stop if too many rows of one table come together in one place."""
        if rows > self.narrow_limit:
            raise MachineLimitError(
                f"{what}, but the limit is {self.narrow_limit}, whatever rows a task declares"
            )

    def enforce(self, verb: str, words: Array) -> int:
        """The most words of any machine, unless they are too many."""
        most, self.highest_limit = int(words.max(initial=0)), max(self.highest_limit, self.limit)
        if most > self.limit:
            raise MachineLimitError(
                f"simulated machine {words.argmax()} would have to {verb} {most} words, but its "
                f"limit is {self.limit} ({self.limit // self.capacity} times the capacity, "
                f"{self.capacity})"
            )
        return most


def add_up(*words: Array) -> Array:
    """The sum of counts per machine, which may leave out idle machines at the end."""
    if len(words) == 1:
        return words[0]
    total = np.zeros(max(map(len, words)), np.int64)
    for part in words:
        total[: len(part)] += part
    return total
