"""How rows change machine: by `send`, which is one round, and in no other way.

A row that a machine sends to itself counts as traffic too.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from treempc.mpc import rows
from treempc.mpc.rows import Array, Rows
from treempc.mpc.simulate.machines import add_up
from treempc.mpc.simulate.memories import Held, homes


class Post(NamedTuple):
    letters: Held
    to: Array | int
    """A machine for each row; or a number k, for a copy of every row to each of the first k."""


def send(*posts: Post) -> list[Held]:
    """One round. Returns what arrived of each post, which is stored.

    Letters that their senders had stored leave those memories.
    """
    machines, sent, received, arrived = posts[0].letters.machines, [], [], []
    for letters, to in posts:
        width = letters.width
        if isinstance(to, int):
            sent.append(width * to * np.bincount(letters.home))
            received.append(np.full(to, width * len(letters)))
            arrived.append(Held(machines, letters.rows, np.zeros(len(letters), np.intp), to))
        else:
            sent.append(width * np.bincount(letters.home))
            received.append(width * np.bincount(to))
            arrived.append(Held(machines, letters.rows, to))
    machines.rounds += 1
    machines.peak_traffic = max(
        machines.peak_traffic,
        machines.enforce("send", add_up(*sent)),
        machines.enforce("receive", add_up(*received)),
    )
    for post, inbox, words in zip(posts, arrived, received, strict=True):
        post.letters.free()
        inbox.store(words)
    machines.measure()
    return arrived


def deliver(letters: Held, slots: Array, share: int | None = None, into: Rows = None) -> Rows:
    """Send each row to its slot in a copy of the table `into`; without that, the rows fill one."""
    share = share or letters.machines.share(len(letters) if into is None else rows.count(into))
    letters.free()
    (inbox,) = send(Post(letters.beside((slots, letters.rows)), slots // share))
    return inbox.placed(share, into)


def even_out(*tables: Held, share: int | None = None) -> list[Rows]:
    """Spread tables evenly, in their order. Where rows go must follow from lengths alone."""
    usual = tables[0].machines.share
    posts = (Post(table, homes(len(table), share or usual(len(table)))) for table in tables)
    return [inbox.lined_up(share) for inbox in send(*posts)]


def announce(facts: Held, conclude: Callable[[Rows], Rows] = lambda facts: facts) -> Rows:
    """Tell every machine, and so the driver, the conclusion from a row on each of some machines.

    The facts go to as many machines as the limit allows, and those pass the conclusion on.
    """
    machines = facts.machines
    fan_out = max(machines.limit // facts.width, 2)
    knowing = min(fan_out, machines.count)
    conclusion = conclude(send(Post(facts, knowing))[0].copies(knowing))
    known = Held(machines, rows.take(conclusion, np.zeros(knowing, np.intp)), np.arange(knowing))
    while len(known) < machines.count:
        told = np.arange(min(len(known) * fan_out, machines.count))
        (known,) = send(Post(known.only(told // fan_out), told))
    return known.read(np.array([-1]), np.array([machines.count - 1]))
