"""What the simulator counted, for the eye: a small table that ends a run on a terminal."""

import sys
from typing import Any

from treempc.cli.progress import BAR


def show_rounds(stats: dict[str, Any]) -> None:
    """Print `Backend.stats` on standard error, if that is a terminal and they have rounds."""
    if "machines" in stats and sys.stderr is not None and sys.stderr.isatty():
        BAR.stop()
        sys.stderr.write(rounds_table(stats))


def rounds_table(stats: dict[str, Any]) -> str:
    rounds = {name: phase["rounds"] for name, phase in stats["phases"].items() if phase["rounds"]}
    parts = {
        "Rounds": rounds | {"in all": sum(rounds.values())},
        "Memory, in words": {
            "fullest machine": stats["peak_words"],
            "its limit": stats["machine_words"],
            f"all {stats['machines']:,} machines": stats["total_words"],
        },
    }
    cells = [(name, f"{count:,}") for part in parts.values() for name, count in part.items()]
    left, right = (max(map(len, column)) for column in zip(*cells, strict=True))
    lines = [""]
    for title, part in parts.items():
        lines += [title, *(f"  {name:{left}}  {count:>{right},}" for name, count in part.items())]
    return "\n".join(lines) + "\n"
