"""Handing a tree to the writer of a format, with a warning for what that cannot hold."""

import warnings

from treempc import mpc
from treempc.errors import InputWarning, UsageError, quoted
from treempc.formats import registry
from treempc.formats.options import Written
from treempc.formats.registry import FORMATS, WRITABLE
from treempc.mpc import Column
from treempc.tree import Tree
from treempc.tree.values import is_given


def write_tree(tree: Tree, format: str) -> Written:
    """The tree in another format. Errors and warnings come before the first chunk."""
    if format not in WRITABLE:
        raise UsageError(f"cannot write {quoted(format)}; choose from {', '.join(WRITABLE)}")
    tree.clustering  # noqa: B018 (building it refuses a cycle)
    holds = FORMATS[format].holds
    with tree.backend.phase("write"):
        given = {"labels": tree.labels, "values": tree.values}
        if lost := [what for what in given if what not in holds and _says_anything(given[what])]:
            message = f"{format} cannot hold the input's {' or '.join(lost)}; they are left out"
            warnings.warn(message, InputWarning, stacklevel=2)
        return registry.writer(format)(tree)


def _says_anything(column: Column | None) -> bool:
    return column is not None and (not column.is_text or mpc.count(mpc.map(is_given, column)) > 0)
