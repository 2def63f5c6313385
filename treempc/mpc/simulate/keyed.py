"""Lookups and reductions by key.

Each machine merges its own rows with one key, and sends what is left straight to the key's owner:
one round for a reduction, and two for a lookup. Keys that would pass the quota of their owner go by
way of *relays*, spare machines that merge them once more, which takes twice as long. If even a
relay is in too much demand, or δ is small, the keys are sorted.
"""

import numpy as np

from treempc.mpc import rows
from treempc.mpc.rows import Array, Rows
from treempc.mpc.simulate import sorted_keys
from treempc.mpc.simulate.direct import Quota, offer, quota_for
from treempc.mpc.simulate.memories import Held
from treempc.mpc.simulate.network import Post, send


def lookup(table: Held, index: Held) -> Rows:
    """A row for each of an evenly spread index. That for -1 is any row of the table."""
    if not len(index):
        return rows.take(table.rows, slice(0))
    if (quota := quota_for(index, 1, table.width)).each:
        asks = index.rows >= 0
        questions, which = _distinct(index.only(np.flatnonzero(asks)), len(table))
        if (asked := _towards(table, questions, questions.rows, quota)) is not None:
            found = _answers(table, asked, questions.home).read(which, index.home[asks])
            if len(which) == len(index):
                return found
            return rows.take(found if len(which) else table.rows, asks * (np.cumsum(asks) - 1))
    return sorted_keys.lookup(table, index)


def reduce_by_key(operation: np.ufunc, values: Array, index: Held, into: Held) -> Array:
    inbox = None
    if (quota := quota_for(index, 1 + rows.width(values))).each:
        pairs = index.beside((index.rows, values)).only(np.flatnonzero(index.rows >= 0))
        reports = _merged(operation, pairs, len(into))
        inbox = _towards(into, reports, reports.rows[0], quota)
    if inbox is None:
        reports = sorted_keys.sums(operation, values, index, len(into))
        (inbox,) = send(Post(reports, into.home[reports.rows[0]]))
    elif _is_at_relays(into, inbox, inbox.rows[0]):
        reports = _merged(operation, inbox, len(into))
        inbox.free()
        (inbox,) = send(Post(reports, into.home[reports.rows[0]]))
    slots, sums = inbox.rows
    into.read(slots, inbox.home)  # which only their owners can
    result = into.rows.copy()
    operation.at(result, slots, sums)
    return result


def _towards(table: Held, letters: Held, keys: Array, quota: Quota) -> Held | None:
    """Send letters, which each machine has in the order of their keys, to owners or to relays."""
    machines, to = table.machines, table.home[keys]
    pair = np.cumsum(rows.run_starts(letters.home * machines.count + to))
    crowded = np.flatnonzero((np.bincount(pair)[pair] > quota.each) & (letters.home != to))
    # Neighbouring keys, which have one owner, get different relays.
    relays = max(machines.count - machines.used(len(table)), 2 * machines.filled)
    to[crowded] = machines.count - 1 - keys[crowded] % relays
    return offer(letters, to, quota, crowded)


def _is_at_relays(table: Held, inbox: Held, keys: Array) -> bool:
    return bool((inbox.home != table.home[keys]).any())


def _answers(table: Held, asked: Held, askers: Array) -> Held:
    """Answers go back in the order of the questions, so they need no address."""
    if _is_at_relays(table, asked, asked.rows):
        questions, which = _distinct(asked, len(table))
        (onward,) = send(Post(questions, table.home[questions.rows]))
        found = _answers(table, onward, questions.home).read(which, asked.home)
    else:
        found = table.read(asked.rows, asked.home)
    asked.free()
    return send(Post(asked.beside(found), askers))[0]


def _distinct(keys: Held, span: int) -> tuple[Held, Array]:
    """Each machine's distinct keys in order, and which of them each key is."""
    order, starts = _sorted_at_home(keys.home, keys.rows, span)
    which = np.empty(len(keys), np.intp)
    which[order] = np.cumsum(starts) - 1
    return keys.only(order[starts]), which


def _merged(operation: np.ufunc, pairs: Held, span: int) -> Held:
    """Each machine combines its rows (key, value) that have the same key."""
    keys, values = pairs.rows
    order, starts = _sorted_at_home(pairs.home, keys, span)
    sums = operation.reduceat(values[order], np.flatnonzero(starts), dtype=values.dtype)
    distinct = pairs.beside(keys).only(order[starts])
    return distinct.beside((distinct.rows, sums))


def _sorted_at_home(home: Array, keys: Array, span: int) -> tuple[Array, Array]:
    """The order by machine and key, and where in it a machine's run of one key begins."""
    code = home * span + keys
    order = rows.stable_order(code)
    return order, rows.run_starts(code[order])
