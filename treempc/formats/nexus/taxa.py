"""The names of tips that the trees give by a key of TRANSLATE, or by a number among TAXLABELS."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from treempc import mpc
from treempc.errors import quoted, warn
from treempc.formats.newick.hiding import HINT, hide
from treempc.formats.newick.tokens import unquoted
from treempc.formats.nexus.commands import NEXUS, Outline, within
from treempc.io.source import Span
from treempc.mpc import Column, Text, rows
from treempc.mpc.rows import Array, Rows
from treempc.mpc.text import among
from treempc.tree import Tree
from treempc.tree.cells.blanks import BLANKS
from treempc.tree.cells.digits import integers_of


def named(tree: Tree, outline: Outline, borders: Sequence[int]) -> Tree:
    """Only leaves are translated, since an inner `100` is a support value."""
    if not outline.translations and len(outline.taxa) != 1:
        return tree
    assert tree.labels is not None and tree.offsets is not None and tree.source is not None
    backend, labels, source = tree.backend, tree.labels, tree.source
    # A name may hold a parenthesis, so only a comma is sure to end an entry.
    borders = [at for at in borders if source.read(at - 1, at) == b","]
    is_leaf = ~mpc.occurs(tree.parent, len(tree))
    node, tips, offsets = mpc.select(is_leaf, (backend.arange(len(tree)), labels, tree.offsets))
    number = mpc.map(_numbers, tips)
    if outline.translations:
        (entries,) = backend.read(_lex_entries, within(outline.translations, borders))
        entry = _entries_of(tree, outline.blocks, entries, tips, number, offsets)
        labels, number = _renamed(labels, node, entries[2], entry), mpc.where(entry < 0, number, -1)
    if len(outline.taxa) == 1 and mpc.count(number > 0):
        ((taxa,),) = backend.read(_lex_taxa, outline.taxa)
        if not mpc.count(mpc.map(_numbers, taxa) >= 0):  # else a number may be a name
            taxon = mpc.where((number > 0) & (number <= len(taxa)), number - 1, -1)
            labels, number = _renamed(labels, node, taxa, taxon), mpc.where(taxon < 0, number, -1)
    if outline.translations and (tip := mpc.first(number >= 0)) is not None:
        message = f"no TRANSLATE of this block has the tip {quoted(mpc.row(tips, tip))}"
        warn(source.error(f"{message}, which keeps that name", mpc.row(offsets, tip)))
    return replace(tree, labels=labels)


def _entries_of(
    tree: Tree,
    blocks: list[int],
    entries: tuple[Column, ...],
    tips: Column,
    number: Column,
    offsets: Column,
) -> Column:
    """For each tip, the entry of its own block that has it as the key, or -1."""
    places, keys, _ = entries
    key_number = mpc.map(_numbers, keys)
    both = (keys, tips) if mpc.count(key_number < 0) else (key_number, number)  # which is faster
    code, _ = mpc.number(mpc.concat(*both))
    if len(blocks) > 1:
        block = mpc.map(partial(_block, np.array(blocks)), mpc.concat(places, offsets))
        code, _ = mpc.number(code.astype(np.int64) * (len(blocks) + 1) + block)
    again = mpc.first(mpc.window(code, 0, len(keys)) != keys.backend.arange(len(keys)))
    if again is not None:
        assert tree.source is not None
        message = f"TRANSLATE has the key {quoted(mpc.row(keys, again))} twice"
        raise tree.source.error(message, mpc.row(places, again), column=True)
    entry = mpc.window(code, len(keys), len(code))
    return mpc.where(entry < len(keys), entry, -1)


def _block(starts: Array, offsets: Array) -> Array:
    return starts.searchsorted(offsets)


def _renamed(labels: Column, node: Column, names: Column, name: Column) -> Column:
    """The labels, where each `node` has the one of `names` at `name`, unless that is -1."""
    own = labels.backend.arange(len(labels))
    chosen = mpc.where(name < 0, node, name + len(labels)).astype(own.dtype)
    return mpc.lookup(mpc.concat(labels, names), mpc.scatter(chosen, node, into=own))


def _numbers(words: Text) -> Array:
    """Each word's value if it is a whole number in its usual spelling, or else -1."""
    found = integers_of(words)
    return np.where(found.canonical & (found.values >= 0), found.values, -1).astype(np.int64)


def _lex_entries(span: Span) -> tuple[Rows]:
    """The offset, the key and the name of each entry of TRANSLATE."""
    piece = hide(span, NEXUS)
    starts, stops = _words(piece.skeleton)
    entry = np.flatnonzero(among(piece.skeleton, b",;")).searchsorted(starts)
    message = f"expected a key, a name and a comma in TRANSLATE; if a name has blanks, {HINT}"
    piece.refuse(starts[np.bincount(entry)[entry] != 2], message)
    offsets = (starts[::2] + span.start).astype(rows.index_type(span.source.size))
    buffer, starts, stops = unquoted(piece, starts, stops)
    keys, names = (Text.cut(buffer, starts[at::2], stops[at::2]) for at in (0, 1))
    return ((offsets, keys, names),)


def _lex_taxa(span: Span) -> tuple[Rows]:
    piece = hide(span, NEXUS)
    return ((Text.cut(*unquoted(piece, *_words(piece.skeleton))),),)


def _words(skeleton: bytes) -> tuple[Array, Array]:
    changes = np.flatnonzero(np.diff(among(skeleton, BLANKS + b",;"), prepend=True, append=True))
    return changes[::2], changes[1::2]
