"""Doubling stops when it has covered the height, however many nodes there are."""

import numpy as np
import pytest

from treempc import mpc
from treempc.engine import log_rooting
from treempc.engine.clustering import build_clustering
from treempc.mpc.pointers import climb, rank_chains
from treempc.mpc.simulate import Simulator
from treempc.mpc.subtrees import small_subtrees


def rounds(work, nodes, height):
    """On shuffled paths of that many nodes each."""
    backend, name = Simulator(), np.random.default_rng(0).permutation(nodes)
    parent = np.empty(nodes, np.int32)
    parent[name] = np.where(np.arange(nodes) % height, np.roll(name, 1), -1)
    backend.size_for(nodes)
    work(backend.distribute(parent))
    return backend.machines.rounds


def subtrees(parent):
    small_subtrees(parent, mpc.histogram(parent, len(parent)), len(parent), len(parent))


def rooting(parent):
    edges = mpc.select(parent >= 0, (parent.backend.arange(len(parent)), parent))
    log_rooting.orient(*edges, len(parent))


@pytest.mark.parametrize("work", [climb, rank_chains, subtrees, build_clustering, rooting])
def test_the_rounds_follow_the_height_and_not_the_size(work):
    small, large = (rounds(work, nodes, 4) for nodes in (2**8, 2**14))
    assert large <= 1.25 * small  # the price of a primitive varies a little
    assert rounds(work, 2**10, 2**10) > 1.5 * large
