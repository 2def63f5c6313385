"""Rounds and memory as the simulator measures them. Exits 1 if a target or a bound is missed.

The task is `maxis`, on shuffled trees. With --publish, the tables and plots of docs/rounds.md are
replaced.
"""

import argparse
import re
import sys
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any
from unittest.mock import patch

from harness import generated, markdown, publish
from rounds_baseline import level_by_level

from treempc import formats, mpc, tasks
from treempc.engine import log_rooting
from treempc.io.source import Source
from treempc.mpc.pointers import climb
from treempc.mpc.simulate import Simulator
from treempc.tree import Tree

POWERS = (10, 11, 12, 14, 16, 18)
HEIGHTS = (1, 4, 16, 64, 256, 1024, 4096, 16384, 65535)
DELTAS = (0.25, 0.35, 0.5, 0.65, 0.75)
SHAPES = ("path", "star", "caterpillar", "binary", "random")
MAIN = {"height 4": 4, "random": "random", "path": "path"}
TALLEST_BY_LEVELS = 256  # beyond this, simulating the baseline takes minutes

Shape = str | int
"""A name, or the height of a layered tree."""
Row = dict[str, float]
Figures = dict[str, dict[Any, Row]]
"""By table, then by row, then by column."""
Claims = Iterator[tuple[str, float, float]]
"""Each is a wording, the measured figure, and the most that it may be."""


@cache
def text_of(shape: Shape, power: int, format: str = "edges") -> bytes:
    name, *options = ("layered", "--height", shape) if isinstance(shape, int) else (shape,)
    with generated(name, 2**power, "--to", format, *options) as file:
        return file.read_bytes()


def read(text: bytes, format: str = "edges", delta: float = 0.5, **options: Any) -> Tree:
    source = Source.of_bytes(text, "input")
    return formats.read_tree(source, Simulator(delta), formats.ReadOptions(format, **options))


def rounds(tree: Tree, phase: str) -> int:
    return tree.backend.stats()["phases"][phase]["rounds"]


@cache
def solved(shape: Shape, power: int, delta: float = 0.5, format: str = "edges") -> Row:
    print(f"{shape}, 2^{power}, δ = {delta}", file=sys.stderr)
    tree = read(text_of(shape, power, format), format, delta)
    value = tasks.solve("maxis", tree).value
    run = {name: rounds(tree, name) for name in ("parse", "cluster", "solve")}
    sizes = {"layers": len(tree.clustering.layers), "capacity": tree.clustering.capacity}
    return run | sizes | {"in all": sum(run.values()), "value": value} | tree.backend.stats()


@cache
def rooted(shape: Shape, power: int) -> Row:
    """The rounds of each rooting, and the edges that `logd` did not have to contract."""
    text = text_of(shape, power)
    left, real = [0], log_rooting.exponentiate

    def noting(a: mpc.Column, *others: Any) -> mpc.Column | None:
        found = real(a, *others)
        left.append(0 if found is None else len(a))
        return found

    with patch.object(log_rooting, "exponentiate", noting):
        logd = rounds(read(text, undirected=True, rooting="logd"), "root")
    euler = rounds(read(text, undirected=True), "root")
    return {"root, euler": euler, "root, logd": logd, "exponentiated": left[-1]}


def alone(work: Callable[[mpc.Column], Any], shape: Shape, power: int) -> tuple[int, Any]:
    """The rounds that some work on the parents takes, and its result."""
    tree = read(text_of(shape, power))
    with tree.backend.phase("solve"):
        result = work(tree.parent)
    return rounds(tree, "solve"), result


def by_shape(shape: Shape) -> Row:
    run = solved(shape, 16)
    return (
        {name: run[name] for name in ("parse", "cluster", "solve", "in all", "layers")}
        | {"peak / n^δ": run["peak_words"] / 2**8, "traffic / n^δ": run["peak_traffic"] / 2**8}
        | rooted(shape, 16)
    )


def by_phase(height: int, power: int) -> Row:
    run, named = solved(height, power), re.sub(rb"\d+", rb"n\g<0>", text_of(height, power))
    row = {
        "parse edges": run["parse"],
        "parse text ids": rounds(read(named), "parse"),
        "parse parens": rounds(read(text_of(height, power, "parens"), "parens"), "parse"),
        **{name: rooted(height, power)[name] for name in ("root, euler", "root, logd")},
        "doubling": alone(climb, height, power)[0],
        "layers": run["layers"],
        "solve": run["solve"],
        "cluster and solve": run["cluster"] + run["solve"],
    }
    if height <= TALLEST_BY_LEVELS:
        row["level by level"], chosen = alone(level_by_level, height, power)
        if mpc.count(chosen) != run["value"]:
            raise SystemExit(f"the baseline's set differs in size, at height {height}")
    return row


