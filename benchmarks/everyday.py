"""Everyday jobs on a random binary Newick tree, held against their targets. Exits 1 on a miss.

Whole process, file to file. Three jobs are measured against `path-sum` on the same file, and five
tasks in one run against the same five in a run each.
"""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from harness import TREEMPC, Caps, Command, Run, apart, markdown, measure, publish

TIPS = 10**6
MOST_MEMORY = 1.5e9
FIVE = ("path-sum", "subtree-sum", "depth", "leaves", "height")


def write_inputs(folder: Path, tips: int) -> None:
    """The tree, a tenth of its tips, as many pairs as tips, and a table with a row per tip."""
    import numpy as np

    random = np.random.default_rng(0)
    lengths = iter(random.exponential(0.1, 2 * tips).tolist())
    names, shares = iter(random.permutation(tips).tolist()), iter(random.random(tips).tolist())
    parts: list[str] = []
    stack: list[int | str] = [tips]  # a subtree's tips split anywhere, as under Yule's model
    while stack:
        if isinstance(top := stack.pop(), str):
            parts.append(top)
        elif top == 1:
            parts.append(f"t{next(names)}:{next(lengths):.6f}")
        else:
            left = 1 + int(next(shares) * (top - 1))
            stack += [f"):{next(lengths):.6f}", top - left, ",", left, "("]
    (folder / "tree.nwk").write_text("".join(parts) + ";\n")
    tenth = random.permutation(tips)[: max(tips // 10, 1)].tolist()
    (folder / "tenth.txt").write_text("".join(f"t{tip}\n" for tip in tenth))
    pairs = random.integers(0, tips, (tips, 2)).tolist()
    (folder / "pairs.tsv").write_text("".join(f"t{a}\tt{b}\n" for a, b in pairs))
    rows = (f"t{tip},{'no' if tip % 10 else 'yes'}\n" for tip in range(tips))
    (folder / "tips.csv").write_text("tip,sequenced\n" + "".join(rows))


def commands(folder: Path) -> dict[str, Command]:
    tree = (folder / "tree.nwk", "-o", folder / "output")
    marks = ("--join", folder / "tips.csv", "--where", "sequenced=yes")
    return {task: (*TREEMPC, "solve", task, *tree) for task in (*FIVE, ",".join(FIVE))} | {
        "prune": (*TREEMPC, "extract", *tree, "--nodes", folder / "tenth.txt", "--collapse"),
        "lca": (*TREEMPC, "solve", "lca", *tree, "--pairs", folder / "pairs.tsv"),
        "nearest": (*TREEMPC, "solve", "nearest", *tree, *marks),
    }


def fastest(tips: int, repeats: int) -> dict[str, Run]:
    """Each job's best time and its most memory. They take turns, so that noise hits all alike."""
    runs: dict[str, list[Run]] = {}
    with TemporaryDirectory(prefix="treempc-benchmark-") as folder:
        apart(write_inputs, Path(folder), tips)
        for turn in range(repeats):
            print(f"{tips:,} tips, turn {turn + 1} of {repeats}", file=sys.stderr)
            for job, command in commands(Path(folder)).items():
                runs.setdefault(job, []).append(run := measure(command, Caps(seconds=120)))
                if run.failure:
                    raise SystemExit(f"{job} failed: {run.failure}")
    return {
        job: Run(min(run.seconds for run in tries), max(run.memory for run in tries))
        for job, tries in runs.items()
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="multiply the size; judges nothing")
    parser.add_argument("--repeats", type=int, default=3, help="keep the best of this many runs")
    parser.add_argument("--publish", action="store_true", help="update docs/performance.md")
    arguments = parser.parse_args()

    tips = max(round(TIPS * arguments.scale), 2)
    runs = fastest(tips, max(arguments.repeats, 1))
    one = "`path-sum`", runs["path-sum"].seconds
    five = "five runs", sum(runs[task].seconds for task in FIVE)
    jobs = [
        ("prune to a tenth of the tips", runs["prune"], one, 2.5),
        (f"`lca` of {tips:,} pairs", runs["lca"], one, 3),
        ("`nearest`, with a joined table", runs["nearest"], one, 3),
        ("five tasks in one run", runs[",".join(FIVE)], five, 0.6),
    ]
    rows, missed = [], []
    for job, run, (peer, seconds), target in jobs:
        rows.append((job, run, f"{peer}, {seconds:.2f} s", f"{run.seconds / seconds:.2f}"))
        if arguments.scale == 1 and (run.seconds > target * seconds or run.memory > MOST_MEMORY):
            missed.append(f"{job}: the target is {target} times, in {MOST_MEMORY / 1e9:g} GB")
    print(table := markdown((f"Job, on {tips:,} tips", "Run", "Against", "Ratio"), rows))
    if arguments.publish:
        publish("performance.md", "everyday", table)
    for miss in missed:
        print(f"missed: {miss}")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
