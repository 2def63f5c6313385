"""Sending rows straight to where they belong, when nobody knows how many others do the same.

A machine sends another at most a *quota* of rows, so small that all together cannot overload it. If
that was everything, one round did it. Otherwise the receivers are told what was held back, one that
is in too much demand raises the alarm, and if none does, the rest follows: three rounds.

That needs a machine with room for a few words from every other, as at δ ≥ 0.5.
"""

import numpy as np

from treempc.mpc.rows import Array
from treempc.mpc.simulate.machines import Machines
from treempc.mpc.simulate.memories import Held
from treempc.mpc.simulate.network import Post, send


def quota(machines: Machines, senders: int, width: int, reply: int = 0) -> int:
    """For rows of `width` words that will each get a `reply`. Without a quota, nothing is sent."""
    if machines.count > machines.room:  # an alarm would not reach everybody
        return 0
    return max(_most(machines, senders, width, reply) // senders, 0)


def offer(letters: Held, to: Array, senders: int, reply: int = 0) -> Held | None:
    """Send rows, which are in order of their home and then of `to`; `None` if that is too much."""
    machines = letters.machines
    each = quota(machines, senders, letters.width, reply)
    pair = letters.home * machines.count + to
    late = np.flatnonzero(pair[each:] == pair[:-each]) + each
    if not len(late):
        return send(Post(letters, to))[0]

    most = _most(machines, senders, letters.width, reply)
    early = np.delete(np.arange(len(letters)), late)
    pairs, waiting = np.unique(pair[late], return_counts=True)
    holders = np.unique(letters.home[late])
    first, notices, _ = send(
        Post(letters.only(early), to[early]),
        Post(Held(machines, waiting, pairs // machines.count), pairs % machines.count),
        Post(Held(machines, holders, holders), machines.count),  # "this will take longer"
    )
    demand = np.bincount(first.home, minlength=machines.count)
    np.add.at(demand, notices.home, notices.rows)
    del notices, _
    overloaded = np.flatnonzero(demand > most)
    if len(send(Post(Held(machines, overloaded, overloaded), machines.count))[0]):
        return None
    (rest,) = send(Post(letters.only(late), to[late]))
    home = np.empty_like(to)
    home[early], home[late] = first.home, rest.home
    return Held(machines, letters.rows, home).store()


def _most(machines: Machines, senders: int, width: int, reply: int) -> int:
    """The rows that one machine can take, beside two words of notice from each sender."""
    stored = min(machines.room - 2 * senders, machines.limit - machines.count - 2 * senders)
    return min(stored // width, machines.limit // max(reply, 1))
