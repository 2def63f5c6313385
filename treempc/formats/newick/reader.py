"""From Newick's tokens to a tree."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from treempc import mpc
from treempc.engine import parser
from treempc.errors import warn
from treempc.formats import annotations
from treempc.formats.estimate import NodeMark
from treempc.formats.newick import nhx
from treempc.formats.newick.hiding import HINT, NEWICK, Hidden, cut, hide
from treempc.formats.newick.options import SUPPORT
from treempc.formats.newick.tokens import COMMA, END, SEMICOLON, Tokens, lex
from treempc.formats.options import ReadOptions
from treempc.formats.parens import balanced
from treempc.io.source import Source, Span
from treempc.mpc import Backend, Column
from treempc.mpc.rows import Array, Rows
from treempc.tree import Tree
from treempc.tree.values import is_given

OPTIONS = (SUPPORT,)
NODE_MARK = NodeMark(rb"[,(]", rb"['\[]")

Opener = Callable[[Span], Hidden]
"""Reads a piece, and hides all that is not Newick."""

_FAULTS = (
    "a semicolon follows this node, but a ( is still open",
    "a comma follows this node, outside all parentheses",
    "expected a tree that ends with a semicolon",
)


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    return read_pieces(cut(source, backend, NEWICK), partial(hide, syntax=NEWICK), backend)


def read_pieces(pieces: Sequence[Span], opener: Opener, backend: Backend) -> Tree:
    source = pieces[0].source
    tokens, texts, (annotated,), (split,) = backend.read(partial(_lex, opener), pieces)
    steps, offsets, _ = tokens
    if not len(steps):
        raise source.error("the input is empty: it holds no tree")
    backend.size_for(len(texts[0]) or 1)
    inside = balanced(steps, offsets, source)
    _check_ends(tokens, source)
    if len(split):
        message = f"double quotes do not hold a name together in Newick; {HINT}"
        warn(source.error(message, mpc.row(split, 0), column=True))
    is_node = steps != parser.CLOSE
    rank = mpc.ranks(is_node)
    around = mpc.lookup(rank, inside, missing=-1)
    parent, offsets = mpc.select(is_node, (around, offsets))
    # An inner node's name comes with its closing parenthesis.
    owner, node = mpc.where(is_node, rank, around), backend.arange(len(parent))
    texts = texts if mpc.count(mpc.map(is_given, texts[1])) else (texts[0], None)
    labels, values = mpc.lookup(texts, mpc.permute(node, mpc.select(steps != parser.OPEN, owner)))
    ids = node.astype(np.int64) + 1
    tree = Tree(
        parent,
        ids,
        labels,
        values,
        positional=True,
        format="newick",
        source=source,
        offsets=offsets,
    )
    if not mpc.count(annotated):
        return tree
    columns = annotations.Annotations(source, offsets, partial(_cells, pieces, opener, owner))
    return replace(tree, columns=columns, glimpse=partial(_glimpse, opener, pieces[0]))


def _lex(opener: Opener, span: Span) -> tuple[Rows, ...]:
    piece = opener(span)
    return *lex(piece), (np.array([nhx.may_hold_any(piece)]),), (_split_name(piece),)


def _split_name(piece: Hidden) -> Array:
    """The offset of the first name, if any, that opens a double quote and ends without another."""
    found = b'"' in piece.skeleton and re.search(
        rb'(?:^|[(,)])\s*(")[^"(),]*+[(),]', piece.skeleton
    )
    return np.array([piece.span.start + found.start(1)] if found else [], np.int64)


def _check_ends(tokens: Tokens, source: Source) -> None:
    """A semicolon ends each tree, and nothing else."""
    steps, offsets, ender = tokens
    fault = mpc.map(_fault, steps, ender, mpc.scan(np.add, steps.astype(offsets.dtype)))
    if (token := mpc.first(fault > 0)) is not None:
        raise source.error(_FAULTS[mpc.row(fault, token) - 1], mpc.row(offsets, token), column=True)
    if mpc.row(ender, len(ender) - 1) == END:
        message = "the last tree has no semicolon; the file may be cut short"
        warn(source.error(message))


def _fault(steps: Array, ender: Array, depth: Array) -> Array:
    """Which of `_FAULTS` each token has, counted from 1."""
    fault = np.zeros(len(steps), np.int8)
    fault[(depth > 0) & (ender == SEMICOLON)] = 1
    fault[(depth == 0) & (ender == COMMA)] = 2
    fault[(ender == END) & (steps != parser.CLOSE)] = 3
    return fault


def _cells(pieces: Sequence[Span], opener: Opener, owner: Column) -> annotations.Cells:
    """`owner` is the node of each token."""
    cells = annotations.joined(*owner.backend.read(partial(_lex_cells, opener), pieces))
    return cells._replace(owner=mpc.lookup(owner, cells.owner))


def _lex_cells(opener: Opener, span: Span) -> tuple[Rows, ...]:
    return annotations.of_piece(*nhx.read(opener(span)))


def _glimpse(opener: Opener, span: Span) -> dict[str, list[str]]:
    cells, _ = nhx.read(opener(span))
    annotated, owner = np.unique(cells.owner, return_inverse=True)
    return annotations.glimpsed(cells._replace(owner=owner), len(annotated))
