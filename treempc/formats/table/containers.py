"""The tables that are not text: a Parquet file, a folder of them, and a workbook."""

import os
import re
from collections.abc import Iterator
from glob import glob

from treempc.errors import UsageError
from treempc.formats.records.records import NumberedRows
from treempc.io.source import Source


class Folder(NumberedRows):
    """Parquet files that are one table. Its rows are counted through all of them."""

    def read(self, start: int, stop: int) -> bytes:
        return b""

    def files(self) -> list[Source]:
        """In the order of their names, with `part-2` before `part-10`."""
        assert self.path is not None
        files = []
        for path in sorted(_visible_files(self.path), key=_with_numbers):
            name = os.path.join(self.name, os.path.relpath(path, self.path))
            file = Source(name, os.path.getsize(path), path)
            if file.extension == "parquet" or file.read(0, 4) == b"PAR1":
                files.append(file)
        return files


def open_input(path: str) -> Source:
    """As `Source.open`, but a folder of Parquet files is an input too."""
    if path == "-" or not os.path.isdir(path):
        return Source.open(path)
    try:
        files = Folder(path, 0, os.path.abspath(path)).files()
    except OSError as error:
        raise UsageError(f"cannot open {error.filename}: {error.strerror}") from error
    if not files:
        raise UsageError(
            f"cannot open {path}: Is a directory, and holds no Parquet files; "
            "to read its own tree, pipe the output of `find` in"
        )
    for log, kind in ("_delta_log", "a Delta"), ("metadata/*.metadata.json", "an Iceberg"):
        if glob(log, root_dir=path):
            raise UsageError(f"{path} is {kind} table, whose files hold old rows too; export it")
    return Folder(path, sum(file.size for file in files), os.path.abspath(path))


def is_parquet(source: Source) -> bool:
    ends = source.read(0, 4), source.read(max(source.size - 4, 4), source.size)
    return isinstance(source, Folder) or ends == (b"PAR1", b"PAR1")


def is_workbook(source: Source) -> bool:
    """A zip file, which lists its members at its end."""
    if source.read(0, 4) != b"PK\x03\x04":
        return False
    listing = source.read(max(source.size - (1 << 20), 0), source.size)
    return source.extension == "xlsx" or b"xl/workbook.xml" in listing


def _visible_files(top: str) -> Iterator[str]:
    """Writers give their own notes names such as `_SUCCESS` and `.part-0.crc`."""
    folders = [top]
    while folders:
        for entry in os.scandir(folders.pop()):
            if entry.is_dir() and not re.match(r"\.|_[^=]*\Z", entry.name):
                folders.append(entry.path)
            elif entry.is_file() and not entry.name.startswith((".", "_")):
                yield entry.path


def _with_numbers(path: str) -> list[str | int]:
    return [int(part) if at % 2 else part for at, part in enumerate(re.split("([0-9]+)", path))]
