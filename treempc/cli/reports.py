"""Diagnostics as text, JSON or GitHub annotations, and with their source lines on a terminal."""

import io
import json
import os
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import BinaryIO

import click

from treempc.cli.errors import printable
from treempc.cli.screen import colour_is_welcome
from treempc.errors import UsageError
from treempc.io.source import Source
from treempc.xml.checking.files import Report
from treempc.xml.diagnostics import Diagnostic, Malformed
from treempc.xml.encoding import to_utf8

_IN_MESSAGE = str.maketrans({"%": "%25", "\r": "%0D", "\n": "%0A"})
_IN_PROPERTY = _IN_MESSAGE | str.maketrans({":": "%3A", ",": "%2C"})
_COLOURS = {"error": "red", "warning": "yellow"}
_BEFORE, _AFTER = 44, 26  # the cells of a source line that are shown around the caret
_STEP = 1 << 20


def without_repeats(reports: Iterable[Report]) -> Iterator[Report]:
    """What is wrong in a DTD or an entity is said once, however many documents share the file."""
    said: set[Diagnostic] = set()
    for report in reports:
        if report.diagnostics and report.source:
            fresh = [found for found in report.diagnostics if found not in said]
            said.update(found for found in fresh if found.file != report.source.name)
            report = report._replace(diagnostics=fresh)
        yield report


def _diagnostics(reports: Iterable[Report]) -> Iterator[Diagnostic]:
    return (diagnostic for report in reports for diagnostic in report.diagnostics)


def _text(reports: Iterable[Report]) -> Iterator[str]:
    for file, line, column, severity, message in _diagnostics(reports):
        yield printable(f"{file}:{line}:{column}: {severity}: {message}") + "\n"


def _json(reports: Iterable[Report]) -> Iterator[str]:
    count = 0
    for count, diagnostic in enumerate(_diagnostics(reports), 1):
        yield ("[\n  " if count == 1 else ",\n  ") + json.dumps(diagnostic._asdict())
    yield "\n]\n" if count else "[]\n"


def _github(reports: Iterable[Report]) -> Iterator[str]:
    for file, line, column, severity, message in _diagnostics(reports):
        place = f"file={file.translate(_IN_PROPERTY)},line={line},col={column}"
        yield printable(f"::{severity} {place}::{message.translate(_IN_MESSAGE)}") + "\n"


STYLES = {"text": _text, "json": _json, "github": _github}


def illustrated(reports: Iterable[Report]) -> Iterator[str]:
    """The text style for a terminal: each diagnostic has its source line, and a caret."""

    def paint(text: str, colour: str | None = None) -> str:
        return click.style(text, fg=colour, bold=True) if colour_is_welcome() else text

    for report in reports:
        excerpts = _excerpts(report)
        for file, line, column, severity, message in report.diagnostics:
            place, colour = printable(f"{file}:{line}:{column}:"), _COLOURS[severity]
            yield f"{paint(place)} {paint(severity + ':', colour)} {printable(message)}\n"
            if excerpt := excerpts.get((file, line, column)):
                before = _fitted(reversed(excerpt[0]), _BEFORE)[::-1]
                shown = "".join([*before, *_fitted(excerpt[1], _AFTER)])
                indent = " " * _width("".join(before))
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
