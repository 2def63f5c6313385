"""A tree as XML: a line for each tag."""

import re
from collections.abc import Collection, Mapping
from functools import partial
from itertools import chain

import numpy as np

from treempc import mpc
from treempc.errors import quoted, warn
from treempc.formats.options import Written
from treempc.mpc import Column, Text
from treempc.mpc.rows import Array
from treempc.problems.traversal import traverse
from treempc.tree import Tree
from treempc.tree.cells import render
from treempc.tree.cells.commas import matches
from treempc.tree.inheriting import nearest_above
from treempc.tree.values import is_given, row_values
from treempc.xml import syntax
from treempc.xml.scan import spans
from treempc.xml.scan.elements import LABEL, PLAIN_TAG

_DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>\n'
_DEEPEST_INDENT = 20  # or a deep tree's file would grow with the square of its size
_EMPTY = b"\1"  # stands for an attribute that is there but empty; XML does not allow it in a cell
_ESCAPES = {
    b"&": b"&amp;", b"<": b"&lt;", b">": b"&gt;", b'"': b"&quot;",
    b"\t": b"&#9;", b"\n": b"&#10;", b"\r": b"&#13;", _EMPTY: b"",
}  # fmt: skip
_CONTROLS = bytes(code for code in range(32) if code not in b"\t\n\r")


def write(tree: Tree) -> Written:
    backend, size, values, kept = tree.backend, len(tree), row_values(tree), dict(tree.kept)
    _refuse_forest(tree)
    cells = {f"cell {quoted(name)}:": column for name, column in kept.items()}
    _refuse_unwritable(tree, {"label": tree.labels, "value": values} | cells)
    text = kept.pop("text", None) if tree.format == "xml" else None
    for name, column in kept.items():
        if (empty := tree.given_empty(name)) is not None:
            kept[name] = mpc.map(partial(render.replace, cell=_EMPTY), column, empty)
    prefixes = _declared_prefixes(tree)
    names = [b"value", *_attribute_names(tree, kept, prefixes)]
    walk, node = traverse(tree.clustering), backend.arange(size)
    # Before a node opens, every earlier node has opened, and all but its ancestors have closed.
    opens = 2 * walk.preorder - walk.depth
    closes = mpc.where(walk.size > 1, opens + 2 * walk.size - 1, -1)
    owner = backend.full(2 * size, -1, node.dtype)
    owner = mpc.scatter(node, closes, into=mpc.scatter(node, opens, into=owner))
    owner, position = mpc.select(owner >= 0, (owner, backend.arange(2 * size)))
    columns = opens, walk.size == 1, walk.depth, tree.labels, text, (values, *kept.values())
    found = mpc.lookup(columns, owner)
    lines = backend.emit(partial(_lines, names, prefixes), (position != found[0], *found[1:]))
    return Written(chain([_DECLARATION], lines), walk.preorder + 1)


def _refuse_forest(tree: Tree) -> None:
    if (count := mpc.count(tree.parent < 0)) > 1:
        roots = mpc.positions(tree.parent < 0)
        named = ", ".join(tree.name(mpc.row(roots, at)) for at in range(min(count, 3)))
        raise tree.error(
            f"XML holds one tree, but this is a forest of {count}, "
            f"with the roots {named}{', ...' * (count > 3)}; --to chooses another format"
        )


def _refuse_unwritable(tree: Tree, columns: Mapping[str, Column | None]) -> None:
    for noun, column in columns.items():
        if column is not None and column.is_text:
            node = mpc.first(mpc.map(_is_unwritable, column))
            if node is not None:
                what = f"the {noun} {quoted(mpc.row(column, node))} of node {tree.name(node)}"
                raise tree.error(f"{what} holds a character that XML does not allow", node)


def _is_unwritable(text: Text) -> Array:
    found, data = render.holds(text, _CONTROLS), text.joined().tobytes()
    for character in "\ufffe\uffff":
        at = spans.find(data, character.encode()) + text.offsets[0]
        found[text.offsets.searchsorted(at, "right") - 1] = True
    return found


def _declared_prefixes(tree: Tree) -> set[bytes]:
    """Those of an XML input that are still declared wherever they stand. No other may be used."""
    wanted = [name for name in tree.kept if name.startswith("@xmlns:") and tree.format == "xml"]
    prefixes = (name.partition(":")[2] for name in wanted)
    return {prefix.encode() for prefix in prefixes if _is_in_scope(tree, prefix)}


