"""The `sexpr` format: `(S (NP the cat) sat)`. A list's first atom is its label; others are leaves.

There are no comments, because treebanks have `;` and `#` as words.
"""

from functools import partial

import numpy as np

from treempc import mpc
from treempc.engine import parser
from treempc.errors import InputError, warn
from treempc.formats.estimate import NodeMark
from treempc.formats.options import ReadOptions, Written
from treempc.formats.parens import balanced
from treempc.formats.text import pieces
from treempc.formats.text.fields import split
from treempc.formats.text.unwritable import refuse_unwritable
from treempc.io.source import Source, Span
from treempc.mpc import Backend, Column, Text, rows
from treempc.mpc.rows import Array, Rows
from treempc.mpc.text import among, as_text
from treempc.problems.traversal import traverse
from treempc.tree import Tree
from treempc.tree.cells import render
from treempc.tree.cells.blanks import BLANKS
from treempc.tree.cells.commas import matches

NODE_MARK = NodeMark(rb"\(", rb'[";]')

_DIALECT = pieces.Dialect(separators=BLANKS + b"()", border=rb"[\s()]", comment=b"")
_AS_QUOTE = 'if " is an ordinary character here, give --from treebank'
_AS_ESCAPE = r"if \( and \) are escapes here, give --from treebank"


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    """Unless the user has named this format, a treebank may be what was meant."""
    is_guess = options.format is None and source.extension != "sexpr"
    try:
        tokens, (atoms,), doubts = backend.read(lex, cut(source, backend))
    except InputError as error:
        raise _hinted(error, _AS_QUOTE) from None
    quote, left, right = (mpc.total(np.minimum, offsets) for offsets in doubts)
    try:
        tree = tree_of(source, tokens, atoms, "sexpr")
    except InputError as error:
        if min(quote, left, right) == source.size:
            raise
        raise _hinted(error, _AS_QUOTE if quote < min(left, right) else _AS_ESCAPE) from None
    # The parentheses match, so a \) can be an escape only if there is a \( too.
    if is_guess and min(quote, left) < source.size:
        message = f"this quote begins an atom that runs on to the next quote; {_AS_QUOTE}"
        if left < quote:
            message = f"this backslash is an ordinary character; {_AS_ESCAPE}"
        warn(source.error(message, min(quote, left), column=True))
    elif is_guess and (node := _first_swallower(tree)) is not None:
        warn(tree.error(f"node {tree.name(node)} is one quoted atom; {_AS_QUOTE}", node))
    return tree


def _first_swallower(tree: Tree) -> int | None:
    """The first label like `a) (N b`, which the quotes of two different words may have made."""
    if not mpc.count(mpc.map(partial(render.holds, special=b"("), tree.labels)):
        return None
    return mpc.first(mpc.map(partial(matches, r"\)\s*\(\S+\s"), tree.labels))


def tree_of(source: Source, tokens: tuple[Column, ...], atoms: Column, format: str) -> Tree:
    backend = atoms.backend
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
    is_loose = (steps == parser.LEAF) & (inside < 0)
    if (token := mpc.first(is_remark & is_loose)) is not None:
        message = f"{format} has no comments; remove this one"
        message += ", or put the atom in double quotes" * (format == "sexpr")
        raise source.error(message, mpc.row(offsets, token), column=True)
    if format == "treebank" and (token := mpc.first(is_loose)) is not None:
        message = "this word is outside all parentheses, and so a tree of its own"
        warn(source.error(message, mpc.row(offsets, token), column=True))
    parent = parser.parents(steps, inside)
    node, none = backend.arange(len(parent)), backend.full(len(parent), -1, owner.dtype)
    atom = mpc.scatter(backend.arange(len(atoms)).astype(owner.dtype), owner, into=none)
    labels = mpc.lookup(atoms, atom, missing="")
    offsets = mpc.select(steps != parser.CLOSE, offsets)
    ids = node.astype(np.int64) + 1
    return Tree(parent, ids, labels, positional=True, format=format, source=source, offsets=offsets)


def write(tree: Tree) -> Written:
    """A line per tree. Where there are no labels, the ids stand in for them."""
    walk, size = traverse(tree.clustering), len(tree)
    names = tree.ids if tree.labels is None else tree.labels
    refuse_unwritable(tree, "sexpr", {"atom": names})
    order = mpc.permute(tree.backend.arange(size), walk.preorder)
    atoms, depth = mpc.lookup((names, walk.depth), order)
    following = mpc.window(mpc.concat(depth, tree.backend.full(1, 0, depth.dtype)), 1, size + 1)
    return Written(tree.backend.emit(_render, (atoms, depth, following)), walk.preorder + 1)


def cut(source: Source, backend: Backend) -> list[Span]:
    return pieces.cut(source, backend, _DIALECT)


def lex(span: Span) -> tuple[Rows, ...]:
    r"""The tokens, the atoms, and the first of three signs of a treebank, or the input's size.

    They are a quoted atom that begins with `)` or a blank, a `\(` and a `\)`.
    """
    fields = split(span, _DIALECT)
    skeleton, starts = fields.skeleton, fields.offsets - span.start
    buffer, is_mark = np.frombuffer(skeleton, np.uint8), among(skeleton, b"()")
    atoms = Text.cut(fields.buffer, fields.starts, fields.stops)
    in_quotes = np.flatnonzero((buffer[starts] == ord('"')) & (atoms.lengths > 0))
    is_odd = among(atoms.data[atoms.offsets[in_quotes]].tobytes(), BLANKS + b")")
    escapes = np.flatnonzero(among(skeleton, b"\\"))
    doubts = starts[in_quotes[is_odd]], *(escapes[buffer[escapes + 1] == mark] for mark in b"()")
    firsts = tuple(np.append(at[:1] + span.start, span.source.size)[:1] for at in doubts)
    return tokens_of(span, skeleton, starts, is_mark), (atoms,), firsts


def tokens_of(span: Span, data: bytes, atoms: Array, is_mark: Array) -> Rows:
    """Each token's step and offset, and whether it looks like the start of a comment."""
    begins = is_mark.copy()
    begins[atoms] = True
    at = np.flatnonzero(begins)
    lead = np.frombuffer(data, np.uint8).take(at)
    opens, closes = ((lead == mark).view(np.int8) for mark in b"()")
    offsets = (at + span.start).astype(rows.index_type(span.source.size))
    return opens * parser.OPEN + closes * parser.CLOSE, offsets, among(lead.tobytes(), b";#")


def _hinted(error: InputError, hint: str) -> InputError:
    return InputError(f"{error.message}; {hint}", error.file, error.line, error.column)


def _render(atoms: Array | Text, depth: Array, following: Array) -> bytes:
    text = as_text(atoms)
    text = render.quote(text, _DIALECT.separators, also=text.lengths == 0)
    is_list = (following > depth) | (depth == 0)
    closed = depth + is_list - following
    closers = Text(np.full(closed.sum(), ord(")"), np.uint8), np.append(0, np.cumsum(closed)))
    opener, gap = Text.of(["", "("]), Text.of(["\n", " "])
    return render.join_rows(opener[is_list * 1], text, closers, gap[np.sign(following)])
