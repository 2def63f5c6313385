"""The pictures of docs/rounds.md."""

from collections.abc import Iterable
from typing import Any

from harness import DOCS
from matplotlib.axes import Axes
from matplotlib.figure import Figure

PHASES = (
    "cluster and solve",
    "level by level",
    "solve",
    "root, logd",
    "root, euler",
    "parse edges",
)


def draw(figures: dict[str, dict[Any, dict[str, float]]]) -> None:
    sizes, memory = ({2**p: row for p, row in figures[name].items()} for name in ("n", "memory"))
    figure = Figure(figsize=(10, 3.9), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    lines(left, sizes, PHASES, "Height 4, by size", "nodes", "rounds")
    lines(right, figures["height"], PHASES, "65,536 nodes, by height", "height", "")
    left.set_yscale("log")
    left.yaxis.set_major_formatter("{x:,.0f}")
    figure.legend(*left.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(DOCS / "rounds.png", dpi=110)

    figure = Figure(figsize=(10, 7), layout="constrained")
    (layers, rounds), (peak, total) = figure.subplots(2, 2)
    shapes = [name for name in next(iter(figures["δ"].values())) if name.startswith("layers")]
    lines(layers, figures["δ"], shapes, "Layers, 16,384 nodes", "δ", "layers")
    lines(
        rounds, figures["δ"], ["most rounds"], "Clustering and solving, worst shape", "δ", "rounds"
    )
    lines(peak, memory, ["peak", "n^δ"], "The fullest machine, on a path", "nodes", "words")
    words = {n: {"total": row["total / n"] * n, "n": n} for n, row in memory.items()}
    lines(total, words, ["total", "n"], "All machines, on a path", "nodes", "words")
    for axes in (layers, rounds):
        axes.set(xscale="linear", ylim=(0, None))
    for axes in (peak, total):
        axes.set_yscale("log")
    for axes in (layers, peak, total):
        axes.legend(frameon=False, fontsize="small")
    figure.savefig(DOCS / "layers-and-memory.png", dpi=110)


def lines(
    axes: Axes,
    rows: dict[Any, dict[str, float]],
    columns: Iterable[str],
    title: str,
    x: str,
    y: str,
) -> None:
    for column in columns:
        points = {key: row[column] for key, row in rows.items() if column in row}
        style = "s--k" if column == "level by level" else "o-"
        axes.plot(list(points), list(points.values()), style, label=column, ms=4)
    axes.set_xscale("log", base=2)
    axes.set(title=title, xlabel=x, ylabel=y)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
