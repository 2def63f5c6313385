"""Records from a Parquet file or a folder of them, a row group at a time.

Only the columns in use are read. A subfolder `year=2020` gives its rows a column `year`.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq

from treempc.errors import quoted
from treempc.formats.records.records import NumberedRows, Records
from treempc.formats.table import arrow_records
from treempc.formats.table.containers import Folder
from treempc.io.source import Source
from treempc.mpc import Backend

_NULL_PARTITION = ("__HIVE_DEFAULT_PARTITION__", "NULL")


class _Group(NamedTuple):
    file: Source
    number: int
    constants: dict[str, str]
    """The cells that the names of its folders give to every row."""

    def fetch(self, names: Sequence[str], most: int | None) -> Any:
        stored = [name for name in names if name not in self.constants]
        with _opened(self.file) as file:
            size = file.metadata.row_group(self.number).num_rows
            size = min(size, most or size)
            batches = file.iter_batches(size, [self.number], stored, use_threads=False)
            table = pa.Table.from_batches([next(batches)] if most else list(batches))
            table.validate(full=True)
            if stored and not most and len(table) != size:
                raise pa.ArrowInvalid("a row group is cut short")
            columns = {name: table[name] for name in stored}
        constants = {name: pa.repeat(cell, len(table)) for name, cell in self.constants.items()}
        return pa.table(columns | constants)


def records(source: Source, backend: Backend) -> Records:
    files = source.files() if isinstance(source, Folder) else [source]
    first, groups = None, []
    for file, (schema, sizes) in zip(files, backend.survey(_describe, files), strict=True):
        named = _partition(file, source) if isinstance(source, Folder) else {}
        constants = {name: cell for name, cell in named.items() if name not in schema.names}
        fields = [*schema, *(pa.field(name, pa.string()) for name in constants)]
        # The index that pandas records in one file says nothing of the others.
        schema = pa.schema(fields, schema.metadata if len(files) == 1 else None)
        first = first or schema
        if odd := set(schema.names) ^ set(first.names):
            message = f"only one of this file and {files[0].name} has the column {quoted(min(odd))}"
            raise file.error(message)
        groups += [(_Group(file, at, constants), size) for at, size in enumerate(sizes)]
    rows = source if isinstance(source, Folder) else NumberedRows.over(source)
    return arrow_records.of_pieces(rows, backend, first, groups, _Group.fetch)


def _describe(source: Source) -> tuple[Any, list[int]]:
    with _opened(source) as file:
        sizes = [file.metadata.row_group(at).num_rows for at in range(file.num_row_groups)]
        return file.schema_arrow, sizes


def _partition(file: Source, folder: Source) -> dict[str, str]:
    parts = os.path.relpath(file.name, folder.name).split(os.sep)[:-1]
    pairs = (part.split("=", 1) for part in parts if "=" in part)
    return {unquote(name): "" if cell in _NULL_PARTITION else unquote(cell) for name, cell in pairs}


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    try:
        with pa.OSFile(source.path) if source.path else pa.BufferReader(source.content) as stream:
            yield pq.ParquetFile(stream)
    except (pa.ArrowException, OSError, ValueError, KeyError, StopIteration) as error:
        raise source.error(f"cannot read this as Parquet: {quoted(error, 200)}") from None
