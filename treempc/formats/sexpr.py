"""The `sexpr` format: `(S (NP the cat) sat)`. A list's first atom is its label; others are leaves.

There are no comments, because treebanks have `;` and `#` as words.
"""

import numpy as np

from treempc import mpc
from treempc.engine import parser
from treempc.formats.estimate import NodeMark
from treempc.formats.options import ReadOptions, Written
from treempc.formats.parens import balanced
from treempc.formats.text import pieces
from treempc.formats.text.fields import split
from treempc.formats.text.unwritable import refuse_unwritable
from treempc.io.source import Source, Span
from treempc.mpc import Backend, Text, rows
from treempc.mpc.rows import Array, Rows
from treempc.mpc.text import as_text
from treempc.problems.traversal import traverse
from treempc.tree import Tree
from treempc.tree.cells import render

NODE_MARK = NodeMark(rb"\(", rb'[";]')

_DIALECT = pieces.Dialect(separators=b" \t\v\f\r\n()", border=rb"[\s()]", comment=b"")


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    tokens, (atoms,) = backend.read(_lex, pieces.cut(source, backend, _DIALECT))
    steps, offsets, is_remark = tokens
    if not len(steps):
        raise source.error("the input is empty: it holds no list and no atom")
    is_atom = steps == parser.LEAF
    is_head = is_atom & (mpc.previous(steps, parser.CLOSE) == parser.OPEN)
    is_node = (steps != parser.CLOSE) & ~is_head
    backend.size_for(max(mpc.count(is_node), 1))
    owner = mpc.select(is_atom, mpc.ranks(is_node) - is_head)
    steps, offsets, is_remark = mpc.select(~is_head, tokens)
    inside = balanced(steps, offsets, source)
    if (token := mpc.first(is_remark & (inside < 0))) is not None:
        message = "sexpr has no comments; remove this one, or put the atom in double quotes"
        raise source.error(message, mpc.row(offsets, token), column=True)
    parent = parser.parents(steps, inside)
    node, none = backend.arange(len(parent)), backend.full(len(parent), -1, owner.dtype)
    atom = mpc.scatter(backend.arange(len(atoms)).astype(owner.dtype), owner, into=none)
    labels = mpc.lookup(atoms, atom, missing="")
    offsets = mpc.select(steps != parser.CLOSE, offsets)
    ids = node.astype(np.int64) + 1
    return Tree(parent, ids, labels, format="sexpr", source=source, offsets=offsets)


def write(tree: Tree) -> Written:
    """A line per tree. Where there are no labels, the ids stand in for them."""
    walk, size = traverse(tree.clustering), len(tree)
    names = tree.ids if tree.labels is None else tree.labels
    refuse_unwritable(tree, "sexpr", {"atom": names})
    order = mpc.permute(tree.backend.arange(size), walk.preorder)
    atoms, depth = mpc.lookup((names, walk.depth), order)
    following = mpc.window(mpc.concat(depth, tree.backend.full(1, 0, depth.dtype)), 1, size + 1)
    return Written(tree.backend.emit(_render, (atoms, depth, following)), walk.preorder + 1)


def _lex(span: Span) -> tuple[Rows, ...]:
    fields = split(span, _DIALECT)
    marks, parentheses = fields.marks(b"()")
    offsets = np.concatenate([fields.offsets, marks.astype(fields.offsets.dtype)])
    steps = np.full(len(offsets), parser.LEAF, np.int8)
    steps[len(fields) :] = np.where(parentheses == ord("("), parser.OPEN, parser.CLOSE)
    lead = np.frombuffer(fields.skeleton, np.uint8)[offsets - span.start]
    tokens = steps, offsets, (lead == ord(";")) | (lead == ord("#"))
    atoms = Text.cut(fields.buffer, fields.starts, fields.stops)
    return rows.take(tokens, rows.stable_order(offsets)), (atoms,)


def _render(atoms: Array | Text, depth: Array, following: Array) -> bytes:
    text = as_text(atoms)
    text = render.quote(text, _DIALECT.separators, also=text.lengths == 0)
    is_list = (following > depth) | (depth == 0)
    closed = depth + is_list - following
    closers = Text(np.full(closed.sum(), ord(")"), np.uint8), np.append(0, np.cumsum(closed)))
    opener, gap = Text.of(["", "("]), Text.of(["\n", " "])
    return render.join_rows(opener[is_list * 1], text, closers, gap[np.sign(following)])
