"""Handing a tree to the writer of a format, with a warning for what that cannot hold."""

from collections.abc import Collection
from dataclasses import replace

from treempc import mpc
from treempc.errors import UsageError, quoted, warn
from treempc.formats import keeping, registry
from treempc.formats.options import Written
from treempc.formats.registry import FORMATS, WRITABLE
from treempc.mpc import Column
from treempc.tree import Tree
from treempc.tree.values import is_given

_ANNOTATED = ("xml", "phyloxml", "newick", "nexus")
"""Their columns are written only if asked for. The first release read none of them."""


def write_tree(tree: Tree, format: str, keep: Collection[str] = (), whole: bool = False) -> Written:
    """The tree in another format. Errors and warnings come before the first chunk.

    Without `keep`, a table's columns go into a table; with `whole`, any go wherever they can.
    """
    if format not in WRITABLE:
        raise UsageError(f"cannot write {quoted(format)}; choose from {', '.join(WRITABLE)}")
    if tree.valued:
        raise UsageError("a tree is written with one --value; --keep adds other columns")
    holds = FORMATS[format].holds.split()
    takers = [name for name in WRITABLE if "columns" in FORMATS[name].holds]
    if keep and format not in takers:
        raise UsageError(f"{format} has no place for --keep; {', '.join(takers)} have")
    tree.clustering  # noqa: B018 (building it refuses a cycle)
    table_to_table = not FORMATS[format].reader and tree.format not in _ANNOTATED
    if not keep and format in takers and (whole or table_to_table):
        keep = [keeping.ALL]
    with tree.backend.phase("write"):
        kept = keeping.kept(tree, keep)
        given = {"labels": tree.labels, "values": tree.values}
        lost = [what for what in given if what not in holds and _says_anything(given[what])]
        if lost:
            message = f"{format} cannot hold the input's {' or '.join(lost)}; they are left out"
            warn(message)
        if keeping.ALL not in keep:
            _warn_of_dropped([name for name in keeping.unused(tree) if name not in kept], format)
        return registry.writer(format)(replace(tree, kept=kept, known_clustering=tree.clustering))


def _warn_of_dropped(names: list[str], format: str) -> None:
    if names:
        shown = ", ".join(map(quoted, names[:8])) + f" and {len(names) - 8} more" * (len(names) > 8)
        message = f"the output leaves out the column{'s' * (len(names) > 1)} {shown}"
        can_hold = "columns" in FORMATS[format].holds
        message += "; --keep '*' writes all" if can_hold else f", as {format} has no place for any"
        warn(message)


def _says_anything(column: Column | None) -> bool:
    return column is not None and (not column.is_text or mpc.count(mpc.map(is_given, column)) > 0)
