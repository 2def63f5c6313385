from itertools import product

import networkx as nx
import numpy as np
import pytest
from graphs import PROBLEMS, edges
from scipy.optimize import Bounds, LinearConstraint, milp
from trees import DELTAS, SHAPES, make_tree, shape, side_by_side, small_trees, solve, weights

from treempc.mpc.local import Local


def check(task, tree, parent, values):
    """The printed solution is feasible, and reaches the printed value, which is the best."""
    feasible, worth, _, twin = PROBLEMS[task]
    columns, value = solve(task, tree)
    assert feasible(parent, columns["selected"])
    assert worth(parent, values, columns["selected"]) == value == twin(parent, values)
    return columns["selected"], value


def brute_force(task, parent, values):
    feasible, worth, better, _ = PROBLEMS[task]
    sets = product((0, 1), repeat=len(parent))
    return better(worth(parent, values, chosen) for chosen in sets if feasible(parent, chosen))


@pytest.mark.parametrize("task", [task for task in PROBLEMS if task != "longest-path"])
def test_all_small_trees(make_backend, task):
    forest, spans = side_by_side(small_trees())
    values = weights(len(forest))
    chosen, _ = check(task, make_tree(make_backend(0.1), forest, values), forest, values)
    for parent, span in zip(small_trees(), spans, strict=True):
        found = PROBLEMS[task][1](parent, values[span], chosen[span])
        assert found == brute_force(task, parent, values[span])


@pytest.mark.many_runs
def test_longest_path_on_all_small_trees(backend):
    for seed, parent in enumerate(small_trees(6)):
        values = weights(len(parent), seed, high=3)
        _, value = check("longest-path", make_tree(backend, parent, values), parent, values)
        assert value == brute_force("longest-path", parent, values)


@pytest.mark.parametrize("delta", DELTAS)
@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.many_runs
@pytest.mark.slow
def test_shapes(make_backend, name, delta):
    parent, values = shape(name, 250), weights(250)
    tree = make_tree(make_backend(delta), parent, values)
    for task in PROBLEMS if delta == 0.5 or tree.backend.name == "local" else ["maxis"]:
        check(task, tree, parent, values)


@pytest.mark.parametrize("name", SHAPES[:3])
def test_large_shapes(name):
    parent, values = shape(name, 20_000), weights(20_000)
    tree = make_tree(Local(block=1000), parent, values)
    for task in PROBLEMS:
        check(task, tree, parent, values)


@pytest.mark.parametrize("unit", [1, -1, 2**17 + 1, 2**46 + 1, 2**54 + 1, 0.5])
def test_ties_and_every_width_of_number(unit):
    parent, values = shape("path", 200), [unit] * 200
    tree = make_tree(Local(), parent, values)
    for task in PROBLEMS:
        check(task, tree, parent, values)


@pytest.mark.parametrize("name", ["random", "hubs", "forest"])
def test_independent_solvers_agree(name):
    parent, values = shape(name, 150), weights(150, high=20)
    tree, graph = make_tree(Local(), parent, values), nx.empty_graph(150)
    graph.add_weighted_edges_from((v, p, values[v]) for v, p in edges(parent))
    ends = nx.incidence_matrix(graph).T
    around = nx.to_numpy_array(graph, weight=None) + np.eye(150)
    for task, sign, constraint in [
        ("maxis", -1, LinearConstraint(ends, ub=1)),
        ("vertex-cover", 1, LinearConstraint(ends, lb=1)),
        ("dominating-set", 1, LinearConstraint(around, lb=1)),
    ]:
        costs, binary = sign * np.array(values), {"integrality": 1, "bounds": Bounds(0, 1)}
        best = milp(costs, constraints=constraint, options={"mip_rel_gap": 0}, **binary)
        assert solve(task, tree)[1] == round(sign * best.fun)
    pairs = nx.max_weight_matching(graph)
    assert solve("matching", tree)[1] == sum(graph.edges[pair]["weight"] for pair in pairs)
    routes = (route for _, found in nx.all_pairs_shortest_path(graph) for route in found.values())
    assert solve("longest-path", tree)[1] == max(nx.path_weight(graph, r, "weight") for r in routes)
