"""Every task beside `maxis` in the same run, held against its target. Exits 1 if one is missed.

Whole process, file to file, on a random tree and on a path, with ids and rows shuffled.
"""

import argparse
import subprocess
import sys
from pathlib import Path

from harness import TREEMPC, Caps, Command, Run, generated, markdown, measure, publish

HERE = Path(__file__).parent
NODES = 10**6
SHAPES = ("random", "path")

SMALL_TABLES = {
    *("subtree-sum", "subtree-min", "subtree-max", "subtree-size", "depth", "path-sum"),
    *("maxis", "vertex-cover", "dominating-set", "maximal-is", "matching", "longest-path"),
    *("count-matchings", "vertex-coloring", "edge-coloring"),
}
"""These may take twice the time of `maxis`, and the others ten times."""
OPTIONS = {
    "count-matchings": ("--mod", 10**9 + 7),
    "lcl": ("--rules", HERE.parent / "samples" / "3-coloring.lcl"),
    "ancestor": ("--where", "value=3"),
    "nearest": ("--where", "value=3"),
}
LEFT_OUT = {
    *("xml-validate", "lca", "parsimony", "ancestral", "brownian", "clades"),  # timed on their own
    *("lineage", "xpath", "path-product"),  # on a long path, their results are past any limit
}
OWN_INPUT = {"evaluate": ".edges", "gaussian": ".csv", "maxsat": ".wcnf", "marginals": ".uai"}


def all_tasks() -> list[str]:
    listing = subprocess.run([*TREEMPC, "tasks"], check=True, capture_output=True, text=True).stdout
    names = (line.split()[0] for line in listing.splitlines())
    return [name for name in names if name not in LEFT_OUT]


def command(task: str, tree: Path) -> Command:
    """How to run a task on the tree. This writes the task's own input, if it needs one."""
    file = tree
    if task in OWN_INPUT:
        file = tree.with_name(task + OWN_INPUT[task])
        subprocess.run([sys.executable, HERE / "task_inputs.py", task, tree, file], check=True)
    return (*TREEMPC, "solve", task, file, *OPTIONS.get(task, ()), "-o", tree.with_name("output"))


def fastest(tasks: list[str], shape: str, nodes: int, repeats: int) -> dict[str, Run]:
    """Each task's best run, or else its failure. They take turns, so that noise hits all alike."""
    best: dict[str, Run] = {}
    with generated(shape, nodes, "--values") as tree:
        commands = {task: command(task, tree) for task in tasks}
        for turn in range(repeats):
            print(f"{shape}: {nodes:,} nodes, turn {turn + 1} of {repeats}", file=sys.stderr)
            for task in tasks:
                if task not in best or not best[task].failure:
                    run = measure(commands[task], Caps(seconds=120))
                    if run.failure or run.seconds <= best.get(task, run).seconds:
                        best[task] = run
    return best


def main() -> int:
    known = all_tasks()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=known, help="run just this task")
    parser.add_argument("--scale", type=float, default=1, help="multiply the size; judges nothing")
    parser.add_argument("--repeats", type=int, default=3, help="keep the best of this many runs")
    parser.add_argument("--publish", action="store_true", help="update docs/performance.md")
    arguments = parser.parse_args()

    tasks = list(dict.fromkeys(["maxis", *(arguments.only or known)]))
    nodes, judged = max(round(NODES * arguments.scale), 2), arguments.scale == 1
    runs = [fastest(tasks, shape, nodes, max(arguments.repeats, 1)) for shape in SHAPES]
    rows, all_met = [], True
    for task in tasks:
        target, cells, met = 2 if task in SMALL_TABLES else 10, [], True
        for best in runs:
            run, ratio = best[task], best[task].seconds / best["maxis"].seconds
            failed = run.failure or best["maxis"].failure
            cells += [str(run)]
            cells += ["" if failed else f"{ratio:.2f}"]
            met &= not failed and (not judged or ratio <= target)
        all_met &= met
        rows.append((task, *cells, target, "NO" if not met else "yes" if judged else "not judged"))
    by_shape = [title for shape in SHAPES for title in (f"{shape}, {nodes:,} nodes", "× maxis")]
    print(markdown(("Task", *by_shape, "At most", "Met"), rows))
    if arguments.publish:
        figures = markdown(("Task", *by_shape), (row[:-2] for row in rows))
        publish("performance.md", "tasks", figures)
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
