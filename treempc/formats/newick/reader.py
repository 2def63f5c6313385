"""From Newick's tokens to a tree."""

import warnings

import numpy as np

from treempc import mpc
from treempc.engine import parser
from treempc.errors import InputWarning
from treempc.formats.estimate import NodeMark
from treempc.formats.newick.tokens import COMMA, END, SEMICOLON, Tokens, cut, lex
from treempc.formats.options import ReadOptions
from treempc.formats.parens import balanced
from treempc.io.source import Source
from treempc.mpc import Backend
from treempc.tree import Tree
from treempc.tree.values import is_given

NODE_MARK = NodeMark(rb"[,(]", rb"['\[]")


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    tokens, texts = backend.read(lex, cut(source, backend))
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
