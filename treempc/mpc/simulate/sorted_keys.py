"""Lookups and reductions that sort their keys first, so that each key is sent only once.

No choice of keys overloads a machine on this route, at any δ.
"""

from functools import partial

import numpy as np

from treempc.mpc import rows
from treempc.mpc.rows import Array, Rows
from treempc.mpc.simulate.memories import Held, Spread
from treempc.mpc.simulate.network import Post, deliver, send
from treempc.mpc.simulate.scan import latest, scan
from treempc.mpc.simulate.sort import radix_sort


def lookup(table: Held, index: Held) -> Rows:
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


def sums(operation: np.ufunc, values: Array, index: Held, span: int) -> Held:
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
