"""A tree as a Graphviz graph: a node under its id, and an arrow from its parent."""

from itertools import chain

from treempc import mpc
from treempc.formats.options import Written
from treempc.mpc import Text
from treempc.mpc.rows import Array, Rows
from treempc.tree import Tree
from treempc.tree.cells import render
from treempc.tree.values import row_values

# Graphviz draws each of these as the character itself, and different ids stay different.
_ESCAPES = {bytes([code]): b"&#%d;" % code for code in (*range(32), 127)} | {
    b"\\": b"\\\\", b'"': b'\\"', b"&": b"&amp;", b"\n": b"\\n",
}  # fmt: skip


def write(tree: Tree) -> Written:
    backend = tree.backend
    child, parent = mpc.select(tree.parent >= 0, (tree.ids, tree.parent))
    nodes = backend.emit(_nodes, (tree.ids, tree.labels, row_values(tree)))
    edges = backend.emit(_edges, (mpc.lookup(tree.ids, parent), child))
    return Written(chain([b"digraph tree {\n  ordering=out\n"], nodes, edges, [b"}\n"]))


def _nodes(ids: Rows, labels: Rows, values: Rows) -> bytes:
    parts: list[render.Part] = [b'  "', _name(ids), b'"']
    opener = b" ["
    for name, cells in {b"label": labels, b"value": values}.items():
        if cells is not None:
            parts += [opener + name + b'="', _escaped(cells), b'"']
            opener = b", "
    return render.join_rows(*parts, b"]\n" if opener == b", " else b"\n")


def _edges(parent: Rows, child: Rows) -> bytes:
    return render.join_rows(b'  "', _name(parent), b'" -> "', _name(child), b'"\n')


def _name(ids: Array | Text) -> Array | Text:
    """Graphviz takes a name that begins with `%` for one of its own, and draws a number."""
    if not isinstance(names := _escaped(ids), Text) or not (names.joined() == ord("%")).any():
        return names
    starts = names.offsets[:-1]
    taken = (names.data.take(starts, mode="clip") == ord("%")) & (names.lengths > 0)
    rest = Text.cut(names.data, starts + taken, names.offsets[1:])
    return render.join_cells(render.repeat(taken, b"&#37;"), rest)


def _escaped(cells: Array | Text) -> Array | Text:
    return render.escape(cells, _ESCAPES) if isinstance(cells, Text) else cells
