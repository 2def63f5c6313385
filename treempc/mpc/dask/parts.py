"""How a column is held: as results on the workers, or as a recipe that no task has needed yet.

Elementwise arithmetic only extends the recipe, so it is fused into the task that next reads it. So
is any step on a table of one partition, where a task's overhead would exceed its work. A table of
a few thousand rows is not worth a task at all: the client keeps it, and is its machine.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from treempc.mpc import rows
from treempc.mpc.column import Column, Table
from treempc.mpc.dask.graph import Job
from treempc.mpc.rows import Rows
from treempc.mpc.text import Text


class Part(NamedTuple):
    """Rows that a task can have: `build(*results of inputs)`. It is cheapest to ask at `home`."""

    build: Callable[..., Any]
    inputs: tuple[Job, ...]
    home: float
    steps: int = 0
    """How many functions `build` calls."""
    is_tiny: bool = False
    """Whether the client can build it, and should."""

    @classmethod
    def of(cls, job: Job, home: float) -> "Part":
        return cls(_itself, (job,), home)

    @classmethod
    def held(cls, result: Any, home: float) -> "Part":
        """A result that the client has. It travels inside any task that needs it."""
        return cls(partial(_itself, result), (), home, is_tiny=True)

    @classmethod
    def joint(cls, function: Callable[..., Any], parts: Sequence["Part"], home: float) -> "Part":
        """`function` of several parts. Nothing runs yet."""
        inputs = tuple({id(job): job for part in parts for job in part.inputs}.values())
        places = {id(job): at for at, job in enumerate(inputs)}
        builds = [(part.build, [places[id(job)] for job in part.inputs]) for part in parts]
        steps = 1 + sum(part.steps for part in parts)
        is_tiny = all(part.is_tiny for part in parts)
        return cls(partial(_call, function, builds), inputs, home, steps, is_tiny)

    def then(self, function: Callable[[Any], Any]) -> "Part":
        return Part.joint(function, [self], self.home)

    @property
    def is_result(self) -> bool:
        return self.build is _itself or (self.is_tiny and not self.steps)

    def for_workers(self) -> "Part":
        return self._replace(is_tiny=False)


@dataclass(frozen=True, eq=False)
class Stored:
    """One of the arrays in each of some parts."""

    parts: list[Part]
    leaf: int
    steps = 0


@dataclass(frozen=True, eq=False)
class Generated:
    make: Callable[[int, int], Rows]
    leaf: int
    steps = 0


@dataclass(frozen=True, eq=False)
class Derived:
    function: Callable[..., Rows]
    inputs: tuple[Any, ...]
    steps: int


def partition(table: Table, index: int, span: tuple[int, int], home: float) -> Part:
    """One partition of a table. What its columns have in common is computed once."""
    sources: dict[int, tuple[int, Part]] = {}
    steps: list[tuple[Callable[..., Any], list[int] | int]] = []
    done: dict[int, int] = {}

    def plan(data: Stored | Generated | Derived) -> int:
        if id(data) not in done:
            if isinstance(data, Stored):
                part = data.parts[index]
                at, _ = sources.setdefault(id(part), (len(sources), part))
                steps.append((partial(_leaf, data.leaf), at))
            elif isinstance(data, Generated):
                steps.append((partial(_generate, data.make, span, data.leaf), []))
            else:
                steps.append((data.function, [plan(each) for each in data.inputs]))
            done[id(data)] = len(steps) - 1
        return done[id(data)]

    outputs = rows.each(lambda column: plan(column.data), table)
    return Part.joint(
        partial(_follow, steps, outputs), [part for _, part in sources.values()], home
    )


def no_rows(table: Table) -> Rows:
    """Empty arrays of the table's types."""

    def empty(column: Column) -> Any:
        return Text.of([]) if column.is_text else np.empty((0, *column.shape[1:]), column.dtype)

    return rows.each(empty, table)


def _follow(steps: list[tuple[Callable[..., Any], Any]], outputs: Rows, *results: Rows) -> Rows:
    values: list[Any] = []
    for function, needs in steps:
        arguments = [results[needs]] if isinstance(needs, int) else [values[at] for at in needs]
        values.append(function(*arguments))
    return rows.each(values.__getitem__, outputs)


def _call(function: Callable[..., Any], builds: list[tuple[Any, list[int]]], *results: Any) -> Any:
    return function(*(build(*(results[at] for at in places)) for build, places in builds))


def _itself(result: Any) -> Any:
    return result


def _leaf(leaf: int, result: Rows) -> Any:
    return rows.leaves(result)[leaf]


def _generate(make: Callable[[int, int], Rows], span: tuple[int, int], leaf: int) -> Any:
    return _leaf(leaf, make(*span))
