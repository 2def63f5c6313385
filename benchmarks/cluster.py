"""`solve maxis` on a cluster of separate processes, beside `local`. Exits 1 on a missed target.

The trees have weights, and shuffled ids and rows. The run across network namespaces needs Linux,
`ip` and root. With --publish, the tables of docs/cluster.md are replaced.
"""

import argparse
import filecmp
import json
import signal
import sys
from collections.abc import Callable
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from cluster_hosts import NoNamespacesError, cluster, loopback, namespaces, worker_figures
from harness import TREEMPC, Caps, generated, markdown, measure, publish

CAPS = Caps(seconds=300)
CLIENT_MEMORY = 4e8


class Case(NamedTuple):
    shape: str
    network: Callable
    memory: float
    """Of each worker."""
    at_most: float | None = None
    """Times the time of `local`."""


CASES = {
    "random": Case("random", loopback, 2e9, 4),
    "namespaces": Case("random", namespaces, 2e9),
    "spilling": Case("random", loopback, 0.5e9),
    "path": Case("path", loopback, 2e9, 6),
}


class Figures(NamedTuple):
    seconds: float
    ratio: float
    shuffles: int
    client: float
    peak: float
    shuffled: float
    spilled: float


def solve(tree: Path, name: str, *options: object, enter: tuple[str, ...] = ()):
    """Every backend writes its statistics, since those take a pass over the clustering."""
    outputs = "-o", tree.with_name(name), "--stats", tree.with_name(f"{name}.json")
    command = *enter, *TREEMPC, "solve", "maxis", tree, *outputs, *options
    if (run := measure(command, CAPS)).failure:
        raise SystemExit(f"{name}: {run.failure}")
    return run


def on_cluster(case: Case, tree: Path, local_seconds: float, repeats: int) -> Figures:
    stats = tree.with_name("dask.json")
    with case.network() as hosts, cluster(hosts, tree.parent, case.memory) as file:
        options = "--scheduler", file
        runs = [solve(tree, "dask", *options, enter=hosts["client"].enter) for _ in range(repeats)]
        peak, spilled = worker_figures(hosts, file)
    if not filecmp.cmp(tree.with_name("local"), tree.with_name("dask"), shallow=False):
        raise SystemExit("the output differs from that of local")
    seconds, traffic = min(run.seconds for run in runs), json.loads(stats.read_text())
    sizes = max(run.memory for run in runs), peak, traffic["bytes_shuffled"], spilled / repeats
    return Figures(seconds, seconds / local_seconds, traffic["shuffles"], *sizes)


HEADER = (
    "Tree", "Workers", "Network", "Time", "× `local`", "Shuffles", "Client", "Workers' peak",
    "Shuffled", "Spilled",
)  # fmt: skip


def row(case: Case, found: Figures) -> tuple[object, ...]:
    setting = case.shape, f"2 × {case.memory / 1e9:g} GB", case.network.__name__
    megabytes = (f"{size / 1e6:,.0f} MB" for size in found[3:])
    return *setting, f"{found.seconds:.1f} s", f"{found.ratio:.1f}", found.shuffles, *megabytes


def is_met(case: Case, found: Figures) -> bool:
    return found.client <= CLIENT_MEMORY and found.ratio <= (case.at_most or found.ratio)


def estimates(memory: float, shuffled: float) -> str:
    """From bytes a node. With two workers half of all rows stay at home; with many, few do."""
    rows = [
        (
            f"10^{power}",
            *(f"{size * wider * 10**power / 1e12:.2g} TB" for size in (memory, 2 * shuffled)),
        )
        for power, wider in ((9, 1), (10, 2))
    ]
    return markdown(("Nodes", "Memory on all workers", "Shuffled"), rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=float, default=1e7, help="the targets are for 1e7")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--repeats", type=int, default=1, help="the fastest run counts")
    parser.add_argument("--publish", action="store_true", help="update docs/cluster.md")
    given = parser.parse_args()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # so that nothing is left behind
    nodes, found = int(given.nodes), {}
    for shape, names in groupby(given.cases, lambda name: CASES[name].shape):
        with generated(shape, nodes, "--values") as tree:
            local = min(solve(tree, "local").seconds for _ in range(given.repeats))
            print(f"{shape}: local takes {local:.1f} s", file=sys.stderr)
            for name in names:
                try:
                    found[name] = on_cluster(CASES[name], tree, local, given.repeats)
                except NoNamespacesError as error:
                    print(f"no run across network namespaces: {error}", file=sys.stderr)
    rows = {name: row(CASES[name], figures) for name, figures in found.items()}
    met = {name: is_met(CASES[name], figures) for name, figures in found.items()}
    judged = ((*rows[n], CASES[n].at_most or "", "yes" if met[n] else "NO") for n in found)
    print(markdown((*HEADER, "At most", "Met"), judged))
    if given.publish:
        publish("cluster.md", "measured", markdown(HEADER, rows.values()))
        if {"random", "spilling"} <= found.keys():  # only small workers shuffle as at scale
            per_node = found["random"].peak / nodes, found["spilling"].shuffled / nodes
            publish("cluster.md", "estimates", estimates(*per_node))
    return 0 if all(met.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
