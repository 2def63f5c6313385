"""`treempc check`: is this XML well-formed, and valid? `solve xml-validate` is the same command."""

import json
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import click

from treempc import mpc
from treempc.cli import run_options
from treempc.cli.command import Name, Sectioned, file, option
from treempc.cli.errors import say
from treempc.cli.progress import BAR
from treempc.cli.reports import STYLES, illustrated, without_repeats
from treempc.cli.screen import Outputs
from treempc.cli.stdin import check_standard_input
from treempc.errors import UsageError
from treempc.mpc.allocator import keep_freed_blocks
from treempc.xml.catalogs import Catalogs
from treempc.xml.checking.files import Demands, Report, check_files
from treempc.xml.checking.folders import EXTENSIONS, Found, find_files
from treempc.xml.loader import Loader

EXAMPLES = f"""\b
Examples:
  treempc check pom.xml
  treempc check --valid --exclude build --format github .
  treempc check --xsd order.xsd orders/
  gzip -dc dump.xml.gz | treempc check

Folders are searched for {" ".join(EXTENSIONS)}.

Entities may expand to 10 MB plus 10 times the document's size.

Exit status: 0 all is well; 1 there is an error; 2 the call is wrong, a file or schema cannot be
used, or no file is found.
"""


@dataclass
class _Tally:
    verdict: str
    files: int = 0
    broken: int = 0
    unread: int = 0
    elements: int = 0

    def count(self, reports: Iterable[Report]) -> Iterator[Report]:
        for report in reports:
            self.files += 1
            BAR.doing = f"checking, {self.files:,} done"
            self.broken += any(found.severity == "error" for found in report.diagnostics)
            self.elements += report.elements
            if report.failure:
                self.unread += 1
                say(f"error: {report.failure}")
            yield report

    def __str__(self) -> str:
        sound, unread = self.files - self.broken - self.unread, f", {self.unread} not read"
        files = f"{self.files} file" + "s" * (self.files != 1)
        line = f"{files}: {sound} {self.verdict}, {self.broken} with errors"
        return line + unread * bool(self.unread)


@click.command(cls=Sectioned, epilog=EXAMPLES)
@click.argument("paths", nargs=-1, type=click.Path(readable=False), metavar="[PATH]...")
@click.option(
    "--valid", is_flag=True, help="Validate against the DOCTYPE, or else xsi:schemaLocation."
)
@file("Options", "--dtd", help="Validate against this DTD, in place of the DOCTYPE's.")
@file("Options", "--xsd", help="Validate against this XML Schema 1.0, with lxml.")
@file("Options", "--rng", help="Validate against this RELAX NG schema, with lxml.")
@file(
    "Options",
    "--catalog",
    multiple=True,
    help="An XML catalog, tried before those in XML_CATALOG_FILES.",
)
@click.option(
    "--allow",
    multiple=True,
    type=click.Path(exists=True, readable=False),
    metavar="DIR",
    help="Also read DTDs, entities, schemas and symlinks' targets from this folder.",
)
@click.option(
    "--exclude", multiple=True, metavar="GLOB", help="Skip the files and folders that match."
)
@option(
    "Output",
    "--format",
    "style",
    type=Name("report format", STYLES),
    default="text",
    show_default=True,
    help="How to write the diagnostics; 'github' makes annotations in GitHub Actions.",
)
@run_options.output
@run_options.machines
def check(
    paths: tuple[str, ...],
    valid: bool,
    dtd: str | None,
    xsd: str | None,
    rng: str | None,
    catalog: tuple[str, ...],
    allow: tuple[str, ...],
    exclude: tuple[str, ...],
    style: str,
    output: str,
    backend: str | None,
    scheduler: str | None,
    delta: float,
    jobs: int | None,
    stats: str | None,
) -> None:
    """Check that files, folders or standard input hold well-formed XML 1.0 with namespaces.

    Other files are opened only to validate, and the network is never used.
    """
    paths, grammars = paths or ("-",), [path for path in (dtd, xsd, rng) if path is not None]
    check_standard_input(*paths, xsd, rng)
    if dtd is not None and not os.path.isfile(dtd):
        raise UsageError(f"cannot open {dtd}: there is no such regular file")
    folders, validating = list(filter(os.path.isdir, paths)), valid or bool(grammars)
    inherited = os.environ.get("XML_CATALOG_FILES", "").split()
    catalogs = Catalogs.read(catalog, inherited) if validating else None
    demands = Demands(Loader(folders, catalogs, allow, grammars), valid, dtd, xsd, rng)
    files: Iterable[Found] = find_files(paths, exclude, demands.loader)
    tally = _Tally("valid" if validating else "well-formed")
    keep_freed_blocks()
    with Outputs() as outputs, mpc.open_backend(backend, delta, jobs, scheduler) as machines:
        out, stats_file = outputs.open(output), None if stats is None else outputs.open(stats)
        write = illustrated if style == "text" and out.is_terminal() else STYLES[style]
        written = [each.target for each in (out, stats_file) if each and each.target]
        if replaced := list(filter(os.path.exists, written)):
            files = list(files)
            _refuse_overwriting(replaced, [*(each.path for each in files), *grammars, *catalog])
        BAR.doing = "checking"
        with machines.phase("parse"):
            # A closed pipe stops the writing, not the checking: the exit status must be right.
            for line in write(without_repeats(tally.count(check_files(files, machines, demands)))):
                out.write([line.encode(errors="backslashreplace")])
        if not tally.files:
            left = " that --exclude leaves" * bool(exclude)
            raise UsageError(f"found no XML file{left} in {', '.join(paths)}")
        if stats_file is not None:
            sizes = {"nodes": tally.elements, "capacity": machines.capacity(tally.elements)}
            figures = sizes | {"layers": 0, "largest_cluster": 0} | machines.stats()
            stats_file.write([json.dumps(figures, indent=2).encode(), b"\n"])
    if tally.files > 1 or folders:
        say(str(tally))
    if tally.unread or tally.broken:
        sys.exit(2 if tally.unread else 1)


def _refuse_overwriting(outputs: list[str], inputs: list[str]) -> None:
    for path in inputs:
        with suppress(OSError):  # an input that cannot be opened is reported in its turn
            status = os.fstat(sys.stdin.fileno()) if path == "-" else os.stat(path)
            for output in outputs:
                if os.path.samestat(status, os.stat(output)):
                    raise UsageError(f"{output} is an input; name another file for the output")
