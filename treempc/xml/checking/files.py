"""Checking many files. A large one is shared among the machines; small ones go in batches."""

import os
import stat
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, groupby
from typing import NamedTuple

from treempc.errors import InputError, UsageError
from treempc.io.source import Source
from treempc.mpc import Backend
from treempc.mpc.local import Local
from treempc.xml.checking.folders import Found
from treempc.xml.diagnostics import Diagnostic, Malformed
from treempc.xml.dtd.entities import expansion_limit
from treempc.xml.encoding import to_utf8
from treempc.xml.loader import Loader
from treempc.xml.scan.cutting import CHUNK
from treempc.xml.scan.forest import flawless
from treempc.xml.scan.prolog import read_prolog
from treempc.xml.scan.scanner import scan

_MOST_IN_A_BATCH = 128


class Demands(NamedTuple):
    """What to check beyond well-formedness. The fields are the options of `treempc check`."""

    loader: Loader
    valid: bool = False
    dtd: str | None = None
    xsd: str | None = None
    rng: str | None = None

    @property
    def names_a_schema(self) -> bool:
        return self.xsd is not None or self.rng is not None

    def loader_for(self, source: Source) -> Loader:
        return self.loader.for_document(source.name) if source.is_file else self.loader


class Report(NamedTuple):
    diagnostics: list[Diagnostic]
    elements: int = 0
    failure: str = ""
    """Why the file could not be read at all."""
    source: Source | None = None
    """The document as it was given, since a pipe cannot be read twice."""
    has_tree: bool = False
    """Whether it is well-formed and lacks no entity, so that a schema can judge it."""
    has_dtd: bool = False
    """Whether it has been validated against one."""


def check_files(files: Iterable[Found], backend: Backend, demands: Demands) -> Iterator[Report]:
    """A report on each file, in order. `-` is standard input."""
    reports = _reports(files, backend, demands)
    if not (demands.valid or demands.names_a_schema):
        yield from reports
        return
    from treempc.xml.schemas.validation import Schemas

    # A compiled schema cannot travel, so this part runs on the driver.
    schemas = Schemas(demands.xsd, demands.rng, demands.loader)
    for report in reports:
        hints = demands.valid and not report.has_dtd
        if report.source and report.has_tree and (hints or demands.names_a_schema):
            loader, whole_dtd = (
                demands.loader_for(report.source),
                report.has_dtd and not demands.dtd,
            )
            found = schemas.validate(report.source, loader, backend, hints, whole_dtd)
            report = report._replace(diagnostics=report.diagnostics + found)
        yield report


def _reports(files: Iterable[Found], backend: Backend, demands: Demands) -> Iterator[Report]:
    # A batch is opened by the thread that checks it. Other backends are handed each file.
    sized = ((file, _size(file) if isinstance(backend, Local) else 0) for file in files)
    for small, run in groupby(sized, lambda pair: 0 < pair[1] <= CHUNK):
        if small:
            # A run of the engine has a fixed cost too, so more files share it.
            batches = _batches(run, 4 if demands.valid or demands.dtd else 1)
            reports = backend.survey(partial(_check_batch, backend.delta, demands), batches)
            yield from chain.from_iterable(reports)
        else:
            yield from (_check(file, backend, demands) for file, _ in run)


def _size(file: Found) -> int:
    """0 for anything but a regular file that may be read."""
    if file.failure or file.path == "-":
        return 0
    try:
        status = os.stat(file.path)
    except OSError:
        return 0
    return status.st_size if stat.S_ISREG(status.st_mode) else 0


def _batches(sized: Iterable[tuple[Found, int]], scale: int) -> Iterator[list[tuple[str, int]]]:
    batch, total = [], 0
    for file, size in sized:
        batch.append((file.path, size))
        total += size
        if total >= scale * CHUNK or len(batch) == scale * _MOST_IN_A_BATCH:
            yield batch
            batch, total = [], 0
    if batch:
        yield batch


def _check_batch(delta: float, demands: Demands, batch: list[tuple[str, int]]) -> list[Report]:
    sources = [_loaded(path) for path, _ in batch]
    with Local(delta, jobs=1) as machine:
        if has_dtd := demands.valid or demands.dtd is not None:
            from treempc.xml.dtd.validity import surely_valid

            sound = surely_valid(sources, machine, demands.loader, demands.dtd)
        else:
            sound = flawless(sources)
        return [
            Report([], sound[at], "", Source(path, size, os.path.abspath(path)), True, has_dtd)
            if at in sound
            else _check(Found(path), machine, demands)
            for at, (path, size) in enumerate(batch)
        ]


def _loaded(path: str) -> Source:
    try:
        with open(path, "rb", buffering=0) as file:
            return Source.of_stream(file, path)
    except OSError:
        return Source.of_bytes(b"", path)  # never flawless, so `_check` reports the cause


def _check(file: Found, backend: Backend, demands: Demands) -> Report:
    if file.failure:
        return Report([], failure=file.failure)
    try:
        return _check_source(Source.open(file.path), backend, demands)
    except InputError as error:  # a damaged archive
        return Report([Diagnostic(error.file or file.path, 1, 1, "error", error.message)])
    except UsageError as error:
        return Report([], failure=str(error))
    except OSError as error:
        return Report([], failure=f"cannot read {file.path}: {error.strerror or error}")


def _check_source(source: Source, backend: Backend, demands: Demands) -> Report:
    has_dtd = demands.dtd is not None or (demands.valid and _has_doctype(source))
    if has_dtd:
        from treempc.xml.dtd.validity import validate

        result = validate(source, backend, demands.loader_for(source), demands.dtd)
    else:
        result = scan(source, backend)
        if demands.names_a_schema and result.well_formed and result.diagnostics:
            # The warnings are about entities in other files, and a schema must see what they hold.
            result = scan(source, backend, loader=demands.loader_for(source))
    has_tree = result.well_formed and not result.lacks_entities
    return Report(result.diagnostics, result.elements, "", source, has_tree, has_dtd)


def _has_doctype(source: Source) -> bool:
    """The first few bytes nearly always tell, which saves transcoding the whole file twice."""
    for part in (Source.of_bytes(source.read(0, 4096), source.name), source):
        try:
            dtd, root, _ = read_prolog(to_utf8(part), expansion_limit(source.size))
        except Malformed:
            continue
        if dtd.root is not None or root is not None:
            return dtd.root is not None
    return False
