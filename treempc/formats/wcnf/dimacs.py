"""The words of DIMACS files: the header, the numbers of the clauses, and a solver's answer."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from treempc.errors import quoted
from treempc.io.chunks import Chunk
from treempc.io.source import Source, Span
from treempc.mpc import Backend, Column, Text
from treempc.mpc.rows import Array, Rows
from treempc.mpc.text import among
from treempc.tree.cells.digits import MARGIN, parse_integers

HARD = -(2**63)
"""Stands for `h`, and for a top weight beyond 64 bits. No number is read as this."""

_PREAMBLE = re.compile(rb"(?:\s+|c[^\r\n]*)*+([^\r\n]*)")
_HEADER = re.compile(rb"p\s+(cnf|wcnf)\s+(\d{1,18})\s+(\d{1,18})(?:\s+(\d{1,99}))?\s*")


class Header(NamedTuple):
    offset: int
    weighted: bool
    variables: int
    clauses: int
    top: int | None


def header(source: Source) -> Header | None:
    """The `p` line, which only comments may precede."""
    size = 1 << 12
    while (line := _PREAMBLE.match(source.read(0, size))) and line.end() == size:
        size *= 4
    if not line or not line[1].startswith(b"p"):
        return None
    found = _HEADER.fullmatch(line[1])
    if not found or (found[1] == b"cnf" and found[4]):
        raise source.error(
            "expected 'p cnf VARIABLES CLAUSES' or 'p wcnf VARIABLES CLAUSES [TOP]', "
            f"but found {quoted(line[1].decode(errors='replace'))}",
            line.start(1),
        )
    top = int(found[4]) if found[4] else None
    return Header(line.start(1), found[1] == b"wcnf", int(found[2]), int(found[3]), top)


def numbers(source: Source, backend: Backend, head: Header | None) -> tuple[Rows, ...]:
    """The numbers with their offsets, and the offsets of lines that begin with `%`."""
    borders = backend.survey(_first_break, source.blocks()[1:])
    cuts = [0, *(at for at in borders if at is not None), source.size]
    return backend.read(partial(_lex, head), [Span(source, *ends) for ends in pairwise(cuts)])


def answer(assignment: Column, cost: int) -> Iterator[Chunk]:
    """The lines of the MaxSAT Evaluations. `v` has a 0 or 1 for each variable, with no blanks."""
    yield b"s OPTIMUM FOUND\no %d\nv " % cost
    yield from assignment.backend.emit(_bits, (assignment,))
    yield b"\n"


def _bits(values: Array) -> bytes:
    return (values.astype(np.uint8) + ord("0")).tobytes()


def _first_break(span: Span) -> int | None:
    found = re.search(rb"[\r\n]", span.read())
    return span.start + found.start() if found else None


def _lex(head: Header | None, span: Span) -> tuple[Rows, ...]:
    data, origin = b"".join([b" " * MARGIN, span.read(), b" "]), span.start - MARGIN
    buffer, gap = np.frombuffer(data, np.uint8), among(data, b" \t\v\f\r\n")
    changes = np.flatnonzero(gap[1:] != gap[:-1]) + 1
    starts, stops, ends = changes[::2], changes[1::2], changes[:0]
    if any(mark in data for mark in b"cp%"):
        line = np.flatnonzero(among(data, b"\r\n")).searchsorted(starts)
        opening = starts[line.searchsorted(line)]  # of each word's line
        is_end = buffer[opening] == ord("%")
        skipped = is_end | (buffer[opening] == ord("c"))
        if head is not None:
            skipped |= opening + origin == head.offset
        starts, stops, ends = starts[~skipped], stops[~skipped], starts[is_end][:1]
    values, valid, _ = parse_integers(buffer, starts, stops)
    others = np.flatnonzero(~valid)
    values[others] = HARD
    words, top = Text.cut(buffer, starts[others], stops[others]), head and head.top
    for at in others[~words.equals("h") & ~words.equals(str(top or "h"))]:
        word = data[starts[at] : stops[at]].decode(errors="replace")
        if not (top and re.fullmatch("[0-9]{1,99}", word) and int(word) >= top):
            raise span.source.error(_complaint(word), origin + int(starts[at]), column=True)
    return (values, starts + origin), ends + origin


def _complaint(word: str) -> str:
    if word == "p":
        return "there may be only one p line, before all clauses"
    if re.fullmatch("[+-]?[0-9]+", word):
        return f"{quoted(word)} is too large; a soft weight or a variable must be below 2^63"
    return f"expected a whole number, but found {quoted(word)}"
