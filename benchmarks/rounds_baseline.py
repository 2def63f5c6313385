"""The obvious parallel algorithm for `maxis`, on the same primitives: one level at a time.

It needs no clustering, and takes a few rounds for each level of the tree.
"""

import numpy as np

from treempc import mpc
from treempc.mpc import Column


def level_by_level(parent: Column) -> Column:
    """Whether each node is in a largest independent set."""
    backend = parent.backend
    # Summed over a node's children: their best totals, their best without themselves, and how
    # many of them have yet to report.
    below = mpc.map(_waiting_for, mpc.histogram(parent, len(parent)))
    turn, turns = backend.full(len(parent), -1), 0
    while mpc.count(ready := (turn < 0) & mpc.map(_is_complete, below)):
        reports = mpc.map(_report, below)
        below = mpc.reduce_by_key(np.add, reports, mpc.where(ready, parent, -1), below)
        turn, turns = mpc.where(ready, turns, turn), turns + 1
    gains, chosen = mpc.map(_gains, below), backend.full(len(parent), False)
    for now in reversed(range(turns)):
        barred = mpc.lookup(chosen, mpc.where(turn == now, parent, -1), missing=False)
        chosen = chosen | ((turn == now) & gains & ~barred)
    return chosen


def _waiting_for(children: np.ndarray) -> np.ndarray:
    return children[:, None] * np.array([0, 0, 1])


def _is_complete(below: np.ndarray) -> np.ndarray:
    return below[:, 2] == 0


def _gains(below: np.ndarray) -> np.ndarray:
    return below[:, 1] + 1 > below[:, 0]


def _report(below: np.ndarray) -> np.ndarray:
    without, within = below[:, 0], below[:, 1] + 1
    return np.stack([np.maximum(without, within), without, np.full(len(below), -1)], axis=1)
