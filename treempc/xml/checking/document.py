"""One document through all its checks but the schemas, which stay with the driver."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

from treempc.io.source import Source
from treempc.mpc import Backend
from treempc.xml.checking.demands import Demands
from treempc.xml.diagnostics import Diagnostic, Malformed
from treempc.xml.encoding import holds, to_utf8
from treempc.xml.loader import Loader
from treempc.xml.scan.scanner import Scan, scan, scan_with_entities


class Report(NamedTuple):
    document: str
    diagnostics: list[Diagnostic]
    elements: int = 0
    source: Source | None = None
    """The document as it was given, since a pipe cannot be read twice. `None` hides its text."""
    is_unread: bool = False
    """Whether the one diagnostic says why the file could not be read at all."""
    parts: Sequence[str] = ()
    """The paths of the files that were checked in full as a part of it."""

    @classmethod
    def unread(cls, file: str, why: str, line: int = 1, column: int = 1) -> "Report":
        return cls(file, [Diagnostic(file, line, column, "error", why, file)], is_unread=True)

    @property
    def has_errors(self) -> bool:
        return any(found.severity == "error" for found in self.diagnostics)


class Checked(NamedTuple):
    report: Report
    text: Source | None = None
    """If schemas are still to judge the document: all of it, with its entities written out."""
    must_name_schemas: bool = False
    whole_dtd: bool = False
    """Whether its own DTD has been read, so that the schemas see the defaults from there."""


def check_document(source: Source, backend: Backend, demands: Demands, loader: Loader) -> Checked:
    loader = loader.for_document(source.name) if source.is_file else loader
    text, found, parts = source, [], []
    if demands.xinclude and may_include(source):
        from treempc.xml.assembly.xinclude import assemble

        read = partial(_read, backend, demands, loader)
        result, whole = read(source, False), None
        found, parts = list(result.diagnostics), list(result.files)
        if result.is_whole:
            whole, inner, included = assemble(result, loader, read)
            found, parts = found + inner, parts + included
        if whole is None or not demands.validates:
            return Checked(_report(source, found, result, parts))
        text = whole

    has_rules = False
    if demands.uses_dtd:
        from treempc.xml.dtd import validity

        for dtd_file in demands.dtd or [None]:
            result = validity.validate(text, backend, loader, dtd_file)
            found += result.diagnostics
            has_rules = validity.has_rules(result.dtd, dtd_file)
    else:
        result = _read(backend, demands, loader, text, False)
        found += result.diagnostics
    report = _report(source, found, result, [*parts, *result.files])
    must_name_schemas = demands.valid and not has_rules
    if not result.is_whole or not (must_name_schemas or demands.schemas):
        return Checked(report)
    from treempc.xml.assembly.expanding import expanded

    whole_dtd = result.dtd.complete and not demands.dtd
    return Checked(report, expanded(result), must_name_schemas, whole_dtd)


def may_include(source: Source) -> bool:
    """Far cheaper than a scan. Without a DOCTYPE, an element's name has only one spelling."""
    try:
        return holds(to_utf8(source), b"include", b"fallback", b"<!DOCTYPE")
    except Malformed:
        return False


def _read(
    backend: Backend, demands: Demands, loader: Loader, source: Source, whole_dtd: bool
) -> Scan:
    """Well-formedness, with as many other files as the demands need."""
    if whole_dtd or demands.entities or demands.uses_dtd:
        dtd_file = next(iter(demands.dtd), None)
        return scan(source, backend, loader=loader, dtd_file=dtd_file, constraints=False)
    return scan_with_entities(source, backend, loader) if demands.schemas else scan(source, backend)


def _report(source: Source, found: list[Diagnostic], result: Scan, parts: list[Source]) -> Report:
    diagnostics = list(dict.fromkeys(found))
    return Report(source.name, diagnostics, result.elements, source, parts=homes(parts))


def homes(files: Iterable[Source]) -> list[str]:
    return list({file.home for file in files if file.home})
