"""Trees with a trait, and slow, plain ways to the answers of the tasks on them."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.special import logsumexp
from trees import make_tree, preorder

from treempc.mpc import Text


def phylogeny(backend, parent, lengths, cells):
    """The cells are its column `trait`."""
    trait = backend.distribute(Text.of(map(str, cells)))
    return replace(make_tree(backend, parent, lengths), columns={"trait": trait})


def some_lengths(count, seed=0):
    return np.random.default_rng(seed).choice([0, 0.1, 0.25, 0.5, 1.5], count).tolist()


def some_cells(count, names="ABC", seed=0):
    """States, pairs of states and gaps, on any node."""
    kinds = [*names, *names, f"{names[0]}|{names[-1]}", "?", *[""] * 2 * len(names)]
    return np.random.default_rng(seed).choice(kinds, count).tolist()


def sites(parent, lengths):
    """The highest node at distance 0 from each."""
    top = list(range(len(parent)))
    for v in preorder(parent):
        if parent[v] >= 0 and not lengths[v]:
            top[v] = top[parent[v]]
    return top


def allowed_states(cells, site=None):
    """The names, and a mask for each node. Observations that clash at a site are joined."""
    seen = {v: set(cell.split("|")) for v, cell in enumerate(cells) if cell not in ("", "?")}
    names, groups = sorted(set().union(*seen.values())), {}
    for v in seen if site else ():
        groups.setdefault(site[v], []).append(v)
    for group in groups.values():
        if not set.intersection(*(seen[v] for v in group)):
            seen |= dict.fromkeys(group, set.union(*(seen[v] for v in group)))
    return names, np.array([[s in seen.get(v, names) for s in names] for v in range(len(cells))])


def labellings(allowed):
    return np.array(list(product(*map(np.flatnonzero, allowed))))


def transition(length, rate, pi):
    stays = np.exp(-rate * length / (1 - pi @ pi))
    return stays * np.eye(len(pi)) + (1 - stays) * pi


def inside_outside(parent, allowed, matrices, prior, total):
    """For each node and state, the log weight of its tree. `matrices` are logarithms too."""
    order, inside = preorder(parent), np.where(allowed, 0.0, -np.inf)
    sent, before = {}, {}
    for v in reversed(order):
        if parent[v] >= 0:
            sent[v], before[v] = total(matrices[v] + inside[v], axis=1), inside[parent[v]].copy()
            inside[parent[v]] += sent[v]
    outside, weights = {}, np.empty_like(inside)
    for v in order:
        outside[v] = prior
        if parent[v] >= 0:
            outside[v] = total((outside[parent[v]] + before[v])[:, None] + matrices[v], axis=0)
            outside[parent[v]] = outside[parent[v]] + sent[v]
        weights[v] = inside[v] + outside[v]
    return weights


def f81(parent, lengths, allowed, rate, pi):
    """The log-likelihood and the posteriors."""
    with np.errstate(divide="ignore"):
        matrices = [np.log(transition(length, rate, pi)) for length in lengths]
    weights = inside_outside(parent, allowed, matrices, np.log(pi), np.logaddexp.reduce)
    totals = logsumexp(weights, axis=1)
    return totals[np.array(parent) < 0].sum(), np.exp(weights - totals[:, None])


def shared_lengths(parent, lengths):
    """For two nodes, the length that their paths from the root share; and each node's root."""
    on_path, root = np.zeros((len(parent), len(parent))), np.arange(len(parent))
    for v in preorder(parent):
        if parent[v] >= 0:
            on_path[v], root[v] = on_path[parent[v]], root[parent[v]]
            on_path[v, v] = 1
    return on_path * lengths @ on_path.T, root
