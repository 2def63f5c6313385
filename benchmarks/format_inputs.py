"""One tree as a file in each text format, with names and numbers of a usual length."""

import random
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))


def write_all(edges: Path, nodes: int, suffixes: list[str]) -> None:
    """The files lie beside `edges`, which holds a random tree of this size."""
    import bracket_texts
    from inputs import lines, preorder

    from treempc.tree import shapes

    parent = shapes.parent_array("random", nodes).tolist()
    rows = [line.split() for line in edges.read_text().splitlines()]
    order, chance = list(preorder(parent)), random.Random(0)

    def paths(mark: str) -> list[str]:
        found = ["top"]
        for node in range(1, nodes):
            found.append(f"{found[parent[node]]}{mark}d{node}")
        return [found[node] for node, _ in order]

    def du() -> str:
        size = [4] * nodes
        for node in range(nodes - 1, 0, -1):
            size[parent[node]] += size[node]
        listed = [f"{size[v]}\t{path}" for (v, _), path in zip(order, paths("/"), strict=True)]
        return lines(reversed(listed))

    def point() -> str:
        return " ".join(f"{chance.uniform(-500, 500):.2f}" for _ in "xyz")

    def amounts() -> str:
        cents = random.Random(1).randrange
        return lines(f"{v} {p} {cents(100_000) / 100:.2f}" for v, p, _ in rows)

    texts = {
        ".csv": lambda: (
            "id,parent,value\n"
            + lines(f"node-{v},{f'node-{p}' * (p != '-')},{value}" for v, p, value in rows)
        ),
        ".nex": lambda: bracket_texts.nexus(parent),
        ".phyloxml": lambda: bracket_texts.phyloxml(parent),
        ".ptb": lambda: bracket_texts.treebank(parent),
        ".outline": lambda: lines(f"{'  ' * depth}node-{v}" for v, depth in order),
        ".kreport": lambda: lines(
            f"  0.01\t{v % 997}\t{v % 97}\tS\t{v + 1}\t{'  ' * depth}taxon {v}"
            for v, depth in order
        ),
        ".swc": lambda: lines(
            f"{v + 1} 3 {point()} 0.25 {p + 1 or -1}" for v, p in enumerate(parent)
        ),
        ".paths": lambda: lines(paths("/")),
        ".du": du,
        ".folded": lambda: lines(f"{path} {at % 97 + 1}" for at, path in enumerate(paths(";"))),
        ".decimals": amounts,
        # One value with more places than 64 bits hold makes floats of all of them.
        ".floats": lambda: amounts().replace("\n", "0" * 20 + "1\n", 1),
    }
    for suffix in texts.keys() & suffixes:
        edges.with_suffix(suffix).write_text(texts[suffix]())
