"""The ways to get a tree: from a file, a table, a parent array or a list of edges."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from treempc import formats, mpc
from treempc.api import arrays
from treempc.api.edges import checked_pairs, directed_parents, undirected_parents
from treempc.api.files import File, source_of
from treempc.api.options import reading
from treempc.api.tree import Tree, Values, wrapped
from treempc.errors import InputError, UsageError, wrong_call
from treempc.formats.options import OF_EVERY_FORMAT
from treempc.formats.records.options import OF_RECORDS
from treempc.formats.records.rows import tree_of_rows
from treempc.mpc import Backend
from treempc.mpc.rows import index_type
from treempc.tree import Tree as Forest
from treempc.tree import orientation
from treempc.tree.saved import Saved
from treempc.tree.values import pick

if TYPE_CHECKING:
    from distributed import Client

# A format's option needs no mention in `read`. The usual ones are spelled out there for editors.
_NOT_OF_FORMATS = (
    "file",
    "format",
    "clustering",
    "delta",
    "backend",
    "scheduler",
    "jobs",
    "options",
)


def read(
    file: File,
    *,
    format: str | None = None,
    undirected: bool = False,
    root: str | int | None = None,
    rooting: str = "euler",
    parent_first: bool = False,
    base: int | None = None,
    id: str | None = None,
    parent: str | None = None,
    path: str | None = None,
    separator: str | None = None,
    label: str | None = None,
    delimiter: str | None = None,
    decimal_comma: bool = False,
    value: str | None = None,
    values: File | None = None,
    no_values: bool = False,
    clustering: File | None = None,
    delta: float | None = None,
    backend: str | None = None,
    scheduler: "str | PathLike[str] | Client | None" = None,
    jobs: int | None = None,
    **options: Any,
) -> Tree:
    r"""Parse a file, given as a path or as a text or binary file object, and cluster its tree.

    Each option of the command line is a keyword; `format` is `--from`. Raises `UsageError` if the
    file cannot be opened or an option does not fit, and `InputError`, which names the line, if the
    content is wrong. Memory is linear in the size of the file. `clustering` is a file from
    `Tree.save_clustering`; `delta` is then that file's, and otherwise 0.5 by default.

    >>> import io, treempc
    >>> tree = treempc.read(io.StringIO("ann eve\nbob eve"))
    >>> tree.ids.tolist(), tree.parent.tolist()
    (['ann', 'bob', 'eve'], [2, 2, -1])
    """
    options |= {name: each for name, each in locals().items() if name not in _NOT_OF_FORMATS}
    with _machines(backend, scheduler, delta, jobs, clustering) as (machines, clustered):
        with machines.phase("parse"):
            source = source_of(file, "file")
            given = reading(options, machines)
        return clustered(formats.read_tree(source, machines, formats.ReadOptions(format, **given)))


def from_table(
    data: Any,
    id: str | None = None,
    parent: str | None = None,
    value: str | Sequence[str] | None = None,
    label: str | None = None,
    path: str | Sequence[str] | None = None,
    *,
    clustering: File | None = None,
    delta: float | None = None,
    backend: str | None = None,
    scheduler: "str | PathLike[str] | Client | None" = None,
    jobs: int | None = None,
    **options: Any,
) -> Tree:
    """Cluster the tree in a dict of columns, or in a table of pandas, Polars, PyArrow or DuckDB.

    Columns are named or guessed as for a CSV file, whose other options apply too. Ids become text.
    Raises `UsageError` for an unknown column, and `InputError`, which counts rows from 1, if the
    rows make no tree.

    >>> import treempc
    >>> tree = treempc.from_table({"id": ["a", "b"], "parent": [None, "a"], "cost": [2, 3]})
    >>> tree.solve("subtree-sum", "cost").to_arrow().to_pylist()
    [{'node': 'a', 'sum': 5}, {'node': 'b', 'sum': 3}]
    """
    from treempc.api.tables import records_of

    options |= {"id": id, "parent": parent, "value": value, "label": label, "path": path}
    with _machines(backend, scheduler, delta, jobs, clustering) as (machines, clustered):
        with machines.phase("parse"):
            given = formats.checked(formats.ReadOptions(**reading(options, machines)))
            for name in given.given.keys() - {each.name for each in OF_EVERY_FORMAT + OF_RECORDS}:
                raise UsageError(f"{name} is an option for files, not for a table")
            tree = replace(tree_of_rows(records_of(data, machines), given), format="table")
            tree = formats.finished(tree, given, hinted=True)
        return clustered(tree)


def from_parents(
    parent: ArrayLike,
    values: Values | None = None,
    *,
    clustering: File | None = None,
    delta: float | None = None,
    backend: str | None = None,
    scheduler: "str | PathLike[str] | Client | None" = None,
    jobs: int | None = None,
) -> Tree:
    """Cluster the forest in which node i, from 0, has the parent `parent[i]`, or -1 for none.

    `values` has an entry per node, as in `Tree.solve`. Both arrays are copied. Raises `UsageError`
    for a wrong shape or type, and `InputError` for an entry out of range or a cycle. Takes O(n)
    memory and O(log D) rounds, where D is the diameter.

    >>> import treempc
    >>> treempc.from_parents([-1, 0, 0], [1, 2, 3]).solve("subtree-sum")["sum"]
    array([6, 2, 3])
    """
    above = arrays.positions(parent, "parent")
    if above.ndim != 1 or not above.size:
        raise UsageError(f"parent must have shape (n,) with n at least 1, not {above.shape}")
    size = len(above)
    wrong = (above < -1) | (above >= size)
    arrays.refuse(wrong, above, "parent", f"is neither a node from 0 to {size - 1} nor -1")
    arrays.refuse(above == np.arange(size), above, "parent", "is the node itself; a root has -1")
    given = None if values is None else arrays.values(values, size, "node")
    with _machines(backend, scheduler, delta, jobs, clustering) as (machines, clustered):
        machines.size_for(size)
        above, given = machines.distribute((above.astype(index_type(size)), given))
        return clustered(Forest(above, machines.arange(size), values=given))


def from_edges(
    edges: ArrayLike,
    values: Values | None = None,
    *,
    undirected: bool = False,
    root: int | None = None,
    rooting: str = "euler",
    nodes: int | None = None,
    clustering: File | None = None,
    delta: float | None = None,
    backend: str | None = None,
    scheduler: "str | PathLike[str] | Client | None" = None,
    jobs: int | None = None,
) -> Tree:
    """Cluster the forest with the rows (child, parent) of `edges`, on the nodes 0 to n - 1.

    Every node must be on an edge, unless `nodes` gives n. `root` makes that node the root of its
    tree. Other `undirected` trees are rooted at their node that appears first. `values` has an
    entry per edge, which becomes the value of its lower end, once rooted; a root has none.

    The arrays are copied. Raises `UsageError` for a wrong shape or type, and `InputError` for a
    node out of range, a node with two parents, or a cycle. The cost is that of `from_parents`, and
    O(log n) rounds more for undirected edges.

    >>> import treempc
    >>> roads = treempc.from_edges([(0, 1), (2, 1)], [5, 7], undirected=True, root=2)
    >>> roads.parent.tolist(), roads.solve("longest-path").value
    ([1, 2, -1], 12)
    """
    pairs, size = checked_pairs(edges, nodes)
    if root is not None and not 0 <= (root := arrays.integer(root, "root")) < size:
        raise InputError(f"root is {root}, which is not a node from 0 to {size - 1}")
    given = None if values is None else arrays.values(values, len(pairs), "edge")
    with _machines(backend, scheduler, delta, jobs, clustering) as (machines, clustered):
        machines.size_for(max(size, len(pairs)))
        with machines.phase("root"):
            if undirected and len(pairs):
                parent, row = undirected_parents(machines, pairs, size, root, rooting)
            else:
                parent, row = directed_parents(machines, pairs, size)
            tree = Forest(parent, machines.arange(size))
            if given is not None and len(pairs):
                tree = replace(tree, values=pick(machines.distribute(given), row))
            if root is not None and not undirected:
                tree = orientation.rooted(tree, str(root))
                tree = replace(tree, values=tree.edge_values, edge_values=None)
        return clustered(tree)


@contextmanager
def _machines(
    name: str | None,
    scheduler: "str | PathLike[str] | Client | None",
    delta: float | None,
    jobs: int | None,
    clustering: File | None,
) -> Iterator[tuple[Backend, Callable[[Forest], Tree]]]:
    """A backend that stays open unless making the tree fails, and the last step of making it."""
    saved = None if clustering is None else Saved.open(source_of(clustering, "clustering"), delta)
    delta = saved.delta if saved else 0.5 if delta is None else delta
    jobs = None if jobs is None else arrays.integer(jobs, "jobs")
    with wrong_call("delta must be a number"):
        delta = delta + 0.0
    backend = mpc.open_backend(name, delta, jobs, scheduler)
    try:
        yield backend, lambda tree: wrapped(saved.attached(tree) if saved else tree)
    except BaseException:
        backend.close()
        raise
