"""Who the workers are, and whether waiting for them is still of any use."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import treempc
from treempc.mpc.allocator import keep_freed_blocks, release_freed_blocks
from treempc.mpc.dask.addresses import ClusterError

PATIENCE_FOR_WORKERS = 30
"""Seconds for the first worker to join, or for one to come back when all were lost."""
PATIENCE_FOR_MEMORY = 120
PATIENCE_FOR_PROGRESS = 360  # after 300, Dask drops a silent worker and redoes its work

Ask = Callable[[Callable[[Any], Any]], Any]
"""Makes one call on the client, and raises `TimeoutError` if it is not answered soon."""


class Workers:
    """As of the last `refresh`."""

    def __init__(self, ask: Ask, scheduler: str) -> None:
        self._ask, self._scheduler = ask, scheduler
        self._found: dict[str, Any] = {}
        self._sent_before: dict[str, int] = {}
        """For each worker whose version has been checked."""
        self._paused_since: dict[str, float] = {}
        self.addresses: list[str] = []
        self.refresh()
        if silent := sorted(self._found.keys() - self._sent_before.keys()):
            raise ClusterError(f"the worker at {silent[0]} does not answer")

    def at(self, home: float) -> str:
        """`home` is from 0 up to 1."""
        return self.addresses[int(home * len(self.addresses))]

    def bytes_sent(self) -> int:
        """What the present workers have sent to each other and to clients since we met them."""
        sent = self._run(lambda dask_worker: dask_worker.transfer_outgoing_bytes_total)
        return sum(now - self._sent_before.get(name, 0) for name, now in sent.items())

    def refresh(self) -> None:
        deadline, before = time.monotonic() + PATIENCE_FOR_WORKERS, self._found
        while not (found := self._ask(lambda c: c.scheduler.identity(n_workers=-1))["workers"]):
            if time.monotonic() > deadline:
                raise ClusterError(
                    f"the scheduler at {self._scheduler} has no workers, "
                    f"and none has joined in {PATIENCE_FOR_WORKERS} seconds"
                )
            time.sleep(0.1)
        self._found, self.addresses = found, sorted(found)
        self.threads = sum(worker["nthreads"] for worker in found.values())
        self.memory = min((w["memory_limit"] or 2**62) // w["nthreads"] for w in found.values())
        if new := found.keys() - self._sent_before.keys():
            self._greet(list(new))
        self.refreshed = time.monotonic()
        if any(_has_worked(before.get(name), now) for name, now in found.items()):
            self._worked = self.refreshed

    def watch(self, waiting_since: float) -> None:
        """Raise if the workers are stuck. Dask itself would wait for ever."""
        now = time.monotonic()
        paused = [name for name, worker in self._found.items() if worker["status"] == "paused"]
        self._paused_since = {name: self._paused_since.get(name, now) for name in paused}
        for name, since in self._paused_since.items():
            if now - max(since, waiting_since) > PATIENCE_FOR_MEMORY:
                raise ClusterError(f"the worker at {name} is out of memory, even with spilling")
        if paused:
            self._run(release_freed_blocks, workers=paused)
        if now - max(self._worked, waiting_since) > PATIENCE_FOR_PROGRESS:
            raise ClusterError(
                f"no worker has done anything for {PATIENCE_FOR_PROGRESS} seconds; "
                "one may be frozen, or they may be unable to reach each other"
            )

    def _greet(self, workers: list[str]) -> None:
        largest = min(self.memory // 256, 16 << 20)
        allocator = keep_freed_blocks.__module__

        def greet(dask_worker: Any) -> tuple[str, int]:  # local, so it runs without treempc too
            from importlib import import_module

            try:
                version = f"treempc {import_module('treempc').__version__}"
            except ImportError:
                version = "no treempc"
            with suppress(ImportError):
                import_module(allocator).keep_freed_blocks(largest)
            return version, dask_worker.transfer_outgoing_bytes_total

        ours = f"treempc {treempc.__version__}"
        for worker, (theirs, sent) in self._run(greet, workers=workers).items():
            if theirs != ours:
                raise ClusterError(f"the worker at {worker} has {theirs}, but this is {ours}")
            self._sent_before[worker] = sent

    def _run(self, function: Callable[..., Any], workers: list[str] | None = None) -> Any:
        """The answers by worker. One that has just died gives none."""
        try:
            return self._ask(lambda c: c.run(function, workers=workers, on_error="ignore"))
        except TimeoutError:
            return {}


def _has_worked(before: dict[str, Any] | None, now: dict[str, Any]) -> bool:
    """Whether a worker is new, or reports a running task or a change in what it holds."""
    if before is None:
        return True
    old, new = (worker["metrics"].get("task_counts", {}) for worker in (before, now))
    is_busy = new.get("executing") or old.get("memory") != new.get("memory")
    return bool(is_busy and now["last_seen"] > before["last_seen"])
