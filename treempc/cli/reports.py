"""Diagnostics as text, JSON, JUnit or GitHub annotations, and with source lines on a terminal.

A CI runner obeys commands that it finds in a log: `##[...]` anywhere, and `::...` at the start of a
line. A document's text and name must not become one, so each style spells those in its own way.
"""

import io
import json
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import PurePath
from typing import BinaryIO

import click

from treempc.cli.errors import printable
from treempc.cli.screen import colour_is_welcome
from treempc.errors import UsageError
from treempc.io.source import Source
from treempc.xml.checking.document import Report
from treempc.xml.diagnostics import Diagnostic, Malformed
from treempc.xml.encoding import to_utf8

_IN_MESSAGE = str.maketrans({"%": "%25", "\r": "%0D", "\n": "%0A"})
_IN_PROPERTY = _IN_MESSAGE | str.maketrans({":": "%3A", ",": "%2C"})
_IN_XML = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"})
_COMMAND = re.compile(r"##(?=\w*\[)")
_COLOURS = {"error": "red", "warning": "yellow"}
_BEFORE, _AFTER = 44, 26  # the cells of a source line that are shown around the caret
_STEP = 1 << 20


def _without_repeats(reports: Iterable[Report]) -> Iterator[Report]:
    """What is wrong in a DTD or an entity is said once, however many documents share the file."""
    said: set[tuple[object, ...]] = set()
    for report in reports:
        if report.diagnostics:
            fresh = [found for found in report.diagnostics if found[:-1] not in said]
            said.update(found[:-1] for found in fresh if found.file != report.document)
            yield report._replace(diagnostics=fresh)


def _in_blocks(reports: Iterable[Report]) -> Iterator[list[Diagnostic]]:
    """Many lines to a write, but no document waits for the next."""
    for report in _without_repeats(reports):
        diagnostics = iter(report.diagnostics)
        while block := list(islice(diagnostics, 1000)):
            yield block


def _place(found: Diagnostic) -> str:
    return re.sub(r"^(\s*):(?=:)", r"\1\\x3a", f"{found.file}:{found.line}:{found.column}:")


def _message(found: Diagnostic) -> str:
    if found.document in ("", found.file):
        return found.message
    return f"{found.message} (while checking {found.document})"


def _line(found: Diagnostic) -> str:
    return printable(f"{_place(found)} {found.severity}: {_message(found)}") + "\n"


def _read(reports: Iterable[Report]) -> Iterator[Report]:
    """A person has been told of the others on standard error."""
    return (report for report in reports if not report.is_unread)


def _text(reports: Iterable[Report]) -> Iterator[str]:
    return ("".join(map(_line, block)) for block in _in_blocks(_read(reports)))


def _json(reports: Iterable[Report]) -> Iterator[str]:
    before = "[\n  "
    for block in _in_blocks(reports):
        objects = ",\n  ".join(json.dumps(found._asdict()) for found in block)
        yield before + _COMMAND.sub(r"#\\u0023", objects)
        before = ",\n  "
    yield "[]\n" if before.startswith("[") else "\n]\n"


def _github(reports: Iterable[Report]) -> Iterator[str]:
    return ("".join(map(_annotation, block)) for block in _in_blocks(reports))


def _annotation(found: Diagnostic) -> str:
    """The log shows only the message, so that repeats the place."""
    found = found._replace(file=_in_workspace(found.file), document=_in_workspace(found.document))
    place = f"file={found.file.translate(_IN_PROPERTY)},line={found.line},col={found.column}"
    message = f"{_place(found)} {_message(found)}".translate(_IN_MESSAGE)
    return printable(f"::{found.severity} {place}::{message}") + "\n"


def _in_workspace(file: str) -> str:
    """As GitHub names it: from the root of the checkout."""
    if not file or file == "<stdin>" or "://" in file:
        return file
    workspace = os.environ.get("GITHUB_WORKSPACE") or "."
    for resolve in (os.path.abspath, os.path.realpath):
        folder, name = os.path.split(os.path.abspath(file))
        path, top = PurePath(resolve(folder), name), resolve(workspace)
        if path.is_relative_to(top):
            return path.relative_to(top).as_posix()
    return os.path.normpath(file)


