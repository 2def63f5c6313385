"""Spreading evenly what the machines have made: the counts to all, and then the rows."""

from functools import cache, partial

import numpy as np

from treempc.mpc import rows
from treempc.mpc.rows import Array, Rows
from treempc.mpc.simulate.machines import Machines
from treempc.mpc.simulate.memories import Held
from treempc.mpc.simulate.network import Post, announce, send
from treempc.mpc.simulate.scan import scan


def stored(machines: Machines, made: Rows, parts: list[Rows], busy: Array) -> list[Held]:
    """Store `made`, which joins a part from each busy machine, as a table for each array."""
    lengths = zip(*([len(leaf) for leaf in rows.leaves(part)] for part in parts), strict=True)
    homes = cache(partial(np.repeat, busy))
    return [
        Held(machines, leaf, homes(counts)).store()
        for leaf, counts in zip(rows.leaves(made), lengths, strict=True)
    ]


def balance(tables: list[Held]) -> list[Rows]:
    """Even out tables that are in order of their homes. Those with the same homes share a count."""
    machines = tables[0].machines
    machines.measure()
    homes = {id(table.home): table.home for table in tables}
    used = 1 + max(int(home.max(initial=0)) for home in homes.values())
    counts = np.stack([np.bincount(home, minlength=used) for home in homes.values()], axis=1)
    ends, lengths = _ends(Held(machines, counts, np.arange(used)))
    if not lengths.any():
        return [table.lined_up() for table in tables]
    to = {}
    for (key, home), end, length in zip(homes.items(), ends.T, lengths.tolist(), strict=True):
        from_here = home.searchsorted(home, "right") - np.arange(len(home))  # its machine's rows
        to[key] = (end[home] - from_here) // machines.share(length)
    return [inbox.lined_up() for inbox in send(*(Post(t, to[id(t.home)]) for t in tables))]


def _ends(counts: Held) -> tuple[Array, Array]:
    """Where each machine's rows will end, and the tables' lengths, which all must know."""
    machines, width = counts.machines, counts.width
    if len(counts) * width <= machines.digest and machines.count * width <= machines.limit:
        ends = send(Post(counts, machines.count))[0].copies(machines.count).cumsum(axis=0)
        return ends, ends[-1]
    ends = scan(np.add, counts, 1)
    return ends, announce(counts.beside(ends).only(slice(-1, None)))[0]
