"""A clustering for people to read: as rows, as a summary of its layers, or as a drawing."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from treempc import mpc
from treempc.engine.clustering import Clustering
from treempc.engine.degree import reduce_degree
from treempc.engine.grouping import threshold
from treempc.engine.layer import CLOSED, OPEN
from treempc.errors import UsageError
from treempc.formats.output.results import Field
from treempc.mpc import Column, Text
from treempc.mpc.rows import Array
from treempc.tree import Tree
from treempc.tree.cells import render

MOST_DRAWN = 2000
_FILLS = {CLOSED: "#dbe9f6", OPEN: "#fde9d2"}


class Hierarchy(NamedTuple):
    """A row for each node, then each auxiliary node, then each cluster, layer by layer."""

    name: Column
    parent: Column
    """A row of this table or -1, as is `holder`."""
    holder: Column
    layer: Column


class LayerFacts(NamedTuple):
    kind: str
    clusters: int
    members: int
    largest: int


def hierarchy(tree: Tree) -> Hierarchy:
    clustering, backend, nodes = tree.clustering, tree.backend, len(tree)
    parent, _ = reduce_degree(tree.parent, threshold(clustering.capacity))
    start = first_cluster = len(parent)
    clusters = clustering.clusters(CLOSED) + clustering.clusters(OPEN)
    holder, made_on = backend.full(start + clusters, -1), [backend.full(start, 0)]
    row_of = {kind: backend.full(0, 0) for kind in (CLOSED, OPEN)}
    for number, layer in enumerate(clustering.layers, 1):
        own, closed, open_ = layer.members
        for who, row in (
            (own, own.element),
            (layer.auxiliary, layer.auxiliary.element + nodes),
            (closed, mpc.lookup(row_of[CLOSED], closed.element)),
            (open_, mpc.lookup(row_of[OPEN], open_.element)),
        ):
            holder = mpc.scatter(who.cluster + start, row, into=holder)
        row_of[layer.kind] = mpc.concat(row_of[layer.kind], backend.arange(layer.size) + start)
        made_on.append(backend.full(layer.size, number))
        start += layer.size
    names = (
        mpc.map(partial(_numbered, prefix), backend.arange(count))
        for prefix, count in ((b"aux:", first_cluster - nodes), (b"cluster:", clusters))
    )
    parent = mpc.concat(parent, backend.full(clusters, -1, parent.dtype))
    return Hierarchy(mpc.concat(tree.ids, *names), parent, holder, mpc.concat(*made_on))


def fields(tree: Tree) -> dict[str, Field]:
    name, parent, holder, layer = hierarchy(tree)
    parent_field, holder_field = (
        Field(mpc.lookup(name, row, missing=""), row < 0) for row in (parent, holder)
    )
    return {
        "element": Field(name),
        "parent": parent_field,
        "cluster": holder_field,
        "layer": Field(layer),
    }


def layer_facts(clustering: Clustering) -> Iterator[LayerFacts]:
    for layer in clustering.layers:
        sizes = layer.sizes()
        kind = "light subtrees" if layer.kind == CLOSED else "path fragments"
        yield LayerFacts(kind, layer.size, mpc.total(np.add, sizes), mpc.total(np.maximum, sizes))


def drawing(tree: Tree) -> Iterator[bytes]:
    """Graphviz DOT, with a box around each cluster."""
    if len(tree) > MOST_DRAWN:
        raise UsageError(
            f"a drawing is for up to {MOST_DRAWN} nodes, and this tree has {len(tree)}"
        )
    name, parent, holder, layer = (a.tolist() for a in tree.backend.collect(hierarchy(tree)))
    members = defaultdict(list)
    for row, cluster in enumerate(holder):
        members[cluster].append(row)
    lines = ["digraph clustering {", "  rankdir=BT", '  node [style=filled, fillcolor="white"]']
    waiting = [(row, 1) for row in reversed(members[-1])]  # -1 closes a box
    while waiting:
        row, depth = waiting.pop()
        indent = "  " * depth
        if row < 0:
            lines.append(f"{indent}}}")
        elif layer[row]:
            fill = _FILLS[tree.clustering.layers[layer[row] - 1].kind]
            lines.append(f"{indent}subgraph cluster_{row} {{")
            lines.append(f'{indent}  label="{name[row]}, layer {layer[row]}"')
            lines.append(f'{indent}  style="rounded,filled"; fillcolor="{fill}"')
            waiting += [(-1, depth), *((member, depth + 1) for member in reversed(members[row]))]
        else:
            dashed = ', style="dashed,filled"' * (row >= len(tree))
            lines.append(f"{indent}n{row} [label={dot_string(name[row])}{dashed}]")
    lines += [f"  n{row} -> n{above}" for row, above in enumerate(parent) if above >= 0]
    yield "\n".join([*lines, "}\n"]).encode()


def dot_string(text: str) -> str:
    """A DOT label that shows exactly `text`."""
    spelled = {"\\": "\\\\", '"': '\\"', "&": "&amp;", "\n": "\\n"}
    escaped = (spelled.get(c, c if c.isprintable() else "\\" + repr(c)[1:-1]) for c in text)
    return f'"{"".join(escaped)}"'


def _numbered(prefix: bytes, position: Array) -> Text:
    return render.join_cells(prefix, position + 1)
