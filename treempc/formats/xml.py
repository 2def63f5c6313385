"""The `xml` format: a node for each element, in document order. The tag is the label."""

import warnings
from functools import partial
from itertools import chain

import numpy as np

from treempc import mpc
from treempc.engine import parser
from treempc.errors import InputError, InputWarning, UsageError, quoted
from treempc.formats.estimate import NodeMark
from treempc.formats.options import VALUE, ReadOptions, Written
from treempc.io.source import Source
from treempc.mpc import Backend, Column, Text, rows
from treempc.mpc.rows import Array, Rows
from treempc.problems.traversal import traverse
from treempc.tree import Tree
from treempc.tree.cells import render
from treempc.tree.values import is_given, row_values
from treempc.xml import syntax
from treempc.xml.diagnostics import Diagnostic
from treempc.xml.scan import spans
from treempc.xml.scan.elements import PLAIN_TAG, extract
from treempc.xml.scan.scanner import scan

OPTIONS = (VALUE,)
NODE_MARK = NodeMark(rb"<[A-Za-z]", rb"<!|-->|\]\]>")

_DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>\n'
_DEEPEST_INDENT = 20  # or a deep tree's file would grow with the square of its size
_ESCAPES = {
    b"&": b"&amp;", b"<": b"&lt;", b">": b"&gt;", b'"': b"&quot;",
    b"\t": b"&#9;", b"\n": b"&#10;", b"\r": b"&#13;",
}  # fmt: skip
_CONTROLS = bytes(code for code in range(32) if code not in b"\t\n\r")


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    attribute = _attribute(options[VALUE])
    result = scan(source, backend, partial(extract, attribute))
    _complain(result.diagnostics)
    (steps, texts), (offsets, labels, values) = result.tables
    inside = parser.match(steps).inside
    parent = parser.parents(steps, inside)
    if attribute is None:
        values = _own_text(steps, inside, texts, len(parent))
    if not mpc.count(mpc.map(is_given, values)):
        if options[VALUE] is not None:
            what = "text" if attribute is None else f"a value for {quoted(options[VALUE])}"
            raise source.error(f"no element has {what}")
        values = None
    ids = backend.arange(len(parent)).astype(np.int64) + 1
    return Tree(
        parent,
        ids,
        labels,
        values,
        format="xml",
        source=result.source,
        offsets=offsets,
        used_columns=(options[VALUE],),
    )


def write(tree: Tree) -> Written:
    backend, size, labels, values = tree.backend, len(tree), tree.labels, row_values(tree)
    _refuse_unwritable(tree, values)
    walk, node = traverse(tree.clustering), backend.arange(size)
    # Before a node opens, every earlier node has opened, and all but its ancestors have closed.
    opens = 2 * walk.preorder - walk.depth
    closes = mpc.where(walk.size > 1, opens + 2 * walk.size - 1, -1)
    owner = backend.full(2 * size, -1, node.dtype)
    owner = mpc.scatter(node, closes, into=mpc.scatter(node, opens, into=owner))
    owner, position = mpc.select(owner >= 0, (owner, backend.arange(2 * size)))
    opens, *rest = mpc.lookup((opens, walk.size == 1, walk.depth, labels, values), owner)
    lines = backend.emit(_lines, (position != opens, *rest))
    return Written(chain([_DECLARATION], lines), walk.preorder + 1)


def _refuse_unwritable(tree: Tree, values: Column | None) -> None:
    if (count := mpc.count(tree.parent < 0)) > 1:
        roots = mpc.positions(tree.parent < 0)
        named = ", ".join(tree.name(mpc.row(roots, at)) for at in range(min(count, 3)))
        raise tree.error(
            f"XML holds one tree, but this is a forest of {count}, "
            f"with the roots {named}{', ...' * (count > 3)}"
        )
    for noun, column in {"label": tree.labels, "value": values}.items():
        if column is not None and column.is_text:
            node = mpc.first(mpc.map(_is_unwritable, column))
            if node is not None:
                what = f"the {noun} {quoted(mpc.row(column, node))} of node {tree.name(node)}"
                raise tree.error(f"{what} holds a character that XML does not allow", node)


