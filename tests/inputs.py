"""A tree of any shape in any readable format, and what each task needs in order to run."""

import json
from functools import cache
from pathlib import Path

import bracket_texts
import numpy as np

from treempc import formats, mpc, tasks
from treempc.io.source import Source
from treempc.tree import Tree, shapes

NEEDED = {"mod": 1_000_003, "rules": str(Path(__file__).parents[1] / "samples" / "3-coloring.lcl")}
NEEDED["where"] = ("value=3",)
NEEDED["pairs"] = Source.of_bytes(
    b"".join(b"n%d n%d\n" % (v % 40, v * v % 37) for v in range(600)), "pairs"
)
NEEDED |= {"trait": "value", "within": 9}
SOLVABLE = list(tasks.ON_TREES)


def format_for(task):
    return tasks.definition(task).prefers or ("table" if task == "gaussian" else "edges")


def options_for(task):
    """`ancestral` gets a rate, as fitting one takes many passes."""
    needed = {option.name: NEEDED[option.name] for option in tasks.definition(task).needs}
    return needed | ({"rate": 0.1} if task == "ancestral" else {})


def links(parent):
    return list(enumerate(parent))[1:]


def lines(items):
    return "".join(f"{item}\n" for item in items)


def infix(parent):
    children, text = [[] for _ in parent], {}
    for node, above in links(parent):
        children[above].append(node)
    for node in reversed(range(len(parent))):
        terms = [text.pop(child) for child in children[node]]
        text[node] = f"({'-' * (len(terms) == 1)}{'+'.join(terms)})" if terms else "2"
    return text[0]


def uai(parent):
    size, scopes = len(parent), lines(f"2 {v} {p}" for v, p in links(parent))
    return f"MARKOV {size} {'2 ' * size} {size - 1}\n{scopes}" + "4 .5 .25 .25 .75\n" * (size - 1)


def paths(parent, mark="/"):
    """Each node's path. Its last part is its position among its siblings."""
    found, children = ["r"], [0] * len(parent)
    for _, above in links(parent):
        children[above] += 1
        found.append(f"{found[above]}{mark}{children[above]}")
    return found


def preorder(parent):
    """Each node, with its depth."""
    children, stack = [[] for _ in parent], [(0, 0)]
    for node, above in links(parent):
        children[above].append(node)
    while stack:
        node, depth = stack.pop()
        yield node, depth
        stack += [(child, depth + 1) for child in reversed(children[node])]


def du(parent):
    size = [4] * len(parent)
    for node, above in reversed(links(parent)):
        size[above] += size[node]
    return lines(f"{s}\t{path}" for s, path in [*zip(size, paths(parent), strict=True)][::-1])


TEXTS = {
    "paths": lambda up: lines(paths(up)),
    "du": du,
    "folded": lambda up: lines(f"{path} {v % 7}" for v, path in enumerate(paths(up, ";"))),
    "outline": lambda up: lines(f"{' ' * depth}n{v}" for v, depth in preorder(up)),
    "kraken": lambda up: lines(f"0.5\t9\t1\tS\t{v}\t{'  ' * d}n{v}" for v, d in preorder(up)),
    "swc": lambda up: lines(f"{v} 3 {v % 9}.5 {v % 5}.25 0.0 1.0 {p}" for v, p in enumerate(up)),
    "edges": lambda up: lines(f"n{v} n{p} {v % 7 + 1}" for v, p in links(up)[::-1]) + "n0 - 1\n",
    "infix": infix,
    "wcnf": lambda up: lines(f"{v % 5 + 1} {v + 1} -{p + 1} 0" for v, p in links(up)),
    "uai": uai,
    "nexus": bracket_texts.nexus,
    "phyloxml": bracket_texts.phyloxml,
    "treebank": bracket_texts.treebank,
    "ncbi": lambda up: lines(f"{v + 1}\t|\t{max(p, 0) + 1}\t|\tclade\t|" for v, p in enumerate(up)),
    "table": lambda up: "id,parent,y\n0,,1\n" + lines(f"{v},{p},{v % 3}" for v, p in links(up)),
    "json": lambda up: json.dumps([{"id": 0}] + [{"id": v, "parent": p} for v, p in links(up)]),
}


@cache
def text_of(format, shape, nodes):
    parent = shapes.parent_array(shape, nodes)
    if format in TEXTS:
        return TEXTS[format](parent.tolist()).encode()
    with mpc.open_backend("local") as backend:
        tree = Tree(*backend.distribute((parent, np.arange(len(parent)) + 1)))
        return b"".join(formats.write_tree(tree, format).chunks)
