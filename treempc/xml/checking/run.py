"""A whole call: from the paths that a user names to a report on each document."""

import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache

from treempc.errors import UsageError
from treempc.mpc import Backend
from treempc.xml.checking.demands import Demands
from treempc.xml.checking.document import Report
from treempc.xml.checking.files import check_files
from treempc.xml.checking.folders import Found, as_named, find_files, link_objection
from treempc.xml.loader import Loader


def check_paths(
    paths: Sequence[str], demands: Demands, backend: Backend, outputs: Sequence[str] = ()
) -> Iterator[Report]:
    """`-` is standard input. `outputs` are files that will be written, and so may not be inputs."""
    catalogs, named = demands.catalogs(), as_named(paths)
    folders = [each.path for each in named if each.is_folder]
    demands = demands.located(catalogs)
    grammars = [*demands.dtd, *demands.schemas]
    loader = Loader(folders, catalogs, demands.allow, grammars)
    files = find_files(named, demands.exclude, demands.extension, loader)
    _refuse_overwriting(outputs, [*(file.path for file in files), *grammars, *demands.catalog])
    reports = _reports(files, demands, backend, loader)
    if folders and demands.opens_files:
        reports = _without_parts(reports, {file.path for file in files} - {*paths})
    yield from reports
    # Tools such as pre-commit name the files, and it is no fault if all of those are excluded.
    if not files and folders:
        left = " that --exclude leaves" * bool(demands.exclude)
        raise UsageError(f"found no XML file{left} in {', '.join(paths)}")


def _reports(
    files: Sequence[Found], demands: Demands, backend: Backend, loader: Loader
) -> Iterator[Report]:
    schemas = None
    if demands.valid or demands.schemas:
        from treempc.xml.schemas.validation import Schemas

        # A compiled schema cannot travel, so this part runs on the driver.
        schemas = Schemas(demands.xsd, demands.rng, demands.schematron, loader)
    for file, checked in zip(files, check_files(files, backend, demands, loader), strict=True):
        report, text, hints, whole_dtd = checked
        if schemas and text:
            own = loader.for_document(text.name) if text.is_file else loader
            found = schemas.validate(text, own, backend, hints, whole_dtd)
            report = report._replace(diagnostics=report.diagnostics + found)
        if report.diagnostics:
            found = [each._replace(document=report.document) for each in report.diagnostics]
            report = report._replace(diagnostics=list(dict.fromkeys(found)))
            if not report.is_unread and (objection := link_objection(file.path, loader)):
                report = _without_text(report, objection)
        yield report


def _without_text(report: Report, objection: str) -> Report:
    """Any message may quote the file, and so may the name of a file that it refers to."""
    worst = min(report.diagnostics, key=lambda found: found.severity != "error")
    line, column = (worst.line, worst.column) if worst.file == report.document else (1, 1)
    what = "an error" if report.has_errors else "a warning"
    message = f"the target of this symlink has {what}, which is not shown: {objection}"
    only = worst._replace(file=report.document, line=line, column=column, message=message)
    return report._replace(diagnostics=[only], source=None)


def _without_parts(reports: Iterable[Report], unnamed: set[str]) -> Iterator[Report]:
    """A chapter is often no document on its own, and what is wrong with it its book has said.

    The book may come last, so each report that says something waits until the end.
    """
    held: list[Report] = []
    parts_of: dict[str, set[str]] = {}
    realpath = cache(os.path.realpath)
    for report in reports:
        if report.parts:
            real = realpath(report.document)
            parts_of[real] = set(map(realpath, report.parts)) - {real}
        if report.diagnostics:
            held.append(report)
        else:
            yield report
    # Files that only include each other are no one's chapters.
    books = parts_of.keys() - set[str]().union(*parts_of.values())
    chapters = set[str]().union(*(parts_of[book] for book in books))
    for report in held:
        if report.document not in unnamed or realpath(report.document) not in chapters:
            yield report


def _refuse_overwriting(outputs: Sequence[str], inputs: Iterable[str]) -> None:
    replaced = list(filter(os.path.exists, outputs))
    for path in inputs if replaced else ():
        with suppress(OSError):  # an input that cannot be opened is reported in its turn
            status = os.fstat(sys.stdin.fileno()) if path == "-" else os.stat(path)
            for output in replaced:
                if os.path.samestat(status, os.stat(output)):
                    raise UsageError(f"{output} is an input; name another file for the output")
