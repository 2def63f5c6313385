"""The tasks on traits beside `path-sum`, and beside PastML. Exits 1 if a target is missed.

Whole process, file to file: a tree in Newick, and a table of its tips in another order.
PastML runs if --pastml names its program (`pip install pastml six`, in an environment of its own).
"""

import argparse
import csv
import json
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from harness import TREEMPC, Caps, Command, Run, markdown, measure, publish

TIPS = 10**6
PASTML_TIPS = 10**4
PASTML_TARGET = 50


class Input(NamedTuple):
    shape: str
    share: float
    """Its tips, over those of the largest tree."""
    states: int
    memory: float
    """The bytes that a run on it may take."""


LARGE = Input("random", 1, 5, 1.5e9)
MANY, LADDER = Input("random", 0.1, 100, 2e9), Input("ladder", 0.1, 20, 2e9)
CASES = (
    ("path-sum", LARGE, 1),
    ("clades --within 1", LARGE, 2.5),
    ("parsimony --trait state", LARGE, 4),
    ("brownian --trait size", LARGE, 4),
    ("ancestral --trait state --rate 1", LARGE, 4),
    ("ancestral --trait state", LARGE, 10),
    ("parsimony --trait state", MANY, 4),
    ("ancestral --trait state --rate 1", MANY, 4),
    ("parsimony --trait state", LADDER, 4),
    ("ancestral --trait state --rate 1", LADDER, 4),
)
"""A call, its input, and the most time that it may take over the first."""


def written(folder: Path, shape: str, tips: int, states: int) -> Path:
    """The tree's file. Its table has the same name, with `.csv`."""
    tree = folder / f"{shape}-{tips}-{states}.nwk"
    if not tree.exists():
        script = Path(__file__).with_name("trait_inputs.py")
        command = (sys.executable, script, shape, tips, states, tree, tree.with_suffix(".csv"))
        subprocess.run(list(map(str, command)), check=True)
    return tree


def ours(call: str, tree: Path) -> Command:
    task, *options = call.split()
    table = ("--join", tree.with_suffix(".csv")) if "--trait" in options else ()
    return (*TREEMPC, "solve", task, tree, *table, *options, "-o", tree.with_name("output"))


def fastest(commands: Mapping[object, Command], repeats: int) -> dict[object, Run]:
    """Each one's best time and worst memory. They take turns, so that noise hits all alike."""
    best: dict[object, Run] = {}
    for _ in range(repeats):
        for name, command in commands.items():
            if (run := measure(command, Caps(seconds=900))).failure:
                raise SystemExit(f"{' '.join(map(str, command))}: {run}")
            old = best.get(name, run)
            best[name] = Run(min(run.seconds, old.seconds), max(run.memory, old.memory))
    return best


def beside_path_sum(folder: Path, most: int, repeats: int) -> tuple[str, bool]:
    tips = {given: max(round(most * given.share), 10) for _, given, _ in CASES}
    commands = {
        (call, given): ours(call, written(folder, given.shape, tips[given], given.states))
        for call, given, _ in CASES
    }
    runs, rows, missed = fastest(commands, repeats), [], False
    for call, given, target in CASES:
        run = runs[call, given]
        ratio = run.seconds / runs[CASES[0][:2]].seconds
        rows.append(
            (f"`{call}`", given.shape, f"{tips[given]:,}", given.states, run, f"{ratio:.1f}")
        )
        if most == TIPS and (ratio > target or run.memory > given.memory):
            missed = True
            print(f"missed {target} times or {given.memory / 1e9} GB: {rows[-1]}", file=sys.stderr)
    return markdown(("Call", "Tree", "Tips", "States", "Run", "× `path-sum`"), rows), missed


def beside_pastml(folder: Path, program: str, tips: int, repeats: int) -> tuple[str, bool]:
    """Both fit the rate under equal frequencies, and write every state's probability."""
    tree, work = written(folder, "random", tips, 5), folder / "pastml"
    peer = (
        *(program, "--tree", tree, "--data", tree.with_suffix(".csv"), "--data_sep", ","),
        *("--columns", "state", "--prediction_method", "MAP", "--model", "JC"),
        *("--work_dir", work, "--offline"),
    )
    theirs = fastest({"": peer}, 1)[""]
    their_fit = {row["parameter"]: row["value"] for row in table(next(work.glob("params.*")))}
    their_nodes = {row["node"]: row for row in table(next(work.glob("marginal_probabilities.*")))}

    call, output = "ancestral --trait state --all-states", tree.with_name("output")
    run = fastest({"": ours(call, tree)}, repeats)[""]
    gap = max(
        abs(float(cell) - float(their_nodes[row["label"]][name.removeprefix("p_")]))
        for row in table(output)
        for name, cell in row.items()
        if name.startswith("p_")
    )
    fastest({"": ours(f"{call} --summary", tree)}, 1)
    fit = json.loads(output.read_text())["value"]
    likelihoods = fit["log_likelihood"], float(their_fit["log_likelihood"])
    if gap > 1e-3 or abs(likelihoods[0] - likelihoods[1]) > 1e-3:
        raise SystemExit(f"the answers differ: probabilities by {gap}; {likelihoods}")
    rows = (
        ("treempc", run, f"{likelihoods[0]:.6f}", f"{fit['rate']:.5f}"),
        (
            f"PastML {their_fit['pastml_version']}",
            theirs,
            f"{likelihoods[1]:.6f}",
            f"{float(their_fit['scaling_factor']):.5f}",
        ),
    )
    ratio = theirs.seconds / run.seconds
    text = markdown((f"{tips:,} tips, 5 states", "Run", "Log-likelihood", "Rate"), rows)
    text += f"\n\nPastML takes {ratio:.0f} times as long. No probability differs by over {gap:.0e}."
    return text, tips == PASTML_TIPS and ratio < PASTML_TARGET


def table(file: Path) -> list[dict[str, str]]:
    with file.open(newline="") as lines:
        return list(csv.DictReader(lines, delimiter="\t"))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--tips", type=int, default=TIPS, help="only the default is judged; 0 skips"
    )
    parser.add_argument("--pastml", default=shutil.which("pastml"), help="PastML's program")
    parser.add_argument("--pastml-tips", type=int, default=PASTML_TIPS, help="likewise")
    parser.add_argument("--repeats", type=int, default=3, help="keep the best of this many runs")
    parser.add_argument("--publish", action="store_true", help="update docs/traits.md")
    given = parser.parse_args()

    parts, repeats = {}, max(given.repeats, 1)
    with TemporaryDirectory(prefix="treempc-benchmark-") as folder:
        if given.tips:
            parts["traits"] = beside_path_sum(Path(folder), given.tips, repeats)
        if given.pastml and given.pastml_tips:
            parts["pastml"] = beside_pastml(Path(folder), given.pastml, given.pastml_tips, repeats)
    for name, (text, _) in parts.items():
        print(text, end="\n\n")
        if given.publish:
            publish("traits.md", name, text)
    return int(any(missed for _, missed in parts.values()))


if __name__ == "__main__":
    sys.exit(main())
