"""The `parens` format: a pair of parentheses for each node, around those of its children."""

from itertools import chain

import numpy as np

from treempc import mpc
from treempc.engine import parser
from treempc.errors import quoted
from treempc.formats.estimate import NodeMark
from treempc.formats.options import ReadOptions, Written
from treempc.io.source import Source, Span
from treempc.mpc import Backend, Column, rows
from treempc.mpc.rows import Rows
from treempc.mpc.text import among
from treempc.problems.traversal import traverse
from treempc.tree import Tree

NODE_MARK = NodeMark(rb"\(", rb"[^()\s]")


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    ((steps, offsets),) = backend.read(_lex, source.blocks())
    if not len(steps):
        raise source.error("the input is empty: it holds no parentheses")
    backend.size_for((len(steps) + 1) // 2)
    parent = parser.parents(steps, balanced(steps, offsets, source))
    ids = backend.arange(len(parent)).astype(np.int64) + 1
    offsets = mpc.select(steps == parser.OPEN, offsets)
    return Tree(parent, ids, format="parens", source=source, offsets=offsets)


def balanced(steps: Column, offsets: Column, source: Source) -> Column:
    """The parenthesis that each token is inside, if all have their partners."""
    nesting = parser.match(steps)
    faults = {"this ) closes nothing": nesting.stray, "this ( is never closed": nesting.unclosed}
    for fault, token in faults.items():
        if token is not None:
            raise source.error(f"unbalanced parentheses: {fault}", mpc.row(offsets, token), True)
    return nesting.inside


def write(tree: Tree) -> Written:
    backend, size, walk = tree.backend, len(tree), traverse(tree.clustering)
    # Before a node opens, every earlier node has opened, and all but its ancestors have closed.
    opens = 2 * walk.preorder - walk.depth
    closed = backend.full(2 * size, ord(")"), np.uint8)
    tokens = mpc.scatter(backend.full(size, ord("("), np.uint8), opens, into=closed)
    return Written(chain(backend.emit(np.ndarray.tobytes, (tokens,)), [b"\n"]), walk.preorder + 1)


def _lex(span: Span) -> tuple[Rows, ...]:
    data, source = span.read(), span.source
    if junk := data.translate(None, b"() \t\v\f\r\n"):
        offset = span.start + data.index(junk[:1])
        found = source.read(offset, offset + 4).decode(errors="replace")[0]
        raise source.error(f"expected ( or ) but found {quoted(found)}", offset, column=True)
    at = np.flatnonzero(among(data, b"()"))
    is_open = np.frombuffer(data, np.uint8)[at] == ord("(")
    steps = np.where(is_open, np.int8(parser.OPEN), np.int8(parser.CLOSE))
    return ((steps, (at + span.start).astype(rows.index_type(source.size))),)
