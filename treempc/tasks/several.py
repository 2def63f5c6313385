"""Several tasks and several values on one clustering, with their columns side by side."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from treempc import tasks
from treempc.errors import UsageError
from treempc.tasks.result import Result
from treempc.tree import Tree


class Run(NamedTuple):
    task: str
    of: str | None
    """The values' name, if there are several and the task uses values."""
    result: Result

    def summary(self, tree: Tree) -> dict[str, Any]:
        rows = self.result.names(tree)[0]
        of = {} if self.of is None else {"of": self.of}
        return {"task": self.task, **of, "nodes": len(rows), "value": self.result.value}


def check(names: Sequence[str], given: Mapping[str, Any]) -> None:
    """Refuse a call that is wrong whatever the input."""
    if not names:
        raise UsageError("no task is named")
    tasks.check_options(names, given)
    for name in names:
        if names.count(name) > 1:
            raise UsageError(f"the task {name} is named twice")
        if len(names) > 1 and tasks.definition(name).alone:
            raise UsageError(f"{name} has rows of its own, so it cannot run with other tasks")


def solve(names: Sequence[str], tree: Tree, **given: Any) -> list[Run]:
    """Run tasks, for the command line and for Python alike."""
    check(names, given)
    return list(_runs(names, tree, given))


def side_by_side(runs: Sequence[Run], tree: Tree) -> Result:
    """One result with the columns of all. Its value is the list of their summaries."""
    if len(runs) == 1 and not tree.valued:
        return runs[0].result
    joint = replace(runs[0].result, columns={}, missing={}, places={})
    for run in runs:
        for old, new in _column_names(run).items():
            joint.columns[new] = run.result.columns[old]
            if old in run.result.missing:
                joint.missing[new] = run.result.missing[old]
            joint.places[new] = run.result.places.get(old, 0)
    return replace(joint, value=[run.summary(tree) for run in runs])


def _runs(names: Sequence[str], tree: Tree, given: Mapping[str, Any]) -> Iterator[Run]:
    for name in names:
        task = tasks.definition(name)
        own = {option.name: given.get(option.name) for option in task.options}
        if not task.uses_values or not tree.valued:
            yield Run(name, None, tasks.solve(name, tree, **own))
            continue
        for of, valued in tree.valued.items():
            valued = replace(valued, columns=tree.columns, labels=tree.labels, match=tree.match)
            valued = replace(valued, known_clustering=tree.clustering)
            yield Run(name, of, tasks.solve(name, valued, **own))


def _column_names(run: Run) -> dict[str, str]:
    stem, columns = run.task.replace("-", "_"), run.result.columns
    labels = {f"{name}_label" for name in columns} & columns.keys()
    several, ending = len(columns) - len(labels) > 1, "" if run.of is None else f"_{run.of}"
    return {
        name: (name if name in (stem, *labels) else f"{stem}_{name}" if several else stem) + ending
        for name in columns
    } | {name: name for name in run.result.keys}
