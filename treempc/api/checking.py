"""`treempc check` as a function."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeAlias

from treempc import mpc
from treempc.errors import UsageError
from treempc.xml.diagnostics import Diagnostic

if TYPE_CHECKING:
    from distributed import Client

Paths: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


def check(
    paths: Paths,
    *,
    valid: bool = False,
    dtd: Paths = (),
    xsd: Paths = (),
    rng: Paths = (),
    schematron: Paths = (),
    entities: bool = False,
    xinclude: bool = False,
    catalog: Paths = (),
    allow: Paths = (),
    exclude: Paths = (),
    extension: str | Iterable[str] = (),
    delta: float = 0.5,
    backend: str | None = None,
    scheduler: "str | Client | None" = None,
    jobs: int | None = None,
) -> list[Diagnostic]:
    """Check XML files and folders, and list what is wrong with them.

    The keywords are the options of `treempc check`. `paths`, and each option that can be repeated,
    takes one item or several. A diagnostic has `file`, `line`, `column`, `severity`, `message` and
    `document`. A document passes unless one of its diagnostics has the severity "error"; one that
    cannot be opened has such a diagnostic too. Raises `UsageError` if a schema or catalog that you
    name cannot be used, or if the folders hold no XML file.

    >>> import pathlib, tempfile, treempc
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "shop.xml").write_text("<shop>Salt & pepper</shop>")
    ...     (problem,) = treempc.check(folder)
    >>> problem.line, problem.column, problem.severity
    (1, 12, 'error')
    """
    from treempc.xml.checking.demands import Demands
    from treempc.xml.checking.run import check_paths

    demands = Demands(
        valid=bool(valid),
        dtd=_several(dtd, "dtd"),
        xsd=_several(xsd, "xsd"),
        rng=_several(rng, "rng"),
        schematron=_several(schematron, "schematron"),
        entities=bool(entities),
        xinclude=bool(xinclude),
        catalog=_several(catalog, "catalog"),
        allow=_several(allow, "allow"),
        exclude=_several(exclude, "exclude"),
        extension=_several(extension, "extension"),
    )
    if not (named := _several(paths, "paths")):
        raise UsageError("paths is empty, so there is nothing to check")
    with mpc.open_backend(backend, delta, jobs, scheduler) as machines, machines.phase("parse"):
        reports = check_paths(named, demands, machines)
        return [found for report in reports for found in report.diagnostics]


def _several(given: Paths | None, name: str) -> tuple[str, ...]:
    if given is None:
        return ()
    is_one = isinstance(given, str | bytes | os.PathLike) or hasattr(given, "read")
    try:
        return tuple(map(os.fsdecode, [given] if is_one else given))  # type: ignore[arg-type]
    except TypeError:
        raise UsageError(f"{name} must be a string or a path, or several of those") from None