def _attribute(value: str | None) -> bytes | None:
    """The attribute that `--value` names, or `None` for the text."""
    if value is None:
        return b"value"
    if value == "text":
        return None
    name = value.removeprefix("@").encode(errors="replace")
    if not value.startswith("@") or not syntax.is_name(name):
        hint = f"; did you mean '@{value}'?" if syntax.is_name(name) else ""
        raise UsageError(f"--value for XML is '@attribute' or 'text', not {quoted(value)}{hint}")
    return name


def _complain(diagnostics: list[Diagnostic]) -> None:
    for file, line, column, severity, message in diagnostics:
        if severity == "error":
            raise InputError(message, file, line, column)
    for file, line, column, _, message in diagnostics:
        warnings.warn(f"{file}:{line}:{column}: {message}", InputWarning, stacklevel=2)


def _own_text(steps: Column, inside: Column, after: Column, nodes: int) -> Column:
    """Each element's text outside its children. A blank stands where a child interrupts it."""
    backend, size = steps.backend, len(steps)
    runs = mpc.window(after, 0, size - 1), mpc.window(inside, 1, size)
    text, opener = mpc.select(mpc.map(is_given, runs[0]), runs)
    blank = mpc.map(_no_text, backend.arange(nodes))
    if not len(text):
        return blank
    owner = mpc.lookup(mpc.ranks(steps != parser.CLOSE), opener)
    if mpc.total(np.maximum, mpc.histogram(owner, nodes)) > 1:
        owner, text = mpc.lookup((owner, text), mpc.order(owner))
        ((owner, text),) = mpc.apply_to_groups(_join_runs, (owner, (owner, text)))
    return mpc.scatter(text, owner, into=blank)


def _join_runs(runs: Rows) -> tuple[Rows]:
    owner, text = runs
    first = rows.run_starts(owner)
    joined = render.join_cells(_where(~first, b" "), text)
    return ((owner[first], Text(joined.data, joined.offsets[np.append(first, True)])),)


def _no_text(like: Array) -> Text:
    return _where(np.zeros(len(like), bool), b"")


def _is_unwritable(text: Text) -> Array:
    found, data = render.holds(text, _CONTROLS), text.joined().tobytes()
    for character in "\ufffe\uffff":
        at = spans.find(data, character.encode()) + text.offsets[0]
        found[text.offsets.searchsorted(at, "right") - 1] = True
    return found


def _lines(
    closing: Array, leaf: Array, depth: Array, labels: Text | None, values: Array | Text | None
) -> bytes:
    indent = 2 * np.minimum(depth, _DEEPEST_INDENT)
    parts: list[render.Part] = [_where(indent, b" "), b"<", _where(closing, b"/")]
    if labels is None:
        parts.append(PLAIN_TAG)
    else:
        # A name with a colon would need its prefix declared.
        code, names = spans.intern(labels.joined().tobytes(), *_borders(labels))
        is_tag = np.array([syntax.is_name(n) and b":" not in n for n in names], bool)[code]
        parts.append(render.replace(labels, ~is_tag, PLAIN_TAG))
        parts += _written_attribute(b"label", render.replace(labels, is_tag | closing))
    if values is not None:
        parts += _written_attribute(b"value", render.replace(render.to_text(values), closing))
    return render.join_rows(*parts, _where(leaf, b"/"), b">\n")


def _borders(text: Text) -> tuple[Array, Array]:
    offsets = text.offsets - text.offsets[0]
    return offsets[:-1], offsets[1:]


def _written_attribute(name: bytes, text: Text) -> list[render.Part]:
    given = is_given(text)
    return [_where(given, b' %s="' % name), render.escape(text, _ESCAPES), _where(given, b'"')]


def _where(times: Array, cell: bytes) -> Text:
    """`cell` in the rows of a mask, or as often as each row says."""
    offsets = np.append(0, np.cumsum(times, dtype=np.int64))
    return Text(spans.view(cell * int(offsets[-1])), offsets * len(cell))
