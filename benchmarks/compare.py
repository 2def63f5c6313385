"""treempc beside what a user would pick instead. Exits 1 if a target is missed.

Whole process, file to file, on rows `child parent` with ids and rows shuffled. All answers are
compared. With --publish, the tables and the plot of docs/performance.md are replaced.
"""

import argparse
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from answers import set_size, sizes_digest
from harness import (
    DOCS,
    PEERS,
    TREEMPC,
    Caps,
    Run,
    Solver,
    generated,
    markdown,
    measure,
    publish,
    race,
)

SHAPES = ("random", "path", "star")
POWERS = (5, 6, 7)
LARGEST, LARGEST_CAPS = 8, Caps(seconds=600, memory=16e9)
SAVED = "treempc, saved clustering"
ANSWERS = {"maxis": set_size, "subtree-size": sizes_digest}

Runs = dict[tuple[str, str, int], dict[str, Run]]
"""By task, shape and power of ten, and then by solver."""


def solvers(task: str, compiled: Path) -> dict[str, Solver]:
    def ours(tree: Path, out: Path) -> tuple[object, ...]:
        return (*TREEMPC, "solve", task, tree, "-o", out)

    def script(name: str) -> Solver:
        return lambda tree, out: (sys.executable, PEERS / name, tree, out)

    if task == "subtree-size":
        return {"treempc": ours, "DuckDB": script("duckdb_sizes.py")}
    return {
        "treempc": ours,
        "C": lambda tree, out: (compiled, tree, out),
        SAVED: lambda tree, out: (*ours(tree, out), "--clustering", f"{tree}.clustering"),
        "plain Python": script("plain_maxis.py"),
        "NetworkX": script("networkx_maxis.py"),
    }


def race_all(
    compiled: Path, shapes: list[str], powers: list[int], caps: Caps, repeats: int
) -> Runs:
    """A solver is left out where it would be sure to pass the cap, to judge by the size before."""
    runs: Runs = {}
    for shape in shapes:
        for power in powers:
            print(f"{shape}: 10^{power} nodes", file=sys.stderr)
            with generated(shape, 10**power) as tree:
                save = (*TREEMPC, "cluster", tree, "--save", f"{tree}.clustering")
                subprocess.run(list(map(str, save)), check=True)
                for task, answer in ANSWERS.items():
                    entrants = solvers(task, compiled)
                    for name, run in runs.get((task, shape, power - 1), {}).items():
                        if run.failure or 15 * run.seconds > caps.seconds:
                            del entrants[name]
                    skipped = dict.fromkeys(solvers(task, compiled), Run(0, 0, "not run"))
                    runs[task, shape, power] = skipped | race(entrants, tree, answer, caps, repeats)
    return runs


def race_largest(compiled: Path, shapes: list[str]) -> Runs:
    entrants = {name: solvers("maxis", compiled)[name] for name in ("treempc", "C")}
    runs: Runs = {}
    for shape in shapes:
        print(f"{shape}: 10^{LARGEST} nodes", file=sys.stderr)
        with generated(shape, 10**LARGEST) as tree:
            runs["maxis", shape, LARGEST] = race(entrants, tree, set_size, LARGEST_CAPS)
    return runs


def start_up() -> float:
    """A tiny input over importing NumPy and click, each at its best of ten."""
    tiny = (*TREEMPC, "solve", "maxis", DOCS.parent / "samples" / "company.edges")
    turns = [(tiny, (sys.executable, "-c", "import numpy, click"))] * 10
    ours, imports = zip(
        *([measure(c, Caps()).seconds for c in turn] for turn in turns), strict=True
    )
    return min(ours) / min(imports)


