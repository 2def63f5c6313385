"""The `parents` format: entry i is the parent of node i. `bfs` and `dfs` build on it."""

import numpy as np

from treempc import mpc
from treempc.errors import InputError, UsageError, quoted, warn
from treempc.formats.estimate import NodeMark
from treempc.formats.options import ReadOptions, Written
from treempc.formats.records import headers
from treempc.formats.text import pieces
from treempc.formats.text.fields import ENTRIES, split
from treempc.formats.text.heading import heading
from treempc.io.source import Source, Span
from treempc.mpc import Backend, Column, rows
from treempc.mpc.rows import Array, Rows
from treempc.options import Option
from treempc.tree import Tree
from treempc.tree.cells import render

BASE = Option[int | None]("base", "The first id in a parent array.", int, "0|1", choices=(0, 1))
OPTIONS = (BASE,)
NODE_MARK = NodeMark(rb"\d[\s,]", rb"#")

_ARRAY = ENTRIES._replace(separators=ENTRIES.separators + b"[]")


def read(source: Source, backend: Backend, options: ReadOptions, format: str = "parents") -> Tree:
    if options[BASE] not in (None, *BASE.choices):
        raise UsageError(f"--base must be 0 or 1, not {options[BASE]}")
    head, _, start = heading(source, comments=True)
    for row in head[:3]:
        if len(names := row.filled(",")) == 1 and headers.parent_names(names):
            start = row.stop
        if start or not row.text.lstrip('" ')[:1].isalpha():
            break
    spans = pieces.cut(source, backend, _ARRAY, start)
    (entry, dash, offsets), brackets = backend.read(_lex, spans)
    size = len(entry)
    if not size:
        raise source.error("the input is empty: it holds no entries")
    backend.size_for(size)
    _check_brackets(source, brackets, offsets)
    base = options[BASE]
    if base is None:
        base = 0 if mpc.count(~dash & (entry == -1)) else 1
    ids = backend.arange(size).astype(np.int64) + base
    is_root = dash | (entry == -1) | (entry == base - 1)

    def refuse(mask: Column, reason: str) -> None:
        if (at := mpc.first(~is_root & mask)) is not None:
            message = f"the parent of node {at + base} is {mpc.row(entry, at)}, {reason}"
            raise source.error(message, mpc.row(offsets, at), column=True)

    hint = "; -1 marks a root when ids start at 0, else use --base 1" * (options[BASE] is None)
    refuse(
        (entry < base) | (entry >= size + base),
        f"which is out of range: the nodes are {base} to {size + base - 1}{hint * (base == 0)}",
    )
    if options[BASE] is None:
        refuse(entry == ids, "itself, which is a cycle; if that marks a root, give --base 0 or 1")
        zeros = mpc.count(~dash & (entry == 0))
        if base == 1 and zeros and mpc.count(is_root) > 1:
            message = f"{source.name}: every 0 is read as a root; if ids start at 0, give --base 0"
            warn(message)
    parent = mpc.where(is_root | (entry == ids), -1, entry - base).astype(rows.index_type(size))
    return Tree(parent, ids, format=format, source=source, offsets=offsets)


def write(tree: Tree) -> Written:
    """Ids that are already 1 to n are kept. Other nodes are numbered in input order."""
    ids, size = tree.ids, len(tree)
    if not ids.is_text and not mpc.count((ids < 1) | (ids > size)):
        return Written(write_in_order(tree, (ids - 1).astype(tree.parent.dtype)).chunks)
    return write_in_order(tree, tree.backend.arange(size))


def write_in_order(tree: Tree, position: Column) -> Written:
    """The array in which each node has the given position, from 0."""
    entries = mpc.permute(mpc.lookup(position, tree.parent, missing=-1) + 1, position)
    return Written(tree.backend.emit(_render, (entries,)), position + 1)


def check_parents_first(tree: Tree, order: str) -> None:
    """In either order of search, every node comes after its parent."""
    if (node := mpc.first(tree.parent > tree.backend.arange(len(tree)))) is not None:
        raise order_error(tree, order, node, "comes before its parent")


def order_error(tree: Tree, order: str, node: int, fault: str) -> InputError:
    """An error at the entry of a node that is out of order."""
    assert tree.source is not None and tree.offsets is not None
    parent = mpc.row(tree.parent, node)
    role = "a root" if parent < 0 else f"a child of {tree.name(parent)}"
    return tree.source.error(
        f"not in {order} order: node {tree.name(node)}, {role}, {fault}; "
        "--from parents takes any order",
        mpc.row(tree.offsets, node),
        column=True,
    )


def _lex(span: Span) -> tuple[Rows, ...]:
    fields = split(span, _ARRAY)
    integers, dash = fields.integers(), fields.dashes()
    for field in np.flatnonzero(~integers.valid & ~dash)[:1]:
        message = f"expected a parent's position or -, but found {quoted(fields.text(field))}"
        raise fields.error(message, field, column=True)
    # Three brackets are enough to know that there are too many.
    return (integers.values, dash, fields.offsets), rows.take(fields.marks(b"[]"), slice(3))


def _check_brackets(source: Source, brackets: tuple[Column, Column], offsets: Column) -> None:
    """There are none, or one pair around all entries."""
    found = [mpc.row(brackets, at) for at in range(min(len(brackets[0]), 3))]
    for index, (at, mark) in enumerate(found):
        opens = index == 0 and mark == ord("[") and at < mpc.row(offsets, 0)
        closes = index == 1 and mark == ord("]") and at > mpc.row(offsets, len(offsets) - 1)
        if not opens and not closes:
            message = f"unexpected {chr(mark)}; only one pair of brackets may enclose the array"
            raise source.error(message, at, column=True)
    if len(found) == 1:
        raise source.error("this [ is never closed", found[0][0], column=True)


def _render(entries: Array) -> bytes:
    lines = render.join_rows(entries, b"\n")
    if entries.all():
        return lines
    data = np.frombuffer(b"\n" + lines, np.uint8).copy()
    data[1:][(data[1:] == ord("0")) & (data[:-1] == ord("\n"))] = ord("-")  # only a root is 0
    return data[1:].tobytes()
