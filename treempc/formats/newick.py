"""The `newick` format: `((a:1,b:2)c,d);`. Names are labels, and branch lengths are the values."""

import warnings

import numpy as np

from treempc import mpc
from treempc.engine import parser
from treempc.errors import InputWarning, quoted
from treempc.formats.lexing import newick_tokens
from treempc.formats.lexing.newick_tokens import COMMA, END, NOT_NUMERALS, SEMICOLON, Tokens
from treempc.formats.options import ReadOptions, Written
from treempc.formats.output.unwritable import refuse_unwritable
from treempc.formats.parens import balanced
from treempc.io.source import Source
from treempc.mpc import Backend, Column, Text
from treempc.mpc.rows import Array
from treempc.mpc.text import as_text
from treempc.problems.traversal import traverse
from treempc.tree import Tree
from treempc.tree.cells import render
from treempc.tree.cells.decimals import WRONG, parse_numbers
from treempc.tree.values import is_given, row_values

_SPECIAL = bytes(range(33)) + b"()[],:;\"'"


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    tokens, texts = backend.read(newick_tokens.lex, newick_tokens.cut(source, backend))
    steps, offsets, _ = tokens
    if not len(steps):
        raise source.error("the input is empty: it holds no tree")
    backend.size_for(len(texts[0]) or 1)
    inside = balanced(steps, offsets, source)
    _check_ends(tokens, source)
    parent, is_node = parser.parents(steps, inside), steps != parser.CLOSE
    # An inner node's name comes with its closing parenthesis.
    opener = mpc.where(is_node, backend.arange(len(steps)), inside)
    owner = mpc.lookup(mpc.ranks(is_node), mpc.select(steps != parser.OPEN, opener))
    node, has_lengths = backend.arange(len(parent)), mpc.count(mpc.map(is_given, texts[1]))
    texts = texts if has_lengths else (texts[0], None)
    labels, values = mpc.lookup(texts, mpc.permute(node, owner))
    ids, offsets = node.astype(np.int64) + 1, mpc.select(is_node, offsets)
    return Tree(parent, ids, labels, values, format="newick", source=source, offsets=offsets)


def write(tree: Tree) -> Written:
    """A line per tree. Where there are no labels, the ids stand in for them."""
    walk, names = traverse(tree.clustering), tree.ids if tree.labels is None else tree.labels
    refuse_unwritable(tree, "newick", {"name": names})
    postorder = walk.preorder - walk.depth + walk.size - 1
    order = mpc.permute(tree.backend.arange(len(tree)), postorder)
    names, lengths, depth = mpc.lookup((names, _branch_lengths(tree), walk.depth), order)
    chunks = tree.backend.emit(_render, (names, lengths, depth, mpc.previous(depth, 0)))
    return Written(chunks, walk.preorder + 1)


def _check_ends(tokens: Tokens, source: Source) -> None:
    """A semicolon ends each tree, and nothing else."""
    steps, offsets, ender = tokens
    outside = mpc.scan(np.add, steps.astype(offsets.dtype)) == 0
    faults = {
        "a semicolon follows this node, but a ( is still open": ~outside & (ender == SEMICOLON),
        "a comma follows this node, outside all parentheses": outside & (ender == COMMA),
        "expected a tree that ends with a semicolon": (ender == END) & (steps != parser.CLOSE),
    }
    for fault, mask in faults.items():
        if (token := mpc.first(mask)) is not None:
            raise source.error(fault, mpc.row(offsets, token), column=True)
    if mpc.row(ender, len(ender) - 1) == END:
        message = "the last tree has no semicolon; the file may be cut short"
        warnings.warn(str(source.error(message)), InputWarning, stacklevel=2)


def _branch_lengths(tree: Tree) -> Column | None:
    values = row_values(tree)
    if values is None or not values.is_text:
        return values
    wrong = mpc.map(_is_no_number, values)
    if (node := mpc.first(wrong)) is None:
        return values
    message = (
        f"newick holds only values that are numbers; it leaves out {mpc.count(wrong)}, "
        f"first {quoted(mpc.row(values, node))} of node {tree.name(node)}"
    )
    warnings.warn(message, InputWarning, stacklevel=2)
    return mpc.map(render.replace, values, wrong)


def _is_no_number(values: Text) -> Array:
    return render.holds(values, NOT_NUMERALS) | (parse_numbers(values)[0] == WRONG)


def _render(names: Array | Text, lengths: Array | Text | None, depth: Array, last: Array) -> bytes:
    """Nodes in postorder. `last` is the depth of the node before."""
    names, is_leaf = as_text(names), last <= depth
    alone = is_leaf & (depth == 0) & (names.lengths == 0)  # a tree of one node must not be nothing
    parts: list[render.Part] = [
        render.repeat(is_leaf & (last > 0), b","),
        render.repeat(np.maximum(depth - last, 0), b"("),
        render.repeat(~is_leaf, b")"),
        render.quote(names, _SPECIAL, also=alone, mark=b"'"),
    ]
    if lengths is not None:
        lengths = render.to_text(lengths)
        parts += [render.repeat(is_given(lengths), b":"), lengths]
    return render.join_rows(*parts, render.repeat(depth == 0, b";\n"))
