"""The named tasks: a module or folder for each task or family, and a line each in `FAMILIES`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from treempc.errors import UsageError, quoted

if TYPE_CHECKING:  # `treempc --help` and `treempc tasks` come here, and need none of these
    from treempc.options import Option
    from treempc.tasks.result import Result
    from treempc.tasks.task import Task
    from treempc.tree import Tree


class Entry(NamedTuple):
    home: str
    """The module here that defines the task, under its name with `_` for `-`."""
    summary: str


FAMILIES = {
    "Sums and extremes": {
        "subtree-sum": Entry("sums", "the sum of the values in each subtree"),
        "subtree-min": Entry("sums", "the least value in each subtree"),
        "subtree-max": Entry("sums", "the greatest value in each subtree"),
        "subtree-size": Entry("sums", "the number of nodes in each subtree"),
        "depth": Entry("sums", "each node's distance from its root"),
        "path-sum": Entry("sums", "the sum of the values from the root down to each node"),
        "median": Entry("median.task", "the lower median of the children, from the leaves up"),
        "subtree-mean": Entry("shares", "the mean of the values in each subtree"),
        "own-value": Entry("shares", "each value less the children's; undoes subtree-sum"),
        "path-product": Entry("products", "the product of the values from the root down"),
        "leaves": Entry("structure", "the number of leaves in each subtree"),
        "height": Entry("structure", "the number of edges down to the deepest leaf"),
    },
    "Ancestors and distances": {
        "root": Entry("ancestors", "each node's root"),
        "ancestor": Entry("ancestors", "the nearest ancestor that meets --where"),
        "inherit": Entry("ancestors", "each node's value, or else its nearest ancestor's"),
        "lineage": Entry("lineage.task", "the labels from the root down to each node"),
        "xpath": Entry("lineage.task", "the XPath of each element of an XML document"),
        "nested-set": Entry("structure", "left and right numbers that enclose each subtree"),
        "nearest": Entry("nearest", "the closest node that meets --where, in any direction"),
        "lca": Entry("lca.task", "the lowest common ancestor and the distance of --pairs"),
    },
    "Choosing nodes and edges": {
        "maxis": Entry("independent", "a maximum-weight independent set"),
        "vertex-cover": Entry("covers", "a minimum-weight vertex cover"),
        "dominating-set": Entry("covers", "a minimum-weight dominating set"),
        "maximal-is": Entry("independent", "an independent set that no node can join"),
        "matching": Entry("matchings", "a maximum-weight matching"),
        "count-matchings": Entry("matchings", "the number of matchings, modulo --mod"),
        "longest-path": Entry("longest_path", "a longest path, by the edges' values"),
    },
    "Colourings and labellings": {
        "vertex-coloring": Entry("colorings", "the fewest colours for the nodes"),
        "edge-coloring": Entry("colorings", "the fewest colours for the edges"),
        "sum-coloring": Entry("colorings", "colours for the nodes with the least sum"),
        "lcl": Entry("lcl.task", "a labelling that obeys --rules"),
    },
    "Formulas and models": {
        "evaluate": Entry("evaluate.task", "the value of an expression"),
        "maxsat": Entry("maxsat", "the best assignment for a DIMACS formula"),
        "marginals": Entry("marginals.task", "the marginals of a UAI model"),
        "gaussian": Entry("gaussian.task", "each node's posterior in a linear Gaussian model"),
    },
    "Traits on a phylogeny": {
        "parsimony": Entry("traits.parsimony", "ancestral states with the fewest changes"),
        "ancestral": Entry("traits.ancestral", "ancestral states by maximum likelihood"),
        "brownian": Entry("traits.brownian", "ancestral values of a measured trait"),
        "clades": Entry("traits.clades", "the largest subtrees whose leaves lie close together"),
    },
    "XML": {"xml-validate": Entry("", "check XML files; the same as `treempc check`")},
}
TASKS = {name: entry for family in FAMILIES.values() for name, entry in family.items()}
ON_TREES = tuple(name for name, entry in TASKS.items() if entry.home)
"""The tasks that `solve` runs."""


def definition(name: str) -> Task:
    if name not in ON_TREES:
        raise UsageError(f"unknown task {quoted(name)}; choose from {', '.join(ON_TREES)}")
    return getattr(import_module(f"{__name__}.{TASKS[name].home}"), name.replace("-", "_"))


def declared_options() -> Iterator[Option[Any]]:
    """What the tasks declare, some more than once. Each task is imported as it is reached."""
    for name in ON_TREES:
        yield from definition(name).options


def takers(option: str) -> list[str]:
    return [name for name in ON_TREES if option in (own.name for own in definition(name).options)]


def check_options(names: Sequence[str], given: Mapping[str, Any]) -> None:
    """Refuse the options unless each task has those that it needs, and each is some task's."""
    from treempc.options import named

    for name in names:
        for option in definition(name).needs:
            if option.name not in given:
                raise UsageError(f"{name} needs {option.flag}")
    for other in given.keys() - {own.name for name in names for own in definition(name).options}:
        flag = named(other, declared_options()).flag
        *first, last = takers(other)
        listed = f"{', '.join(first)} and {last}" if first else last
        raise UsageError(f"{flag} applies to {listed}, not {','.join(names)}")


def solve(name: str, tree: Tree, **given: Any) -> Result:
    """Run one task, as `several.solve` does for its callers. An option of `None` is left out."""
    given = {option: value for option, value in given.items() if value is not None}
    check_options([name], given)
    with tree.backend.phase("solve"):
        return definition(name)(tree, **given)
