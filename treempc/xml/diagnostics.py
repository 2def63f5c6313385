"""Faults, found at byte offsets in any order, and the diagnostics that users read."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from treempc.errors import UsageError
from treempc.io.source import Source
from treempc.mpc import Text
from treempc.mpc.rows import Array
from treempc.xml.splicing import origin

MOST_ERRORS = 1_000_000
"""For one document. It only keeps the list of diagnostics within memory."""
FILE_STRIDE = 1 << 44
"""Byte `b` of the `k`th external file, counted from 1, has offset `k * FILE_STRIDE + b`."""
BOM = b"\xef\xbb\xbf"
_STEP = 1 << 20
_CONTINUATIONS = bytes(range(0x80, 0xC0))


class Kind(IntEnum):
    ERROR = 0
    FIRST_ONLY = 1
    """An error that is reported only where its message first appears."""
    WARNING = 2
    """Also reported once."""
    FATAL = 3
    """An error after which the structure is anyone's guess, so nothing later is reported."""
    UNDECLARED = 4
    """An entity that a DTD with external parts lacks: invalid, yet well-formed. Reported once."""
    ADVICE = 5
    """A warning that is reported wherever it applies."""


WELL_FORMED_KINDS = (Kind.WARNING, Kind.UNDECLARED)
_WARNINGS = frozenset([Kind.WARNING, Kind.ADVICE])
_ONCE = frozenset([Kind.FIRST_ONLY, Kind.WARNING, Kind.UNDECLARED])


class Fault(NamedTuple):
    offset: int
    message: str
    kind: int = Kind.ERROR
    partner: int = -1
    """A second offset, whose line and column end the message."""


class Malformed(Exception):
    """A fatal fault, on its way out of a parser."""

    def __init__(self, offset: int, message: str) -> None:
        super().__init__(offset, message)
        self.fault = Fault(offset, message, Kind.FATAL)


class Unusable(UsageError):
    """A schema, a DTD or a catalog that the user named cannot be used, so nothing is checked."""

    def __init__(self, message: str, file: str, line: int = 1, column: int = 1) -> None:
        super().__init__(message)
        self.place = file, line, column


class Diagnostic(NamedTuple):
    """A problem, and its place. Lines and columns count from 1, and columns count characters."""

    file: str
    line: int
    column: int
    severity: str
    """`error` or `warning`."""
    message: str
    document: str = ""
    """The file that was being checked, where `file` may be a DTD, a schema or an included part."""


def to_rows(faults: Sequence[Fault]) -> tuple[Array, Text]:
    numbers = np.array([(f.offset, f.kind, f.partner) for f in faults], np.int64).reshape(-1, 3)
    return numbers, Text.of(fault.message for fault in faults)


def from_rows(numbers: Array, messages: Text) -> list[Fault]:
    both = zip(numbers.tolist(), messages.tolist(), strict=True)
    return [Fault(offset, message, kind, partner) for (offset, kind, partner), message in both]


def worth_reporting(ascending: Iterable[Fault]) -> list[Fault]:
    """Without repeats, up to the first fatal fault, or until there are too many errors."""
    kept: dict[object, Fault] = {}
    errors = 0
    for fault in ascending:
        key = fault.message if fault.kind in _ONCE else fault
        if key in kept:
            continue
        errors += fault.kind not in _WARNINGS
        if errors > MOST_ERRORS:
            fault = Fault(fault.offset, f"giving up after {MOST_ERRORS:,} errors", Kind.FATAL)
        kept[key] = fault
        if fault.kind == Kind.FATAL:
            break
    return list(kept.values())


def diagnose(
    source: Source, faults: Iterable[Fault], files: Sequence[Source] = ()
) -> list[Diagnostic]:
    """Those in the external `files` come first."""
    kept = worth_reporting(sorted(faults, key=_order))
    place = _named_places(source, files, {at for f in kept for at in (f.offset, f.partner)} - {-1})
    diagnostics = []
    for offset, message, kind, partner in kept:
        if partner >= 0:
            name, line, column = place[partner]
            message += f" at line {line}, column {column}"
            message += f" of {name}" * (name != place[offset][0])
        severity = "warning" if kind in _WARNINGS else "error"
        diagnostics.append(Diagnostic(*place[offset], severity, message))
    return list(dict.fromkeys(diagnostics))  # a file may be included twice


def _order(fault: Fault) -> tuple[bool, bool, Fault]:
    """A fatal fault ends the reading of a DTD, so it is the last, whichever file it is in."""
    in_document = fault.offset < FILE_STRIDE
    return in_document, not in_document and fault.kind == Kind.FATAL, fault


def _named_places(
    source: Source, files: Sequence[Source], offsets: Iterable[int]
) -> dict[int, tuple[str, int, int]]:
    by_file = defaultdict(list)
    for offset in offsets:
        number, at = divmod(offset, FILE_STRIDE)
        file, at = origin(files[number - 1] if number else source, at)
        by_file[file].append((offset, at))
    found = {}
    for file, pairs in by_file.items():
        place = places(file, {at for _, at in pairs})
        found.update({offset: (file.name, *place[at]) for offset, at in pairs})
    return found


def places(source: Source, offsets: Iterable[int]) -> dict[int, tuple[int, int]]:
    """The line and column, from 1 and in characters, of many offsets in one pass over UTF-8."""
    found = {}
    at, line, column, last = len(BOM) * (source.read(0, 3) == BOM), 1, 1, b""
    for offset in sorted(offsets):
        for start in range(at, offset, _STEP):
            block = source.read(start, min(start + _STEP, offset))
            line += block.count(b"\n") + block.count(b"\r") - (last + block).count(b"\r\n")
            after = max(block.rfind(b"\n"), block.rfind(b"\r")) + 1
            column = (1 if after else column) + len(block[after:].translate(None, _CONTINUATIONS))
            last = block[-1:]
        at, found[offset] = max(at, offset), (line, column)
    return found
