r"""The `treebank` format: `sexpr` in which `"` is an ordinary character, and `\(` and `\)` are
parentheses within a word."""

import re

import numpy as np

from treempc.errors import InputError
from treempc.formats import sexpr
from treempc.formats.options import ReadOptions
from treempc.formats.text import pieces
from treempc.io.source import Source, Span
from treempc.mpc import Backend, Text
from treempc.mpc.rows import Rows
from treempc.mpc.text import among
from treempc.tree import Tree
from treempc.tree.cells.blanks import BLANKS

NODE_MARK = sexpr.NODE_MARK

_DIALECT = pieces.Dialect(border=rb"\s|[^\\][()]", quote=b"", comment=b"")


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    tokens, (atoms,) = backend.read(_lex, pieces.cut(source, backend, _DIALECT))
    return sexpr.tree_of(source, tokens, atoms, "treebank")


def is_no_sexpr(source: Source, backend: Backend) -> bool:
    """Whether `sexpr` would refuse a quote or an escape, or take words between quotes for one."""
    if not any(backend.survey(_differs, source.blocks())):
        return False
    depth = 0
    try:
        for lowest, last, is_odd in backend.survey(_as_sexpr, sexpr.cut(source, backend)):
            if is_odd or depth + lowest < 0:
                return True
            depth += last
    except InputError:
        return True
    return depth != 0


def _differs(span: Span) -> bool:
    return re.search(rb'"|\\[()]', span.source.read(span.start, span.stop + 1)) is not None


def _as_sexpr(span: Span) -> tuple[int, int, bool]:
    """The least and the last depth, and whether a quoted atom is odd."""
    (steps, _, _), _, (odd_quotes, *_) = sexpr.lex(span)
    depths = np.cumsum(steps)
    return int(depths.min(initial=0)), int(steps.sum()), bool(odd_quotes[0] < span.source.size)


def _lex(span: Span) -> tuple[Rows, ...]:
    data = span.read()
    buffer, is_mark = np.frombuffer(data, np.uint8), among(data, b"()")
    escapes = np.flatnonzero((buffer[:-1] == ord("\\")) & is_mark[1:])
    is_mark[escapes + 1] = False
    changes = np.flatnonzero(np.diff(is_mark | among(data, BLANKS), prepend=True, append=True))
    tokens = sexpr.tokens_of(span, data, changes[::2], is_mark)
    if len(escapes):
        buffer, changes = np.delete(buffer, escapes), changes - escapes.searchsorted(changes)
    return tokens, (Text.cut(buffer, changes[::2], changes[1::2]),)