def targets(runs: Runs) -> Iterator[tuple[str, float, float]]:
    """Each is a wording, the measured figure, and the most that it may be."""

    def ratio(task: str, shape: str, power: int, peer: str, ours: str = "treempc") -> float:
        found = runs[task, shape, power]
        # A peer that was stopped at a cap would have taken longer still.
        failed = found[ours].failure or not (found[peer].failure or "over").startswith("over")
        return float("nan") if failed else found[ours].seconds / found[peer].seconds

    for shape, to_c, to_python in (("random", 4.5, 1 / 3), ("path", 3, 1 / 2)):
        if ("maxis", shape, 6) in runs:
            yield (
                f"`maxis`, {shape}, 10^6: over plain Python",
                ratio("maxis", shape, 6, "plain Python"),
                to_python,
            )
        if large := runs.get(("maxis", shape, 7)):
            yield f"`maxis`, {shape}, 10^7: over C", ratio("maxis", shape, 7, "C"), to_c
            yield f"`maxis`, {shape}, 10^7: bytes a node", large["treempc"].memory / 10**7, 100
            yield (
                f"`maxis`, {shape}, 10^7: saved clustering over none",
                ratio("maxis", shape, 7, "treempc", SAVED),
                0.85,
            )
    if ("subtree-size", "random", 7) in runs:
        yield (
            "`subtree-size`, random, 10^7: over DuckDB",
            ratio("subtree-size", "random", 7, "DuckDB"),
            1 / 1.2,
        )
    growth = [
        found["treempc"].seconds / runs[task, shape, power - 1]["treempc"].seconds
        for (task, shape, power), found in runs.items()
        if (task, shape, power - 1) in runs
    ]
    if growth:
        yield "ten times the nodes: the worst factor in time", max(growth), 15
    with generated("random", 2**18, "--values") as tree:
        run = measure((*TREEMPC, "solve", "maxis", tree, "--backend", "simulate"), Caps())
    yield "`simulate`, 2^18 nodes: seconds", float("nan") if run.failure else run.seconds, 60
    yield "a tiny input: over importing NumPy and click", start_up(), 2


def table(runs: Runs, task: str) -> str:
    rows = {key[1:]: found for key, found in runs.items() if key[0] == task}
    return markdown(
        ("Tree", "Nodes", *next(iter(rows.values()))),
        (
            (shape, f"10^{power}", *map(str, found.values()))
            for (shape, power), found in rows.items()
        ),
    )


def draw(runs: Runs) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 5.6), layout="constrained")
    colours = {"treempc": "C0", SAVED: "C9", "C": "C7", "plain Python": "C1", "NetworkX": "C3"}
    legend = {}
    grid = figure.subplots(len(ANSWERS), len(SHAPES), sharex=True, sharey=True)
    for row, task in zip(grid, ANSWERS, strict=True):
        for axes, shape in zip(row, SHAPES, strict=True):
            for name in runs[task, shape, POWERS[0]]:
                done = {10**p: runs[task, shape, p][name] for p in POWERS}
                seconds = {n: run.seconds for n, run in done.items() if not run.failure}
                look = {"color": colours.get(name, "C2"), "marker": "o", "ms": 4}
                (legend[name],) = axes.loglog(list(seconds), list(seconds.values()), **look)
            axes.set_title(f"{task}, {shape}")
            axes.grid(alpha=0.25)
        row[0].set_ylabel("seconds")
    figure.supxlabel("nodes", fontsize="medium")
    figure.legend(legend.values(), legend, loc="outside upper center", ncols=6, frameon=False)
    figure.savefig(DOCS / "performance.png", dpi=110)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shape", action="append", help="run just this shape of `generate`")
    parser.add_argument("--power", action="append", type=int, help="run just 10^POWER nodes")
    parser.add_argument("--repeats", type=int, default=2, help="keep the best of this many runs")
    parser.add_argument("--seconds", type=float, default=30, help="the cap on one run's time")
    parser.add_argument(
        "--largest",
        action="store_true",
        help=f"run just treempc and C, once, on 10^{LARGEST} nodes",
    )
    parser.add_argument("--publish", action="store_true", help="update docs/performance.md")
    given = parser.parse_args()
    if given.publish and (given.shape or given.power):
        parser.error("--publish needs every shape and size")
    with TemporaryDirectory(prefix="treempc-benchmark-") as folder:
        compiled = Path(folder, "tuned")
        subprocess.run(["cc", "-O2", "-o", compiled, PEERS / "tuned.c"], check=True)
        if given.largest:
            runs = race_largest(compiled, given.shape or ["random", "path"])
            print(text := table(runs, "maxis"))
            if given.publish:
                publish("performance.md", "largest", text)
            return int(any(run.failure for found in runs.values() for run in found.values()))
        shapes, powers = given.shape or list(SHAPES), given.power or list(POWERS)
        runs = race_all(compiled, shapes, powers, Caps(given.seconds), given.repeats)
    judged = [
        (text, f"{x:.2f}", f"{most:.3g}", "yes" if x <= most else "NO")
        for text, x, most in targets(runs)
    ]
    tables = {task: table(runs, task) for task in ANSWERS}
    print(*tables.values(), markdown(("Figure", "Measured", "At most", "Met"), judged), sep="\n\n")
    if given.publish:
        tables["ratios"] = markdown(("Figure", "Measured"), (row[:2] for row in judged))
        draw(runs)
        for name, text in tables.items():
            publish("performance.md", name, text)
    return 0 if all(met == "yes" for *_, met in judged) else 1


if __name__ == "__main__":
    sys.exit(main())
