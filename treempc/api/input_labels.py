"""The input labels of a locally checkable labelling."""

from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from treempc.api import arrays
from treempc.errors import UsageError
from treempc.mpc import Column
from treempc.tasks.lcl.task import Inputs
from treempc.tree import Tree


@dataclass(frozen=True, eq=False)
class InputLabels:
    r"""Input labels for the task `lcl`. Each restricts the output labels where it stands.

    `allowed` maps an input label to a list of output labels. The other three have an entry per
    node: `node` applies to all of the node's own half-edges, `up` to its half of the edge to its
    parent, and `down` to the parent's half. `None` or a masked entry restricts nothing. Any other
    entry that is not in `allowed` is an `InputError`.

    >>> import io, treempc
    >>> two_colours = io.StringIO("A\nB\nA A\nB B\n\nA B")
    >>> inputs = treempc.InputLabels({"fixed": ["B"]}, node=["fixed", None, None])
    >>> path = treempc.from_parents([-1, 0, 1])
    >>> path.solve("lcl", rules=two_colours, inputs=inputs)["up"].tolist()
    [None, 'A', 'B']
    """

    allowed: Mapping[Any, Collection[str]]
    _: KW_ONLY
    node: ArrayLike | list[Any] | None = None
    up: ArrayLike | list[Any] | None = None
    down: ArrayLike | list[Any] | None = None


def distributed(labels: InputLabels, tree: Tree) -> Inputs:
    if not isinstance(labels, InputLabels):
        raise UsageError(f"inputs must be InputLabels, not {type(labels).__name__}")
    for label, outputs in labels.allowed.items():
        if isinstance(outputs, str):
            raise UsageError(f"allowed[{label!r}] must be a list of labels, not a string")
    number = {None: -1} | {label: at for at, label in enumerate(labels.allowed)}

    def column(name: str) -> Column:
        if (given := getattr(labels, name)) is None:
            return tree.backend.full(len(tree), -1)
        cells = arrays.one_each(np.ma.array(given, object), len(tree), name)
        found = np.array([number.get(cell, -2) for cell in cells.tolist()])
        arrays.refuse(found == -2, cells, name, "is not a key of `allowed`")
        return tree.backend.distribute(found)

    allowed = [list(outputs) for outputs in labels.allowed.values()]
    return Inputs(allowed, column("node"), column("up"), column("down"))
