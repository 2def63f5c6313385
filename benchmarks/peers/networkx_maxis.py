"""A largest independent set on a NetworkX graph, in its topological order.

Usage: python networkx_maxis.py TREE OUT, with TREE as for plain_maxis.py.
"""

import sys

import networkx as nx

tree, out = sys.argv[1:]
graph = nx.read_edgelist(tree, create_using=nx.DiGraph, data=False)  # edges point up
*order, root = nx.topological_sort(graph)
taken, skipped = dict.fromkeys(graph, 1), dict.fromkeys(graph, 0)
for node in order:
    (above,) = graph[node]
    taken[above] += skipped[node]
    skipped[above] += max(taken[node], skipped[node])

selected = {root: taken[root] > skipped[root]}
for node in reversed(order):
    selected[node] = not selected[next(iter(graph[node]))] and taken[node] > skipped[node]
with open(out, "w") as file:
    file.write("node\tselected\n")
    file.writelines(f"{node}\t{chosen:d}\n" for node, chosen in selected.items())
