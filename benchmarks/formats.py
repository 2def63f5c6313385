"""One tree in each text format, each against a yardstick. Exits 1 if a target is missed.

Whole `solve`, file to file. Lists of paths repeat every ancestor, so they are compared per byte.
"""

import argparse
import sys
from pathlib import Path
from subprocess import run
from typing import NamedTuple

from format_inputs import write_all
from harness import TREEMPC, Caps, Solver, apart, generated, markdown, publish, race

EDGES, CSV, FLOATS = "integer edges", "CSV with text ids", "edges with floats"


class Case(NamedTuple):
    suffix: str
    yardstick: str = EDGES
    most: float = 2.5
    per_byte: bool = False
    task: str = "maxis"
    options: tuple[str, ...] = ()


CASES = {
    EDGES: Case(".edges"),
    CSV: Case(".csv", most=2),
    "Newick": Case(".nwk", most=2),
    "NEXUS": Case(".nex"),
    "phyloXML": Case(".phyloxml"),
    "treebank": Case(".ptb", options=("--from", "treebank")),
    "outline": Case(".outline"),
    "Kraken": Case(".kreport"),
    "SWC": Case(".swc"),
    "paths": Case(".paths", CSV, per_byte=True),
    "du": Case(".du", CSV, per_byte=True, options=("--from", "du")),
    "folded": Case(".folded", CSV, per_byte=True),
    FLOATS: Case(".floats", FLOATS, task="subtree-sum"),
    "edges with exact decimals": Case(".decimals", FLOATS, 1.2, task="subtree-sum"),
}


def solver(case: Case) -> Solver:
    command = (*TREEMPC, "solve", case.task, *case.options)
    return lambda tree, out: (*command, tree.with_suffix(case.suffix), "-o", out)


def row_count(_: Path, output: Path) -> int:
    """Ids differ among the formats, and so may sets of equal weight."""
    with output.open() as rows:
        return sum(1 for _ in rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=10**6)
    parser.add_argument("--repeats", type=int, default=3, help="keep the best of this many runs")
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES, metavar="FORMAT")
    parser.add_argument("--publish", action="store_true", help="update docs/performance.md")
    arguments = parser.parse_args()

    wanted = {*arguments.only, *(CASES[name].yardstick for name in arguments.only)}
    wanted |= {CASES[name].yardstick for name in wanted}
    cases = {name: case for name, case in CASES.items() if name in wanted}
    with generated("random", arguments.nodes, "--values") as tree:
        apart(write_all, tree, arguments.nodes, [case.suffix for case in cases.values()])
        convert = (*TREEMPC, "convert", tree, "--to", "newick", "-o", tree.with_suffix(".nwk"))
        run(list(map(str, convert)), check=True)
        sizes = {name: tree.with_suffix(case.suffix).stat().st_size for name, case in cases.items()}
        solvers = {name: solver(case) for name, case in cases.items()}
        runs = race(solvers, tree, row_count, Caps(), arguments.repeats)
    rows, missed = [], []
    for name, case in cases.items():
        timed, base = runs[name], runs[case.yardstick]
        ratio = timed.seconds / base.seconds
        ratio *= sizes[case.yardstick] / sizes[name] if case.per_byte else 1
        against = f"{ratio:.2f} × {case.yardstick}" + ", per byte" * case.per_byte
        rows.append((name, f"{sizes[name] / 1e6:.0f} MB", timed, against * (timed is not base)))
        missed += [name] * bool(timed.failure or base.failure or ratio > case.most)
    print(table := markdown(("Format", "File", "Time, memory", "Ratio"), rows))
    print(f"Missed: {', '.join(missed) or 'none'}")
    if arguments.publish:
        publish("performance.md", "formats", table)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