def by_size(power: int) -> Row:
    run, n = solved("path", power, format="parens"), 2**power
    return {
        "n^δ": run["capacity"],
        "machines": run["machines"],
        "peak": run["peak_words"],
        "peak / n^δ": run["peak_words"] / n**0.5,
        "traffic / n^δ": run["peak_traffic"] / n**0.5,
        "total / n": run["total_words"] / n,
        "parse rounds": run["parse"],
    }


def by_delta(delta: float) -> Row:
    runs = {shape: solved(shape, 14, delta) for shape in SHAPES}
    return {f"layers, {shape}": run["layers"] for shape, run in runs.items()} | {
        "most rounds": max(run["cluster"] + run["solve"] for run in runs.values()),
        "solve rounds / layer": max(run["solve"] / run["layers"] for run in runs.values()),
        "peak / capacity": max(run["peak_words"] / run["capacity"] for run in runs.values()),
    }


def targets(shapes: dict[Any, Row]) -> Claims:
    for name, most in zip(MAIN, (300, 350, 450), strict=True):
        yield f"rounds to parse, cluster and solve, {name}", shapes[name]["in all"], most
    for name, most in ("height 4", 500), ("path", 1300):
        yield f"rounds of `logd` rooting, {name}", shapes[name]["root, logd"], most
    yield "layers", max(row["layers"] for row in shapes.values()), 5
    limit = max(solved(shape, 16)["machine_words"] for shape in MAIN.values())
    yield "the enforced limit / n^δ", limit / 2**8, 60


def bounds(figures: Figures) -> Claims:
    def growth(table: str, column: str) -> float:
        cells = {power: row[column] for power, row in figures[table].items()}
        return cells[18] / max(cells[10], cells[11], cells[12])

    later = "at 2^18, over the most at 2^10 to 2^12"
    for wording, table, column in (
        ("rounds to cluster and solve, height 4", "n", "cluster and solve"),
        ("rounds of pointer doubling alone, height 4", "n", "doubling"),
        ("rounds of `logd` rooting, height 4", "n", "root, logd"),
        ("rounds to parse parentheses, height 4", "n", "parse parens"),
        ("rounds to parse parentheses, a path", "memory", "parse rounds"),
        ("the fullest machine's words / n^δ, a path", "memory", "peak / n^δ"),
        ("all machines' words / n, a path", "memory", "total / n"),
    ):
        yield f"{wording}, {later}", growth(table, column), 1.3
    low, path = (figures["height"][height]["doubling"] for height in (4, 65535))
    yield "rounds of pointer doubling alone at 2^16, height 4 over a path", low / path, 0.4
    layers = (row[f"layers, {s}"] / (8 / d + 2) for d, row in figures["δ"].items() for s in SHAPES)
    yield "layers, over 8/δ + 2", max(layers), 1
    yield "the fullest machine's words at 2^18, over n", figures["memory"][18]["peak"] / 2**18, 0.1


def table(name: str, rows: dict[Any, Row]) -> str:
    sizes, columns = name in ("n", "memory"), list(next(iter(rows.values())))
    return markdown(
        ("n" if sizes else name, *columns),
        (
            (f"2^{key}" if sizes else key, *(shown(row.get(column), 1) for column in columns))
            for key, row in rows.items()
        ),
    )


def shown(figure: float | None, places: int) -> str:
    return "not run" if figure is None else f"{round(figure, places):,g}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--quick", action="store_true", help="only three shapes of 2^16 nodes")
    choice.add_argument("--publish", action="store_true", help="update docs/rounds.md")
    arguments = parser.parse_args()
    figures: Figures = {"shape": {name: by_shape(shape) for name, shape in MAIN.items()}}
    claims = list(targets(figures["shape"]))
    if not arguments.quick:
        figures["n"] = {power: by_phase(4, power) for power in POWERS}
        figures["height"] = {height: by_phase(height, 16) for height in HEIGHTS}
        figures["δ"] = {delta: by_delta(delta) for delta in DELTAS}
        figures["memory"] = {power: by_size(power) for power in POWERS}
        claims += bounds(figures)
    tables = {name: table(name, rows) for name, rows in figures.items()}
    checked = ((text, shown(x, 2), most, "yes" if x <= most else "NO") for text, x, most in claims)
    print(*tables.values(), markdown(("", "Measured", "At most", "Met"), checked), sep="\n\n")
    if arguments.publish:
        import rounds_plots

        rounds_plots.draw(figures)
        ratios = ((text, f"{x:.2f}") for text, x, _ in bounds(figures))
        for name, text in (tables | {"ratios": markdown(("Ratio", "Measured"), ratios)}).items():
            publish("rounds.md", name, text)
    return 0 if all(x <= most for _, x, most in claims) else 1


if __name__ == "__main__":
    sys.exit(main())
