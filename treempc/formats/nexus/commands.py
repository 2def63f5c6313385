"""Finding the commands of a NEXUS file that concern its trees. Each ends with a semicolon."""

import re
from collections.abc import Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from treempc.errors import quoted, warn
from treempc.formats.newick.hiding import NEWICK, Hidden, Syntax, byte_before, hide
from treempc.io.source import Source, Span
from treempc.mpc import Backend

NEXUS = Syntax(NEWICK.before_names + b"=", nests=True)

_COMMAND = re.compile(rb"(?i);\s*+(?:#nexus\s*+)?+(?=[^;])(\w*)(?=\s*(\w*)([^;,(]*+\()?)")
_TREE_HEAD = re.compile(rb"(?i);\s*+(u?tree\b[^=(),;]*+)(=?)")
_TREE = (b"tree", b"utree")


class _Command(NamedTuple):
    start: int
    """Just after the semicolon before it."""
    body: int
    """Just after its keyword."""
    keyword: bytes
    argument: bytes
    has_parenthesis: bool


class Outline(NamedTuple):
    """Where the commands lie. A span of `trees` has several in a row, the others only a body."""

    blocks: list[int]
    """Where each TREES block begins."""
    trees: list[Span]
    translations: list[Span]
    taxa: list[Span]


def outline(source: Source, pieces: Sequence[Span], backend: Backend) -> Outline:
    found, block, last = Outline([], [], [], []), b"", b""
    commands = [*chain.from_iterable(backend.survey(_commands, pieces))]
    for command, following in pairwise([*commands, _Command(source.size, 0, b"", b"", False)]):
        keyword, body = command.keyword, Span(source, command.body, following.start)
        if keyword in (b"begin", b"end", b"endblock"):
            block = command.argument if keyword == b"begin" else b""
            if block == b"trees":
                found.blocks.append(command.start)
        if block == b"trees" and keyword in _TREE:
            start = command.start
            if found.trees and found.trees[-1].stop == start:
                start = found.trees.pop().start
            found.trees.append(Span(source, start, following.start))
        elif block == b"trees" and keyword == b"translate":
            found.translations.append(body)
        elif keyword == b"taxlabels":
            found.taxa.append(body)
        elif keyword in _TREE:
            if last not in _TREE:  # once for a run of them, however many pieces it has
                _warn_of_skipped(source, command)
        elif block == b"trees" and command.has_parenthesis:
            _warn_of_skipped(source, command)
        last = keyword
    if not found.trees:
        raise source.error("this NEXUS file holds no tree: it has no TREE command in a TREES block")
    if block == b"trees":
        message = "the last TREES block has no END; the file may be cut short"
        warn(source.error(message))
    return found


def within(regions: Sequence[Span], borders: Sequence[int]) -> list[Span]:
    """The regions, cut at some ascending offsets."""
    pieces = []
    for region in regions:
        first, last = np.searchsorted(borders, [region.start + 1, region.stop])
        ends = pairwise([region.start, *borders[first:last], region.stop])
        pieces += [Span(region.source, start, stop) for start, stop in ends]
    return pieces


def as_newick(span: Span) -> Hidden:
    """A piece of some TREE commands, with each `TREE name =` hidden."""
    piece, skeleton = _read(span)
    blanked = bytearray(piece.skeleton)
    for head in _TREE_HEAD.finditer(skeleton):
        start, stop = head.start(1) - 1, head.end() - 1
        if not head[2]:
            raise piece.error("expected TREE, a name and =", start)
        blanked[start:stop] = b" " * (stop - start)
    is_left = np.frombuffer(blanked, np.uint8)[piece.quotes] != ord(" ")
    return piece._replace(skeleton=bytes(blanked), quotes=piece.quotes[is_left])


def _read(span: Span) -> tuple[Hidden, bytes]:
    """A piece, and its skeleton after the byte before it."""
    piece = hide(span, NEXUS)
    return piece, byte_before(span) + piece.skeleton


def _commands(span: Span) -> list[_Command]:
    """Of several trees in a row, the driver need know only the first."""
    commands, last, origin = [], b"", span.start - 1
    for found in _COMMAND.finditer(_read(span)[1]):
        keyword = found[1].lower()
        if keyword not in _TREE or last not in _TREE:
            ends = origin + found.start() + 1, origin + found.end()
            commands.append(_Command(*ends, keyword, found[2].lower(), found[3] is not None))
        last = keyword
    return commands


def _warn_of_skipped(source: Source, command: _Command) -> None:
    message = (
        f"the command {quoted(command.keyword.decode())} is skipped; "
        "a tree is 'TREE name = ...;', after 'BEGIN TREES;'"
    )
    warn(source.error(message, command.body))
