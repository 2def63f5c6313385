"""Write a phylogeny in Newick, and a table of its tips with a `state` and a `size` evolved on it.

Usage: trait_inputs.py random|ladder TIPS STATES TREE TABLE
"""

import sys
from pathlib import Path

import numpy as np

MEAN_LENGTH = 0.1
DRAWS = 1.25
"""How often the state is drawn anew, per unit of length."""
NAMED = 50_000
"""Up to so many tips, inner nodes have names too, by which two programs' answers are compared."""


def main(shape: str, tips: int, states: int, tree: Path, table: Path) -> None:
    random, nodes = np.random.default_rng(0), 2 * tips - 1
    lengths = random.exponential(MEAN_LENGTH, nodes).round(6) + 1e-6
    is_drawn = random.random(nodes) > np.exp(-DRAWS * lengths)
    drawn = np.where(is_drawn, random.integers(1, states + 1, nodes), 0)
    drift = random.normal(0, np.sqrt(lengths))
    branches = zip(
        *(a.tolist() for a in (lengths, drawn, drift, random.random(nodes))), strict=True
    )
    newick, rows = [], []
    waiting: list[str | tuple[int, int, float]] = [(tips, 1, 0.0)]
    while waiting:
        if isinstance(item := waiting.pop(), str):
            newick.append(item)
            continue
        length, new_state, step, split = next(branches)
        below, state, size = item[0], new_state or item[1], item[2] + step
        if below == 1:
            newick.append(f"t{len(rows)}:{length:.6f}")
            rows.append(f"t{len(rows)},s{state},{size:.5f}\n")
        else:  # a uniform split gives Yule's trees
            left = 1 if shape == "ladder" else 1 + int(split * (below - 1))
            newick.append("(")
            name = f"n{len(newick)}" if tips <= NAMED else ""
            end = f"){name}" + f":{length:.6f}" * (below < tips)
            waiting += [end, (below - left, state, size), ",", (left, state, size)]
    tree.write_text("".join(newick) + ";\n")
    table.write_text("tip,state,size\n" + "".join(rows[at] for at in random.permutation(tips)))


if __name__ == "__main__":
    shape, tips, states, tree, table = sys.argv[1:]
    main(shape, int(tips), int(states), Path(tree), Path(table))
