"""Distributed tables, the primitives on them, and the backends that run those."""

from importlib import import_module
from typing import Any

from treempc.errors import UsageError
from treempc.mpc.backend import Backend
from treempc.mpc.column import Column, Made, Table, backend_of, maximum, minimum, where
from treempc.mpc.primitives import (
    apply_to_groups,
    concat,
    count,
    first,
    flat_map,
    histogram,
    lookup,
    map,
    number,
    occurs,
    offsets,
    order,
    permute,
    positions,
    previous,
    ranks,
    reduce_by_key,
    row,
    run_heads,
    run_ranks,
    run_starts,
    scan,
    scan_runs,
    scatter,
    select,
    split,
    total,
    window,
)
from treempc.mpc.text import Text

__all__ = [
    "BACKENDS", "Backend", "Column", "Made", "Table", "Text", "apply_to_groups", "backend_of",
    "concat", "count", "first", "flat_map", "histogram", "lookup", "map", "maximum", "minimum",
    "number", "occurs", "offsets", "open_backend", "order", "permute", "positions", "previous",
    "ranks", "reduce_by_key", "row", "run_heads", "run_ranks", "run_starts", "scan", "scan_runs",
    "scatter", "select", "split", "total", "where", "window",
]  # fmt: skip

BACKENDS = {
    "local": "treempc.mpc.local:Local",
    "simulate": "treempc.mpc.simulate:Simulator",
    "dask": "treempc.mpc.dask:Dask",
}


def open_backend(
    name: str | None = None, delta: float = 0.5, jobs: int | None = None, scheduler: Any = None
) -> Backend:
    """`scheduler`, an address or a Dask client, implies `dask`. Else the default is `local`."""
    name = name or ("local" if scheduler is None else "dask")
    if name not in BACKENDS:
        raise UsageError(f"unknown backend {name!r}; choose from {', '.join(BACKENDS)}")
    if scheduler is not None and name != "dask":
        raise UsageError(f"a scheduler is for the dask backend, not for {name}")
    module, _, backend = BACKENDS[name].partition(":")
    where = () if scheduler is None else (scheduler,)
    return getattr(import_module(module), backend)(delta, jobs, *where)
