"""Rows in the machines' memories: evenly spread, or wherever a step has left them.

All memories lie in the same arrays, so one NumPy call can take a local step on all of them. Each
row has a *home*, its machine, and a step that would use a row away from its home is refused.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from treempc.mpc import rows
from treempc.mpc.rows import Array, Rows
from treempc.mpc.simulate.machines import MachineLimitError, Machines
from treempc.mpc.text import Text


class Spread:
    """A table of which machine i stores the rows from i · share up to (i + 1) · share.

    Without a `share` of its own, it is laid out as a column is.
    """

    __slots__ = ("_share", "machines", "rows", "size", "width")

    def __init__(self, machines: Machines, content: Rows, share: int | None = None) -> None:
        self.machines, self.rows, self._share = machines, content, share
        self.size, self.width = _shape(content)
        machines.charge(self.size, share, self.width)
        machines.measure()

    def __del__(self) -> None:
        if hasattr(self, "width"):
            self.machines.charge(self.size, self._share, -self.width)

    @property
    def share(self) -> int:
        return self._share or self.machines.share(self.size)

    def beside(self, content: Rows) -> Spread:
        """As many rows again, which each machine has computed from its own."""
        return Spread(self.machines, content, self._share)

    def starts(self) -> Array:
        return np.arange(0, self.size, self.share)

    def lasts(self) -> Array:
        return np.minimum(self.starts() + self.share, self.size) - 1

    def held(self) -> Held:
        return Held.evenly(self.machines, self.rows, self.share)


class Held:
    """Rows of which row i is on the machine `home[i]`. They cost nothing until they are stored."""

    __slots__ = ("_words", "home", "machines", "reach", "rows")

    def __init__(self, machines: Machines, content: Rows, home: Array, reach: int = 0) -> None:
        self.machines, self.rows, self.home = machines, content, home
        self.reach = reach
        """So many of the first machines have a copy of all the rows."""
        self._words: Array | None = None

    @classmethod
    def evenly(cls, machines: Machines, content: Rows, share: int | None = None) -> Held:
        size = _shape(content)[0]
        return cls(machines, content, homes(size, share or machines.share(size)))

    def __len__(self) -> int:
        return len(self.home)

    @property
    def width(self) -> int:
        return _shape(self.rows)[1]

    def store(self, words: Array | None = None) -> Held:
        """Charge the machines with these rows until they are freed, or forgotten."""
        self._words = self.width * np.bincount(self.home) if words is None else words
        self.machines.charge_each(self._words)
        return self

    def free(self) -> None:
        if self._words is not None:
            self.machines.charge_each(-self._words)
            self._words = None

    __del__ = free

    # Local steps

    def beside(self, content: Rows) -> Held:
        """As many rows again, which each machine has computed from its own."""
        return Held(self.machines, content, self.home)

    def only(self, which: Array | slice) -> Held:
        return Held(self.machines, rows.take(self.rows, which), self.home[which])

    def read(self, which: Array, readers: Array) -> Rows:
        """The machine `readers[i]` reads row `which[i]`."""
        _require_at_home(self.home[which], readers)
        return rows.take(self.rows, which)

    def copies(self, readers: int) -> Rows:
        """Each of the first machines reads all the rows."""
        if readers > self.reach:
            raise _never_sent(readers - 1)
        return self.rows

    def lined_up(self, share: int | None = None) -> Rows:
        """The rows, which have all reached their places in an evenly spread table."""
        _require_at_home(self.home, homes(len(self), share or self.machines.share(len(self))))
        self.free()
        return self.rows

    def placed(self, share: int | None = None, into: Rows = None) -> Rows:
        """Put rows (slot, content) in their slots of a copy of `into`, or of a table they fill."""
        slots, content = self.rows
        size = len(self) if into is None else rows.count(into)
        _require_at_home(self.home, slots // (share or self.machines.share(size)))
        self.free()
        if into is None:
            source = np.empty(size, np.intp)
            source[slots] = np.arange(size)
            return rows.take(content, source)
        return rows.each(lambda new, old: _overwritten(old, slots, new), content, into)


def cut(content: Rows, parts: list[slice]) -> list[Rows]:
    """Each machine's rows. This is `rows.take` for each part, but quicker."""
    if not isinstance(content, tuple):
        return [None] * len(parts) if content is None else [content[part] for part in parts]
    build = getattr(type(content), "_make", tuple)
    if not content:
        return [content] * len(parts)
    return list(map(build, zip(*(cut(each, parts) for each in content), strict=True)))


def homes(size: int, share: int) -> Array:
    """The machine of each row in an evenly spread table."""
    return (_remembered if size < 1 << 16 else _homes)(size, share)


def _homes(size: int, share: int) -> Array:
    return np.arange(size) // share


_remembered = lru_cache(64)(_homes)


def _require_at_home(home: Array, user: Array) -> None:
    if home is not user and (away := home != user).any():
        raise _never_sent(user[away][0])


def _never_sent(machine: int) -> MachineLimitError:
    return MachineLimitError(f"simulated machine {machine} would use a row that it was never sent")


def _shape(content: Rows) -> tuple[int, int]:
    if isinstance(content, np.ndarray) and content.ndim == 1:  # most are, and this is quicker
        return len(content), 1
    return (rows.count(content), rows.width(content)) if rows.leaves(content) else (0, 0)


def _overwritten(old: Array | Text, slots: Array, new: Array | Text) -> Rows:
    if isinstance(new, Text) or isinstance(old, Text):
        source = np.arange(len(old))
        source[slots] = np.arange(len(old), len(old) + len(slots))
        return rows.take(rows.concatenate([old, new]), source)
    result = old.copy()
    result[slots] = new
    return result
