"""`treempc check`: is this XML well-formed, and valid? `solve xml-validate` is the same command."""

import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import click

from treempc import mpc
from treempc.cli import run_options
from treempc.cli.command import PATH, Callback, Name, Sectioned, file, option, together
from treempc.cli.errors import say
from treempc.cli.progress import BAR
from treempc.cli.reports import STYLES, illustrated
from treempc.cli.rounds_table import show_rounds
from treempc.cli.screen import Outputs
from treempc.cli.stdin import check_standard_input
from treempc.errors import UsageError
from treempc.mpc.allocator import keep_freed_columns
from treempc.xml.checking.demands import Demands
from treempc.xml.checking.document import Report
from treempc.xml.checking.folders import CASUAL_EXTENSIONS, EXTENSIONS
from treempc.xml.checking.run import check_paths
from treempc.xml.diagnostics import Unusable

EXAMPLES = f"""\b
Examples:
  treempc check pom.xml
  treempc check --valid --exclude build --format github .
  treempc check --xsd order.xsd orders/
  treempc check --xinclude --rng docbook.rng book.xml
  gzip -dc dump.xml.gz | treempc check

Folders are searched for {" ".join(EXTENSIONS)}.

Files there that end in {" ".join(CASUAL_EXTENSIONS)} are checked for well-formedness only, if they
begin with '<'.

xmllint's --noout, --nonet, --huge and --stream are accepted, and do nothing.

Entities and includes may expand to 10 MB plus 10 times the document's size.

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
    stop: UsageError | None = None
    """What ended the run early."""

    def count(self, reports: Iterable[Report]) -> Iterator[Report]:
        try:
            for report in reports:
                self.files += 1
                BAR.doing = f"checking, {self.files:,} done"
                self.elements += report.elements
                if report.is_unread:
                    self.unread += 1
                    say(f"error: {report.diagnostics[0].message}")
                elif report.diagnostics:
                    self.broken += report.has_errors
                yield report
        except UsageError as error:
            self.stop = error
            if isinstance(error, Unusable):
                file, line, column = error.place
                yield Report.unread(file, str(error), line, column)

    def __str__(self) -> str:
        sound, unread = self.files - self.broken - self.unread, f", {self.unread} not read"
        files = f"{self.files} file" + "s" * (self.files != 1)
        line = f"{files}: {sound} {self.verdict}, {self.broken} with errors"
        return line + unread * bool(self.unread)


def _schema(*names: str, help: str) -> Callable[[Callback], Callback]:
    return file("Options", *names, multiple=True, help=help)


_OF_XMLLINT = together(
    *(
        click.option(name, is_flag=True, hidden=True, expose_value=False)
        for name in ("--noout", "--nonet", "--huge", "--stream")
    )
)


@click.command(cls=Sectioned, epilog=EXAMPLES)
# As a `click.Path`, each of thousands of files would be looked up once more.
@click.argument("paths", nargs=-1, shell_complete=PATH.shell_complete, metavar="[PATH]...")
@click.option(
    "--valid",
    "--postvalid",
    is_flag=True,
    help="Validate against the DOCTYPE, or else xsi:schemaLocation, or else xml-model.",
)
@_schema("--dtd", "--dtdvalid", help="Validate against this DTD, in place of the DOCTYPE's.")
@_schema("--xsd", "--schema", help="Validate against this XML Schema.")
@_schema("--rng", "--relaxng", help="Validate against this RELAX NG schema.")
@_schema("--schematron", help="Apply these Schematron rules. Each of these four can be repeated.")
@click.option(
    "--entities",
    "--noent",
    "--loaddtd",
    is_flag=True,
    help="Load external DTDs and entities, without validating against them.",
)
@click.option("--xinclude", is_flag=True, help="Resolve XInclude, before any validation.")
@_OF_XMLLINT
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
    help="Also read DTDs, entities, schemas, includes and symlinks' targets from this folder.",
)
@click.option(
    "--exclude", multiple=True, metavar="GLOB", help="Skip the files and folders that match."
)
@click.option("--extension", multiple=True, metavar="EXT", help="Search folders for this too.")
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
    style: str,
    output: str,
    backend: str | None,
    scheduler: str | None,
    delta: float,
    jobs: int | None,
    stats: str | None,
    **asked: Any,
) -> None:
    """Check that files, folders or standard input hold well-formed XML 1.0 with namespaces.

    Other files are opened only where an option needs them, and the network is never used.
    """
    paths, demands = paths or ("-",), Demands(**asked)
    check_standard_input(*paths, *demands.schemas)
    tally = _Tally("valid" if demands.validates else "well-formed")
    keep_freed_columns()
    with Outputs() as outputs, mpc.open_backend(backend, delta, jobs, scheduler) as machines:
        out, stats_file = outputs.open(output), None if stats is None else outputs.open(stats)
        write = illustrated if style == "text" and out.is_terminal() else STYLES[style]
        written = [each.target for each in (out, stats_file) if each and each.target]
        BAR.doing = "checking"
        with machines.phase("parse"):
            # A closed pipe stops the writing, not the checking: the exit status must be right.
            for text in write(tally.count(check_paths(paths, demands, machines, written))):
                out.write([text.encode(errors="backslashreplace")])
        # A report for a machine is kept if it can name the file that stopped the run.
        if tally.stop and (style == "text" or not isinstance(tally.stop, Unusable)):
            raise tally.stop
        if stats_file is not None:
            sizes = {"nodes": tally.elements, "capacity": machines.capacity(tally.elements)}
            figures = sizes | {"layers": 0, "largest_cluster": 0} | machines.stats()
            stats_file.write([json.dumps(figures, indent=2).encode(), b"\n"])
        show_rounds(machines.stats())
    if tally.stop:
        raise tally.stop
    if tally.files > 1 or any(map(os.path.isdir, paths)):
        say(str(tally))
    if tally.unread or tally.broken:
        sys.exit(2 if tally.unread else 1)
