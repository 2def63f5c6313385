"""Sending rows straight to where they belong, when nobody knows how many others do the same.

A machine sends another at most a *quota* of rows, so small that all together cannot overload it. If
that was everything, one round did it. Otherwise the receivers are told what was held back, one that
is in too much demand raises the alarm, and if none does, the rest follows: three rounds.

That needs a machine with room for a few words from every other, as at δ ≥ 0.5.
"""

from typing import NamedTuple

import numpy as np

from treempc.mpc import rows
from treempc.mpc.rows import Array
from treempc.mpc.simulate.machines import Machines
from treempc.mpc.simulate.memories import Held
from treempc.mpc.simulate.network import Post, send


class Quota(NamedTuple):
    each: int
    """The rows that one machine may send another unasked. If none, there is no direct route."""
    most: int
    """The rows that one machine can take from all others."""


def quota_for(column: Held, width: int, reply: int = 1) -> Quota:
    """For the machines of a column to send rows of `width` words, which each get a `reply`."""
    machines, senders = column.machines, int(column.home[-1]) + 1
    if machines.count > machines.room:  # an alarm would not reach everybody
        return Quota(0, 0)
    notices, own = 2 * senders, machines.share(len(column))
    most = max(min((machines.room - notices) // width, machines.limit // reply) - own, 0)
    return Quota(most // senders, most)


def offer(letters: Held, to: Array, quota: Quota, detours: Array | None = None) -> Held | None:
    """Send each row to its machine, or return `None` if one is in too much demand.

    The rows in `detours` will have to travel on, so their senders ask all machines to wait.
    """
    machines = letters.machines
    pair = letters.home * machines.count + to
    order = rows.stable_order(pair)
    late = order[quota.each :][pair[order[quota.each :]] == pair[order[: -quota.each]]]
    late = late[letters.home[late] != to[late]]
    slow = late if detours is None else np.append(late, detours)
    if not len(slow):
        return send(Post(letters, to))[0]
    wait = _word_to_all(machines, np.unique(letters.home[slow]))
    if not len(late):
        return send(Post(letters, to), wait)[0]

    early = np.delete(np.arange(len(letters)), late)
    pairs, waiting = np.unique(pair[late], return_counts=True)
    notice = Post(Held(machines, waiting, pairs // machines.count), pairs % machines.count)
    first, notices = send(Post(letters.only(early), to[early]), notice, wait)[:2]
    demand = np.bincount(first.home, minlength=machines.count)
    np.add.at(demand, notices.home, notices.rows)
    notices.free()
    alarms = _word_to_all(machines, np.flatnonzero(demand > quota.most))
    if len(send(alarms)[0].copies(machines.count)):
        return None
    (rest,) = send(Post(letters.only(late), to[late]))
    home = np.empty_like(to)
    home[early], home[late] = first.home, rest.home
    return Held(machines, letters.rows, home).store()


def _word_to_all(machines: Machines, senders: Array) -> Post:
    return Post(Held(machines, senders, senders), machines.count)