def _junit(reports: Iterable[Report]) -> Iterator[str]:
    """A test case for each document. The counts come first, so nothing is written until the end."""
    cases, failures, errors = [], 0, 0
    for report in reports:
        cases.append(_test_case(report))
        errors += report.is_unread
        failures += report.has_errors and not report.is_unread
    counts = f'name="treempc check" tests="{len(cases)}" failures="{failures}" errors="{errors}"'
    yield f'<?xml version="1.0" encoding="UTF-8"?>\n<testsuites {counts}>\n  <testsuite {counts}>\n'
    yield "".join(cases)
    yield "  </testsuite>\n</testsuites>\n"


def _test_case(report: Report) -> str:
    name = printable(report.document).translate(_IN_XML)
    opening = f'    <testcase classname="treempc.check" name="{name}" file="{name}"'
    if not report.diagnostics:
        return f"{opening}/>\n"
    lines = "".join(map(_line, report.diagnostics)).translate(_IN_XML)
    if not report.has_errors:
        return f"{opening}><system-out>{lines}</system-out></testcase>\n"
    first = next(found for found in report.diagnostics if found.severity == "error")
    tag, message = "error" if report.is_unread else "failure", _line(first)[:-1].translate(_IN_XML)
    return f'{opening}><{tag} message="{message}">{lines}</{tag}></testcase>\n'


STYLES = {"text": _text, "json": _json, "github": _github, "junit": _junit}


def illustrated(reports: Iterable[Report]) -> Iterator[str]:
    """The text style for a terminal: each diagnostic has its source line, and a caret."""

    def paint(text: str, colour: str | None = None) -> str:
        return click.style(text, fg=colour, bold=True) if colour_is_welcome() else text

    for report in _without_repeats(_read(reports)):
        excerpts = _excerpts(report) if report.source else {}
        for found in report.diagnostics:
            place, colour = paint(printable(_place(found))), _COLOURS[found.severity]
            yield f"{place} {paint(found.severity + ':', colour)} {printable(_message(found))}\n"
            if excerpt := excerpts.get(found[:3]):
                before = _fitted(reversed(excerpt[0]), _BEFORE)[::-1]
                shown = "".join([*before, *_fitted(excerpt[1], _AFTER)])
                indent = " " * _width("".join(before))
                # One character for another, so that the caret stays in its place.
                shown = re.sub(r"^(\s*):(?=:)", "\\1\u2236", _COMMAND.sub("#\u266f", shown))
                yield f"  {shown}\n  {indent}{paint('^', colour)}\n"


def _excerpts(report: Report) -> dict[tuple[str, int, int], tuple[str, str]]:
    found = {}
    for file in {diagnostic.file for diagnostic in report.diagnostics}:
        wanted = sorted({(d.line, d.column) for d in report.diagnostics if d.file == file})
        with suppress(UsageError, OSError, Malformed):
            # Any other file is a DTD or an entity that the loader has let through.
            own = report.source if report.source and report.source.name == file else None
            source = to_utf8(own or Source.open(os.path.abspath(file)))
            for place, excerpt in zip(wanted, _around(source, wanted), strict=False):
                found[file, *place] = excerpt
    return found


def _around(source: Source, places: list[tuple[int, int]]) -> Iterator[tuple[str, str]]:
    """Some characters before and after each of the ascending places, in one pass over the file."""
    with io.TextIOWrapper(_stream(source), "utf-8-sig", "replace") as text:
        at_line, at_column, held = 1, 1, ""  # `held` is read, and begins at that place
        for line, column in places:
            while at_line < line:
                if not held and not (held := text.readline(_STEP)):
                    return
                at_line, at_column, held = at_line + held.endswith("\n"), 1, ""
            first = max(column - _BEFORE - 1, 1)
            while at_column + len(held) <= column + _AFTER and not held.endswith("\n"):
                dropped = min(max(first - at_column, 0), len(held))
                at_column, held = at_column + dropped, held[dropped:]
                if not (more := text.readline(_STEP)):
                    break
                held += more
            middle = column - at_column
            yield held[first - at_column : middle], held[middle : middle + _AFTER + 1].rstrip("\n")


def _stream(source: Source) -> BinaryIO:
    return open(source.path, "rb") if source.path else io.BytesIO(source.content)


def _fitted(characters: Iterable[str], cells: int) -> list[str]:
    """As many as fit, each in a form that cannot alter the display, and then an ellipsis."""
    shown: list[str] = []
    for character in characters:
        form = " " if character == "\t" else printable(character)
        cells -= max(_width(form), 1)
        if cells < 0:
            return [*shown, "…"]
        shown.append(form)
    return shown


def _width(text: str) -> int:
    return sum(
        1 + (unicodedata.east_asian_width(character) in "WF")
        for character in text
        if unicodedata.category(character) not in ("Mn", "Me")
    )
