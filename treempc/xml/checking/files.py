"""Checking many files. A large one is shared among the machines; small ones go in batches."""

import os
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, groupby

from treempc.errors import InputError, UsageError
from treempc.io.source import Source
from treempc.mpc import Backend
from treempc.mpc.local import Local
from treempc.xml.checking.demands import Demands
from treempc.xml.checking.document import Checked, Report, check_document, homes, may_include
from treempc.xml.checking.folders import Found
from treempc.xml.diagnostics import Diagnostic
from treempc.xml.encoding import to_utf8
from treempc.xml.loader import Loader
from treempc.xml.scan.cutting import CHUNK
from treempc.xml.scan.forest import flawless

_MOST_IN_A_BATCH = 512
_NOTHING = Source.of_bytes(b"", "")
"""Never sound, so the file in whose place it stands is checked on its own."""


def check_files(
    files: Sequence[Found], backend: Backend, demands: Demands, loader: Loader
) -> Iterator[Checked]:
    """One for each file, in order."""
    # A batch is opened by the thread that checks it. Other backends are handed each file.
    batched = isinstance(backend, Local)
    for (small, casual), run in groupby(
        files, lambda file: (batched and 0 < file.size <= CHUNK, file.is_casual)
    ):
        asked = Demands() if casual else demands
        if small:
            # A run of the engine has a fixed cost too, so more files share it.
            batches = _batches(run, CHUNK * (4 if asked.uses_dtd else 1))
            check = partial(_check_batch, backend.delta, asked, loader)
            yield from chain.from_iterable(backend.survey(check, batches))
        else:
            yield from (_check(file, backend, asked, loader) for file in run)


def _batches(files: Iterable[Found], size: int) -> Iterator[list[Found]]:
    batch, total = [], 0
    for file in files:
        batch.append(file)
        total += file.size
        if total >= size or len(batch) == _MOST_IN_A_BATCH:
            yield batch
            batch, total = [], 0
    if batch:
        yield batch


def _check_batch(
    delta: float, demands: Demands, loader: Loader, batch: list[Found]
) -> list[Checked]:
    """Most files have nothing to report, which is quick to see for many at once."""
    sources = [_loaded(file) for file in batch]
    if demands.xinclude:
        sources = [_NOTHING if may_include(source) else source for source in sources]
    with Local(delta, jobs=1) as machine:
        sound = {} if demands.dtd else flawless(sources, doctypes=not demands.opens_files)
        done = {at: _well_formed(sources[at], count, demands) for at, count in sound.items()}
        if demands.uses_dtd and len(demands.dtd) < 2 and not demands.schemas:
            from treempc.xml.dtd.validity import surely_valid

            rest = [_NOTHING if at in done else source for at, source in enumerate(sources)]
            for at, (elements, dtd) in surely_valid(rest, machine, loader, *demands.dtd).items():
                done[at] = Checked(Report(sources[at].name, [], elements, parts=homes(dtd.files)))
        return [
            done.get(at) or _check(file, machine, demands, loader) for at, file in enumerate(batch)
        ]


def _loaded(file: Found) -> Source:
    try:
        descriptor = os.open(file.path, os.O_RDONLY | getattr(os, "O_BINARY", 0))
        try:
            content = os.read(descriptor, file.size + 1)
        finally:
            os.close(descriptor)
    except OSError:
        return _NOTHING
    if len(content) != file.size:
        return _NOTHING
    return Source(file.path, file.size, content=content, copy_of=file.path)


def _well_formed(source: Source, elements: int, demands: Demands) -> Checked:
    if demands.valid or demands.schemas:
        return Checked(Report(source.name, [], elements, source), to_utf8(source), demands.valid)
    return Checked(Report(source.name, [], elements))


def _check(file: Found, backend: Backend, demands: Demands, loader: Loader) -> Checked:
    if file.failure:
        return Checked(Report.unread(file.path, file.failure))
    try:
        return check_document(Source.open(file.path), backend, demands, loader)
    except InputError as error:  # a damaged archive
        name = error.file or file.path
        return Checked(Report(name, [Diagnostic(name, 1, 1, "error", error.message)]))
    except UsageError as error:
        return Checked(Report.unread(file.path, str(error)))
    except OSError as error:
        why = f"cannot read {file.path}: {error.strerror or error}"
        return Checked(Report.unread(file.path, why))
