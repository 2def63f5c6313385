"""Tasks wait here until a result is needed, and then go to the scheduler as one graph.

A graph costs the scheduler far less than as many single tasks. It names only functions of Python's
own library, and holds ours as bytes, so the scheduler needs no treempc and unpacks nothing.
"""

import operator
import pickle
import warnings
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any
from uuid import uuid4
from weakref import WeakSet, ref

import dask
from dask.task_spec import Task, TaskRef
from distributed import Client, Future
from distributed.protocol.pickle import dumps

from treempc.mpc.dask.addresses import ClusterError


class Job:
    """A task's result. The cluster keeps that for as long as this object lives."""

    def __init__(self, node: "_Node") -> None:
        self.node = node


class _Node:
    """Apart from its `Job`, so that a result which only other tasks need is not kept."""

    def __init__(self, key: tuple[str, int, str]) -> None:
        self.key = key
        self.future: Future | None = None


class Graph:
    def __init__(self, client: Client) -> None:
        self.name = f"treempc-{uuid4().hex}"
        self._client, self._numbers = client, count()
        self._waiting: list[tuple[_Node, ref[Job], Callable[..., Any], list[_Node]]] = []
        self._futures: WeakSet[Future] = WeakSet()

    def add(self, function: Callable[..., Any], inputs: Sequence[Job], worker: str) -> Job:
        """If that worker is gone, any other will do."""
        job = Job(_Node((self.name, next(self._numbers), worker)))
        self._waiting.append((job.node, ref(job), function, [each.node for each in inputs]))
        return job

    def futures(self, jobs: Sequence[Job]) -> list[Future]:
        """Start every waiting task that can still be asked for, with those that it needs."""
        waiting, self._waiting = self._waiting, []
        wanted = [node for node, job, _, _ in waiting if job() is not None]
        needed, tasks = set(wanted), {}
        for node, _, function, inputs in reversed(waiting):
            if node in needed:
                needed.update(inputs)
                unpacked = Task(None, pickle.loads, packed(function))
                references = (TaskRef(each.key) for each in inputs)
                tasks[node.key] = Task(node.key, operator.call, unpacked, *references)
        if tasks:
            for node, future in zip(wanted, self._submit(tasks, wanted), strict=True):
                node.future = future
                self._futures.add(future)
        return [job.node.future for job in jobs]

    def release(self) -> None:
        """A traceback may keep columns alive long after their run."""
        self._waiting = []
        for future in list(self._futures):
            future.release()

    def _submit(self, tasks: dict[Any, Task], wanted: list[_Node]) -> list[Future]:
        homes = dask.annotate(workers=operator.itemgetter(2), allow_other_workers=True)
        with homes, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # arrays that a caller gave
            return self._client.get(tasks, [node.key for node in wanted], sync=False)


def packed(function: Callable[..., Any]) -> bytes:
    try:
        return dumps(function)
    except (pickle.PicklingError, TypeError) as error:
        raise ClusterError(f"cannot send a function to the workers: {error}") from error
