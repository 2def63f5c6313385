import pytest
from trees import (
    DELTAS,
    SHAPES,
    make_tree,
    preorder,
    shape,
    side_by_side,
    small_trees,
    solve,
    weights,
)

from treempc.errors import InputError, InputWarning


def by_definition(parent, values):
    """Every subtree and every path, listed in full."""
    paths = [[v] for v in range(len(parent))]
    for path in paths:
        while parent[path[-1]] >= 0:
            path.append(parent[path[-1]])
    subtrees = [[] for _ in parent]
    for path in paths:
        for v in path:
            subtrees[v].append(values[path[0]])
    return {
        "subtree-sum": ("sum", list(map(sum, subtrees))),
        "subtree-min": ("min", list(map(min, subtrees))),
        "subtree-max": ("max", list(map(max, subtrees))),
        "subtree-size": ("size", list(map(len, subtrees))),
        "depth": ("depth", [len(path) - 1 for path in paths]),
        "path-sum": ("sum", [sum(values[v] for v in path) for path in paths]),
    }


def check(backend, parent):
    values = weights(len(parent), low=-50, high=50)
    tree, expected = make_tree(backend, parent, values), by_definition(parent, values)
    summaries = [sum(values), min(values), max(values), len(values)]
    summaries += [max(expected[task][1]) for task in ("depth", "path-sum")]
    for (task, (name, column)), summary in zip(expected.items(), summaries, strict=True):
        assert solve(task, tree) == ({name: column}, summary)


@pytest.mark.many_runs
def test_all_small_trees(make_backend):
    check(make_backend(0.1), side_by_side(small_trees())[0])


@pytest.mark.parametrize("delta", DELTAS)
@pytest.mark.parametrize("name", SHAPES[:4])
@pytest.mark.many_runs
@pytest.mark.slow
def test_shapes(make_backend, name, delta):
    check(make_backend(delta), shape(name, 200))


@pytest.mark.many_runs
def test_fractions(backend):
    parent, sums = shape("random", 100), [w / 4 for w in weights(100)]
    tree = make_tree(backend, parent, sums)
    for v in reversed(preorder(parent)[1:]):
        sums[parent[v]] += sums[v]
    assert solve("subtree-sum", tree)[0] == {"sum": sums}


def test_extremes_skip_missing_values(backend):
    tree = make_tree(backend, [-1, 0, 0, 1], ["", "", "", "-4"])
    with pytest.warns(InputWarning, match="3 of 4"):
        assert solve("subtree-max", tree) == ({"max": [-4, -4, None, -4]}, -4)


def test_large_integers_are_exact_or_refused(backend):
    big = 2**62 - 1
    assert solve("subtree-sum", make_tree(backend, [-1, 0], [big, 2]))[1] == big + 2
    huge = make_tree(backend, [-1, 0, 0], [big, big, big])
    assert solve("subtree-min", huge)[1] == big
    for task in ("subtree-sum", "path-sum", "maxis"):
        with pytest.raises(InputError, match="too much for exact"):
            solve(task, huge)


def test_floats_do_not_overflow_silently(backend):
    with pytest.raises(InputError, match="more than floating point"):
        solve("subtree-sum", make_tree(backend, [-1, 0], [1.5e308, 1.5e308]))
