import numpy as np
import pytest
from phylogenies import allowed_states, inside_outside, labellings, phylogeny, some_cells
from trees import SHAPES, preorder, shape, side_by_side, small_trees, solve

from treempc.errors import InputError, InputWarning
from treempc.mpc.local import Local


def run(backend, parent, cells):
    """The sets and the changes, once the labelling is seen to be allowed and to have as many."""
    columns, changes = solve("parsimony", phylogeny(backend, parent, None, cells), trait="trait")
    state = columns["state"]
    assert all(c in ("", "?") or s in c.split("|") for s, c in zip(state, cells, strict=True))
    assert changes == sum(state[v] != state[p] for v, p in enumerate(parent) if p >= 0)
    return columns["states"], changes


@pytest.mark.many_runs
def test_brute_force_on_all_small_trees(make_backend):
    trees = small_trees()
    forest, spans = side_by_side(trees)
    cells, sets, fewest = some_cells(len(forest)), [], 0
    names, allowed = allowed_states(cells)
    for parent, span in zip(trees, spans, strict=True):
        every = labellings(allowed[span])
        changes = (every[:, 1:] != every[:, parent[1:]]).sum(axis=1)
        fewest += changes.min()
        best = every[changes == changes.min()]
        sets += ["|".join(names[s] for s in np.unique(states)) for states in best.T]
    assert run(make_backend(), forest, cells) == (sets, fewest)


@pytest.mark.parametrize("count", [2, 5, 20])
@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.slow
def test_shapes(name, count):
    parent, cells = shape(name, 300), some_cells(300, [f"s{i}" for i in range(count)])
    names, allowed = allowed_states(cells)
    weights = inside_outside(parent, allowed, [np.eye(len(names)) - 1] * 300, 0, np.max)
    sets = ["|".join(np.array(names)[row == row.max()]) for row in weights]
    fewest = -weights[np.array(parent) < 0].max(axis=1).sum()
    assert run(Local(0.3, 1), parent, cells) == (sets, fewest)


@pytest.mark.parametrize("name", ["caterpillar", "random"])
def test_a_node_keeps_its_parents_state_if_that_is_best_and_else_takes_the_first(name):
    parent, cells = shape(name, 300), some_cells(300)
    names, allowed = allowed_states(cells)
    cost, state = np.where(allowed, 0, np.inf), {}
    for v in preorder(parent)[:0:-1]:
        cost[parent[v]] += np.minimum(cost[v], cost[v].min() + 1)
    for v in preorder(parent):
        best = [names[s] for s in np.flatnonzero(cost[v] == cost[v].min())]
        state[v] = state[parent[v]] if state.get(parent[v]) in best else best[0]
    columns, _ = solve("parsimony", phylogeny(Local(0.3, 1), parent, None, cells), trait="trait")
    assert dict(enumerate(columns["state"])) == state


def test_a_long_path_changes_once_anywhere():
    sets, changes = run(Local(), list(range(-1, 49_999)), ["A", *[""] * 49_998, "B"])
    assert (sets, changes) == (["A", *["A|B"] * 49_998, "B"], 1)


def test_the_most_states():
    parent, names = shape("caterpillar", 300), [f"s{i}" for i in range(257)]
    assert run(Local(), parent, names[:256] + [""] * 44)[1] == 255
    with pytest.raises(InputError, match="257 states, such as 's0', and the limit is 256"):
        run(Local(), parent, names + [""] * 43)


def test_how_cells_are_read():
    tree = phylogeny(
        Local(), [-1, 0, 0, 0, 0, 0], None, [" ?", "NA", "9 | 10", "10|9", "é|", "9|?"]
    )
    with pytest.warns(InputWarning, match="'NA' in 'trait' counts as a state"):
        columns, changes = solve("parsimony", tree, trait="trait")
    assert (columns["states"], changes) == (["10|9", "NA", "10|9", "10|9", "é", "10|9"], 2)


def test_nothing_observed():
    with pytest.raises(InputError, match="no node has an observation in the column 'trait'"):
        run(Local(), [-1, 0], ["", "?"])