def _is_in_scope(tree: Tree, prefix: str) -> bool:
    declares = mpc.map(is_given, tree.kept[f"@xmlns:{prefix}"])
    if mpc.count(declares & (tree.parent < 0)):
        return True
    uses = [
        mpc.map(is_given, cells)
        for name, cells in tree.kept.items()
        if name.removeprefix("@").startswith(f"{prefix}:")
    ]
    if tree.labels is not None:
        uses.append(mpc.map(partial(matches, f"^{re.escape(prefix)}:"), tree.labels))
    outside = nearest_above(tree, declares) < 0
    return not any(mpc.count(each & outside) for each in uses)


def _is_name(name: bytes, prefixes: Collection[bytes]) -> bool:
    prefix, colon, _ = name.partition(b":")
    return syntax.is_qualified(name) and (not colon or prefix in prefixes)


def _attribute_names(tree: Tree, columns: Collection[str], prefixes: set[bytes]) -> list[bytes]:
    """`x` for `@x`, or else a name that is allowed and free, with a warning."""
    taken, names = {b"value"}, []
    if tree.format == "xml":
        prefixes = prefixes | {b"xml", b"xmlns"}
    else:
        taken.add(b"xmlns")
    for column in columns:
        name = wanted = column.removeprefix("@").encode()
        if not _is_name(name, prefixes):
            name = re.sub(f"[^-.0-9{syntax.NAME_START}]", "_", name.decode()).encode()
            name = name if syntax.is_name(name) else b"_" + name
        while name in taken or (name == LABEL and _has_plain_tags(tree, prefixes)):
            name = b"input_" + name.replace(b":", b"_")
        if name != wanted:
            message = (
                f"the column {quoted(column)} is written as the attribute {syntax.shown(name)}"
            )
            warn(f"{message}, as its name cannot be used")
        taken.add(name)
        names.append(name)
    return names


def _has_plain_tags(tree: Tree, prefixes: set[bytes]) -> bool:
    """Whether any node is written as `<node>`, where `label` would be read as its label."""
    is_plain = partial(_is_plain, prefixes - {b"xml", b"xmlns"})
    return tree.labels is None or mpc.count(mpc.map(is_plain, tree.labels)) > 0


def _is_plain(prefixes: set[bytes], labels: Text) -> Array:
    return ~_is_tag(labels, prefixes) | labels.equals(PLAIN_TAG.decode())


def _is_tag(labels: Text, prefixes: set[bytes]) -> Array:
    borders = labels.offsets - labels.offsets[0]
    code, names = spans.intern(labels.joined().tobytes(), borders[:-1], borders[1:])
    return np.array([_is_name(name, prefixes) for name in names], bool)[code]


def _lines(
    names: list[bytes],
    prefixes: set[bytes],
    closing: Array,
    leaf: Array,
    depth: Array,
    labels: Text | None,
    text: Text | None,
    attributes: tuple[Array | Text | None, ...],
) -> bytes:
    tag: render.Part = PLAIN_TAG
    if labels is not None:
        is_tag = _is_tag(labels, prefixes)
        tag = render.replace(labels, ~is_tag, PLAIN_TAG)
        names, attributes = [LABEL, *names], (render.replace(labels, is_tag), *attributes)
    indent = render.repeat(np.minimum(depth, _DEEPEST_INDENT), b"  ")
    parts: list[render.Part] = [indent, b"<", render.repeat(closing, b"/"), tag]
    for name, cells in zip(names, attributes, strict=True):
        if cells is not None:
            cells = render.replace(render.to_text(cells), closing)
            opener, closer = (render.repeat(is_given(cells), m) for m in (b' %s="' % name, b'"'))
            parts += [opener, render.escape(cells, _ESCAPES), closer]
    if text is None:
        return render.join_rows(*parts, render.repeat(leaf, b"/"), b">\n")
    text = render.escape(render.replace(text, closing), _ESCAPES)
    end_tag = render.join_cells(render.repeat(leaf, b"</"), tag, b">")
    end_tag = render.replace(end_tag, ~(leaf & is_given(text)))
    empty = render.repeat(leaf & ~is_given(text), b"/")
    return render.join_rows(*parts, empty, b">", text, end_tag, b"\n")
