"""`treempc check` beside `xmllint --noout`, on one large document and on many small ones.

The inputs come from Debian's kanjidic-xml and unicode-cldr-core, or from `xml_inputs.py`. Those in
DocBook need docbook-xml.
"""

import argparse
import os
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from harness import TREEMPC, Caps, Command, Run, markdown, measure, publish
from xml_inputs import docbook_articles, mixed_files, repeat_entries

XMLLINT = ("xmllint", "--noout", "--nonet")
CATALOG = Path("/etc/xml/catalog")


class Target(NamedTuple):
    options: tuple[str, ...]
    """The same for both programs."""
    ratio: float
    """The most that treempc may take, in multiples of xmllint's time."""
    memory: float | None = None

    def met(self, ours: Run, peer: Run) -> bool:
        fits = self.memory is None or ours.memory <= self.memory
        return fits and ours.seconds <= self.ratio * peer.seconds


TARGETS = {
    "dictionary": Target(("--stream",), 0.8, 300e6),
    "dictionary-valid": Target(("--stream", "--valid"), 1.3, 500e6),
    "folder": Target(("--stream",), 1.5),
    "small-mixed": Target((), 2),
    "small-docbook": Target(("--valid",), 1.5),
}


def inputs(name: str, arguments: argparse.Namespace, scratch: Path) -> list[Path]:
    """A target's files, which are made in `scratch` if need be."""
    if name == "folder":
        files = sorted(arguments.folder.rglob("*.xml"))
        return files[: max(round(len(files) * arguments.scale), 1)]
    if name.startswith("dictionary"):
        document = scratch / "dictionary.xml"
        if arguments.dictionary.exists() and not document.exists():
            repeat_entries(arguments.dictionary, 200e6 * arguments.scale, document)
        return [document] * document.exists()
    write, count = (mixed_files, 4000) if name == "small-mixed" else (docbook_articles, 50)
    (scratch / name).mkdir()
    write(max(round(count * arguments.scale), 1), scratch / name)
    return sorted((scratch / name).iterdir())


def best_runs(commands: Sequence[Command], repeats: int) -> list[Run]:
    """Each command's best time and worst memory. They take turns, so that noise hits all alike."""
    turns = [[measure(command, Caps()) for command in commands] for _ in range(repeats)]
    return [
        Run(
            min(run.seconds for run in runs),
            max(run.memory for run in runs),
            next((run.failure for run in runs if run.failure), None),
        )
        for runs in zip(*turns, strict=True)
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dictionary", type=Path, default="/usr/share/edict/kanjidic2.xml.gz")
    parser.add_argument("--folder", type=Path, default="/usr/share/unicode/cldr")
    parser.add_argument("--only", action="append", choices=TARGETS, help="run just this target")
    parser.add_argument("--scale", type=float, default=1, help="multiply the sizes; judges nothing")
    parser.add_argument("--repeats", type=int, default=3, help="keep the best of this many runs")
    parser.add_argument("--publish", action="store_true", help="update docs/performance.md")
    arguments = parser.parse_args()
    if not shutil.which("xmllint"):
        parser.error("xmllint is not installed")

    rows, all_met, judged = [], True, arguments.scale == 1
    with TemporaryDirectory(prefix="treempc-benchmark-") as scratch:
        for name in arguments.only or TARGETS:
            if not (files := inputs(name, arguments, Path(scratch))):
                parser.error(f"the input of {name} is missing; see --help")
            size = f"{sum(file.stat().st_size for file in files) / 1e6:,.1f} MB"
            print(f"{name}: {size}", file=sys.stderr)
            target = TARGETS[name]
            os.environ["XML_CATALOG_FILES"] = str(CATALOG) * (name == "small-docbook")
            commands = [
                (*program, *target.options, *files) for program in ((*TREEMPC, "check"), XMLLINT)
            ]
            ours, peer = best_runs(commands, arguments.repeats)
            ran = not (ours.failure or peer.failure)
            met = ran and (not judged or target.met(ours, peer))
            all_met &= met
            times = [run.failure or f"{run.seconds:.2f} s" for run in (ours, peer)]
            ratio = f"{ours.seconds / peer.seconds:.2f}" if ran else ""
            if not met:
                print(f"{name} misses its target: {target}", file=sys.stderr)
            memory = f"{ours.memory / 1e6:,.0f} MB"
            rows.append((name, len(files), size, " ".join(target.options), memory, *times, ratio))
    header = ("Input", "Files", "Size", "Options", "Memory", "treempc", "xmllint", "Ratio")
    print(table := markdown(header, rows))
    if arguments.publish:
        publish("performance.md", "xml", table)
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
