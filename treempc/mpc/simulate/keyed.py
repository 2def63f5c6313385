"""Lookups and reductions by key.

Each machine first merges its own rows with one key, and sends what is left straight to the key's
owner: two rounds for a lookup and one for a reduction, or two more if some rows must wait. If an
owner is in too much demand, or δ is small, the rows are sorted, so that a key is sent only once.
"""

from functools import partial

import numpy as np

from treempc.mpc import rows
from treempc.mpc.rows import Array, Rows
from treempc.mpc.simulate.direct import offer, quota
from treempc.mpc.simulate.memories import Held, Spread
from treempc.mpc.simulate.network import Post, deliver, send
from treempc.mpc.simulate.scan import latest, scan
from treempc.mpc.simulate.sort import radix_sort


def lookup(table: Held, index: Held) -> Rows:
    """A row for each of an evenly spread index. That for -1 is any row of the table."""
    if not len(index):
        return rows.take(table.rows, slice(0))
    machines, senders = index.machines, int(index.home[-1]) + 1
    if quota(machines, senders, 1, table.width):
        asks = np.flatnonzero(index.rows >= 0)
        questions, order, starts = _distinct(index.only(asks), len(table))
        asked = offer(questions, table.home[questions.rows], senders, table.width)
        if asked is not None:
            # Answers go back in the order of the questions, so they need no address.
            replies = asked.beside(table.read(asked.rows, asked.home))
            asked.free()
            (answers,) = send(Post(replies, questions.home))
            found = answers.read(np.cumsum(starts) - 1, index.home[asks[order]])
            source = np.zeros(len(index), np.intp)
            source[asks[order]] = np.arange(len(asks))
            return rows.take(found if len(asks) else table.rows, source)
    return _sorted_lookup(table, index)


def reduce_by_key(operation: np.ufunc, values: Array, index: Held, into: Held) -> Array:
    machines, senders = index.machines, int(index.home[-1]) + 1
    inbox = None
    if quota(machines, senders, 1 + rows.width(values)):
        sent = np.flatnonzero(index.rows >= 0)
        keys, order, starts = _distinct(index.only(sent), len(into))
        sums = operation.reduceat(values[sent[order]], np.flatnonzero(starts), dtype=values.dtype)
        inbox = offer(keys.beside((keys.rows, sums)), into.home[keys.rows], senders)
    if inbox is None:
        reports = _sorted_sums(operation, values, index, len(into))
        (inbox,) = send(Post(reports, into.home[reports.rows[0]]))
    slots, sums = inbox.rows
    into.read(slots, inbox.home)  # which only its owner can
    result = into.rows.copy()
    operation.at(result, slots, sums)
    return result


def _distinct(keys: Held, span: int) -> tuple[Held, Array, Array]:
    """Each machine sorts its keys: the distinct ones, the order, and where each begins in that."""
    code = keys.home * span + keys.rows
    order = rows.stable_order(code)
    starts = rows.run_starts(code[order])
    return keys.only(order[starts]), order, starts


def _sorted_lookup(table: Held, index: Held) -> Rows:
    """The first row to want a key asks its owner, and a scan passes the answer on to the rest."""
    keys = np.maximum(index.rows, 0).astype(np.intp)
    wanted = radix_sort(index.beside((keys, np.arange(len(index)))), len(table))
    keys, origins = wanted.rows
    asks = wanted.beside(_run_borders(wanted, keys, 1))
    askers = np.flatnonzero(asks.rows)
    questions = wanted.held().beside(keys).only(askers)
    (asked,) = send(Post(questions, table.home[questions.rows]))
    replies = asked.beside(table.read(asked.rows, asked.home))
    blank = rows.take(table.rows, np.zeros(len(index), np.intp))
    answers = wanted.beside(deliver(replies, askers, wanted.share, into=blank)).held()
    _, passed_on = scan(latest, answers.beside((asks.rows, answers.rows)), wanted.share)
    return deliver(answers.beside(passed_on), origins)


def _sorted_sums(operation: np.ufunc, values: Array, index: Held, span: int) -> Held:
    """A scan combines each run of equal keys, and the run's last row has (key, result)."""
    pairs = radix_sort(index.beside((index.rows.astype(np.intp) + 1, values)), span + 1)
    ends = pairs.beside(_run_borders(pairs, pairs.rows[0], -1))
    keys, sums = scan(partial(_within_key, operation), pairs.held(), pairs.share)
    return pairs.held().beside((keys - 1, sums)).only(np.flatnonzero(ends.rows & (keys > 0)))


def _within_key(operation: np.ufunc, left: Rows, right: Rows) -> Rows:
    same = (left[0] == right[0]).reshape(-1, *[1] * (right[1].ndim - 1))
    return right[0], np.where(same, operation(left[1], right[1]), right[1])


def _run_borders(table: Spread, keys: Array, step: int) -> Array:
    """Whether each key differs from the one before it or, with a `step` of -1, the one after."""
    last, first = table.lasts()[:-1], table.starts()[1:]
    shown, compared = (last, first)[::step]
    held = table.held().beside(keys)
    (neighbours,) = send(Post(held.only(shown), held.home[compared]))
    borders = rows.run_starts(keys[::step])[::step]
    borders[compared] = keys[compared] != neighbours.read(
        np.arange(len(shown)), held.home[compared]
    )
    return borders
