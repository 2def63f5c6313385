"""The public tree: one clustering, and all that can be solved on it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from treempc import formats, tasks
from treempc.api import arrays, input_labels, results
from treempc.api.columns import Columns, as_numbers, with_columns, with_gaps
from treempc.api.files import File
from treempc.api.input_labels import InputLabels
from treempc.api.options import accepted, names_of, reading, texts
from treempc.api.problems import Solver
from treempc.api.results import Result
from treempc.errors import UsageError, wrong_call
from treempc.formats import keeping
from treempc.formats.output.summary import figures, plain
from treempc.io.chunks import fetched
from treempc.io.output import Outputs
from treempc.mpc.rows import Array
from treempc.tasks import several
from treempc.tree import Tree as Forest
from treempc.tree import extraction, saved
from treempc.tree.values import row_values

Values: TypeAlias = ArrayLike | Sequence[float | str | None]

_CHANGES = ("value", "label", "match")


class Tree(Solver):
    """A clustered forest, made by `read` or one of the `from_` functions. It never changes.

    Every array that goes in or comes out has a row per node, in the order of `ids`. Each solve
    reuses the clustering, and takes O(1) rounds and linear work and memory. Use a tree from one
    thread at a time. A wrong shape or type of argument is always a `UsageError`.
    """

    def __init__(self) -> None:
        raise UsageError("make a tree with treempc.read, from_table, from_parents or from_edges")

    def __repr__(self) -> str:
        return f"<treempc.Tree of {len(self)} nodes>"

    @cached_property
    def ids(self) -> Array:
        """A file's ids as `str` objects, or 0 to n - 1 for a tree made from arrays. Read-only."""
        tree = self._open()
        return results.names(tree.ids) if tree.source else results.frozen(results.cells(tree.ids))

    @cached_property
    def labels(self) -> Array | None:
        """`str` objects, in the formats that have labels. Read-only."""
        return _labels(self._open())

    @cached_property
    def parent(self) -> Array:
        """The position of each node's parent, or -1 at a root. Read-only."""
        return results.frozen(results.cells(self._open().parent))

    @cached_property
    def values(self) -> Array | None:
        """The tree's own values, masked where missing: numbers, unless some are not. Read-only."""
        values = row_values(self._open())
        return None if values is None else results.frozen(as_numbers(values))

    @property
    def columns(self) -> Mapping[str, Array]:
        """Every column that the command line knows, read when asked for, and masked where empty.

        The input's own columns are `str` objects, as they were written. An unknown name raises a
        `UsageError` that is a `KeyError` too.
        """
        return Columns(self._open)

    def solve(
        self,
        task: str | Sequence[str],
        values: Values | str | None = None,
        *,
        mod: int | None = None,
        rules: File | None = None,
        evidence: File | Mapping[int, int] | None = None,
        inputs: InputLabels | None = None,
        columns: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> Result:
        """Run a task of `treempc solve`, with the options of the same names.

        `values` stands in for the tree's own, for this call. To a task about edges, a node's value
        is that of the edge to its parent. Masked entries, `None` and NaN are missing values. Raises
        `InputError` for a value that the task cannot use, or if there is no solution.

        `values` may also name a column, and `columns` adds arrays as columns for this call, such as
        `gaussian`'s model. `value`, `label` and `match` are as in `join`. With several tasks or
        values, the result's `value` is the list of their summaries.

        >>> import treempc
        >>> result = treempc.from_parents([-1, 0, 1]).solve("maxis", [2, 3, 2])
        >>> result.value, result["selected"].tolist()
        (4, [True, False, True])
        """
        names = task if isinstance(task, list | tuple) else str(task).replace(" ", "").split(",")
        tree = self._open()
        own = [option for name in names for option in tasks.definition(name).options]
        if columns is not None:
            tree = with_columns(tree, columns)
        changes = {name: options.pop(name) for name in _CHANGES if name in options}
        if values is not None and changes.get("value") is not None:
            raise UsageError("give values or value, not both")
        if isinstance(values, str):
            changes["value"], values = values, None
        if changes:
            tree = _changed(tree, **changes)
        if values is not None:
            tree = _with_values(tree, values)
        options |= {"mod": mod, "rules": rules, "evidence": evidence}
        given = accepted(options, lambda: chain(own, tasks.declared_options()), tree.backend)
        if inputs is not None:
            with wrong_call("inputs must be InputLabels of a dict"):
                given["inputs"] = input_labels.distributed(inputs, tree)
        found = several.side_by_side(several.solve(names, tree, **given), tree)
        with tree.backend.phase("write"):
            of_nodes = found.by_node and found.ids is None
            labels = None
            if of_nodes:
                labels = self.labels if tree.labels is self._tree.labels else _labels(tree)
            return Result(
                value=plain(found.value),
                columns={
                    name: results.cells(cells, found.missing.get(name), found.places.get(name, 0))
                    for name, cells in found.columns.items()
                },
                ids=self.ids if of_nodes else results.names(found.names(tree)[0]),
                labels=labels,
                _by_node=found.by_node,
            )

    def join(
        self,
        data: Any,
        on: str | None = None,
        *,
        value: str | Sequence[str] | None = None,
        label: str | None = None,
        match: str | None = None,
    ) -> "Tree":
        """This tree with the columns of a table, or of a file, as `--join` adds them.

        The column `on`, by default the first, names nodes. `value` and `label` choose columns to
        give the values and the labels. Raises `InputError` for a repeated key, or if no row names a
        node; an `InputWarning` counts the rows that name none.

        >>> import treempc
        >>> tree = treempc.from_parents([-1, 0, 0]).join({"node": [2, 1], "cost": [5, 7]})
        >>> tree.columns["cost"].tolist()
        [None, '7', '5']
        """
        from treempc.api.tables import side_records
        from treempc.formats.join import joined

        tree = _changed(self._open(), match=match)
        with tree.backend.phase("parse"):
            tree = joined(tree, side_records(data, tree.backend), None if on is None else str(on))
        return wrapped(_changed(tree, value=value, label=label))

    def extract(
        self,
        *,
        under: Any = None,
        drop: Any = None,
        max_depth: int | None = None,
        nodes: Any = None,
        where: str | Sequence[str] = (),
        descendants: bool = False,
        collapse: bool = False,
        match: str | None = None,
    ) -> "Tree":
        """A smaller tree, by the steps of `treempc extract`. Its nodes keep their ids and columns.

        `under` and `drop` are one name or several, and `nodes` is a list of names or a file of
        them. Raises `InputError` for a name that matches nothing, or if no node is left.

        >>> import treempc
        >>> tree = treempc.from_parents([-1, 0, 1, 1, 0], [0, 1, 2, 3, 4])
        >>> pruned = tree.extract(nodes=[2, 4], collapse=True)
        >>> pruned.ids.tolist(), pruned.values.tolist()
        ([0, 2, 4], [0, 3, 4])
        """
        tree = _changed(self._open(), match=match)
        if not (tops := texts(under)) and under is not None:
            raise UsageError("under names no node; leave it out to keep the whole tree")
        part = extraction.extract(
            tree,
            under=tops,
            drop=texts(drop),
            max_depth=None if max_depth is None else arrays.integer(max_depth, "max_depth"),
            nodes=None if nodes is None else names_of(nodes, 1, "nodes", tree.backend),
            where=texts(where),
            descendants=descendants,
            collapse=collapse,
        )
        return wrapped(part)

    def to_arrow(self) -> Any:
        """A `pyarrow.Table` with the columns of `treempc convert --to parquet --keep '*'`.

        `from_table` reads it back. Ids are as in `ids`, and a root's parent is null.

        >>> import treempc
        >>> treempc.from_parents([-1, 0], [1.5, 2]).to_arrow().to_pylist()
        [{'id': 0, 'parent': None, 'value': 1.5}, {'id': 1, 'parent': 0, 'value': 2.0}]
        """
        from treempc.api.tables import to_arrow

        above = np.ma.MaskedArray(self.ids[self.parent], self.parent < 0)
        made = {"id": self.ids, "parent": above, "label": self.labels, "value": self.values}
        kept = keeping.kept(self._open(), [keeping.ALL])
        kept = keeping.renamed(
            kept, ["id", "parent", "value", *["label"] * (self.labels is not None)]
        )
        fixed = {name: cells for name, cells in made.items() if cells is not None}
        return to_arrow(fixed | {name: with_gaps(cells) for name, cells in kept.items()})

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any:
        return self.to_arrow().__arrow_c_stream__(requested_schema)

    def convert(self, format: str, keep: str | Sequence[str] = ()) -> bytes:
        """The tree as `treempc convert --to format` writes it, with the columns of `keep`.

        Raises `UsageError` for an unknown format, and `InputError` if it cannot hold this tree.

        >>> import treempc
        >>> treempc.from_parents([-1, 0, 0]).convert("parens").strip()
        b'(()())'
        """
        tree = self._open()
        with tree.backend.phase("write"):
            written = formats.write_tree(tree, format, texts(keep))
            return b"".join(fetched(written.chunks))

    def save_clustering(self, path: str | os.PathLike[str]) -> None:
        """Write what `treempc cluster --save` does, for the argument `clustering` of a later tree.

        The file is replaced only once it is complete. Raises `UsageError` if it cannot be written.
        """
        with wrong_call("path must be a path"):
            path = os.fsdecode(path)
        with Outputs() as outputs:
            outputs.open(path).write(saved.write(self._open().clustering))

    def stats(self) -> dict[str, Any]:
        """What `--stats` saves. Seconds and rounds add up over all that was done with this tree."""
        return plain(figures(self._open()))

    def close(self) -> None:
        """Release threads or workers, as leaving a `with` block does. Results stay valid.

        The trees that `join` and `extract` make share them with this one.
        """
        self._closed = True
        self._tree.backend.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def wrapped(inner: Forest) -> Tree:
    inner.clustering  # noqa: B018 (building it refuses a cycle)
    tree = object.__new__(Tree)
    tree._tree = inner
    return tree


def _labels(tree: Forest) -> Array | None:
    return None if tree.labels is None else results.names(tree.labels)


def _changed(tree: Forest, **options: Any) -> Forest:
    clustered = replace(tree, known_clustering=tree.clustering)
    with tree.backend.phase("parse"):
        given = formats.checked(formats.ReadOptions(**reading(options, tree.backend)))
        return formats.finished(clustered, given)


def _with_values(tree: Forest, values: Values) -> Forest:
    column = tree.backend.distribute(arrays.values(values, len(tree), "node"))
    # These values are on no line of the file, so no message may point there.
    return replace(
        tree, values=column, edge_values=None, value_places=None, edge_places=None, clash=None,
        source=None, offsets=None, assumed=False, valued={}, known_clustering=tree.clustering,
    )  # fmt: skip
