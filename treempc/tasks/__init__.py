"""Private. The named tasks: a file per family, and a line each in `TASKS`."""

from __future__ import annotations

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from treempc.errors import UsageError

if TYPE_CHECKING:
    from treempc.tasks.result import Result
    from treempc.tree import Tree


class Task(NamedTuple):
    function: str
    """`module.function` in this package. It is imported when the task runs."""
    summary: str
    needs: tuple[str, ...] = ()
    """The options that it must be given, which are its keyword arguments."""
    takes: tuple[str, ...] = ()
    """Those that it may be given."""
    prefers: str | None = None
    """The format that its input is likely to be in."""


TASKS = {
    "subtree-sum": Task("sums.subtree_sum", "the sum of the values in each subtree"),
    "subtree-min": Task("sums.subtree_min", "the least value in each subtree"),
    "subtree-max": Task("sums.subtree_max", "the greatest value in each subtree"),
    "subtree-size": Task("sums.subtree_size", "the number of nodes in each subtree"),
    "depth": Task("sums.depth", "each node's distance from its root"),
    "path-sum": Task("sums.path_sum", "the sum of the values from the root down to each node"),
    "maxis": Task("independent.maxis", "a maximum-weight independent set"),
    "vertex-cover": Task("covers.vertex_cover", "a minimum-weight vertex cover"),
    "dominating-set": Task("covers.dominating_set", "a minimum-weight dominating set"),
    "maximal-is": Task("independent.maximal_is", "an independent set that no node can join"),
    "matching": Task("matchings.matching", "a maximum-weight matching"),
    "count-matchings": Task(
        "matchings.count_matchings", "the number of matchings, modulo --mod", needs=("mod",)
    ),
    "longest-path": Task("longest_path.longest_path", "a longest path, by the edges' values"),
    "vertex-coloring": Task("colorings.vertex_coloring", "the fewest colours for the nodes"),
    "edge-coloring": Task("colorings.edge_coloring", "the fewest colours for the edges"),
    "sum-coloring": Task("colorings.sum_coloring", "colours for the nodes with the least sum"),
    "median": Task("median.task.median", "the lower median of the children, from the leaves up"),
    "lcl": Task(
        "lcl.task.lcl", "a labelling that obeys --rules", needs=("rules",), takes=("inputs",)
    ),
    "evaluate": Task(
        "evaluate.task.evaluate", "the value of an expression", takes=("mod",), prefers="infix"
    ),
    "maxsat": Task("maxsat.maxsat", "the best assignment for a DIMACS formula", prefers="wcnf"),
    "marginals": Task(
        "marginals.task.marginals",
        "the marginals of a UAI model",
        takes=("evidence",),
        prefers="uai",
    ),
    "gaussian": Task("gaussian.task.gaussian", "each node's posterior in a linear Gaussian model"),
    "xml-validate": Task("", "check XML files; the same as `treempc check`"),
}
ON_TREES = tuple(name for name, task in TASKS.items() if task.function)
"""The tasks that `solve` runs."""
OPTIONS = ("mod", "rules", "evidence")


def checked_options(name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that are not `None`, if they are the right ones for the task."""
    task, given = TASKS[name], {key: value for key, value in options.items() if value is not None}
    for option in task.needs:
        if option not in given:
            raise UsageError(f"{name} needs --{option}")
    for option in given.keys() - {*task.needs, *task.takes}:
        takers = [taker for taker, its in TASKS.items() if option in its.needs + its.takes]
        raise UsageError(f"--{option} applies to {' and '.join(takers) or 'no task'}, not {name}")
    return given


def solve(name: str, tree: Tree, **options: Any) -> Result:
    from treempc.problems.exact import TooLargeError

    options = checked_options(name, options)
    module, _, function = TASKS[name].function.rpartition(".")
    with tree.backend.phase("solve"):
        try:
            return getattr(import_module(f"{__name__}.{module}"), function)(tree, **options)
        except TooLargeError as error:
            raise tree.error(error.message) from None
