"""Joining a cluster and waiting for its results. No wait here is without end."""

import asyncio
import logging
import os
import time
from collections.abc import Callable, Sequence
from concurrent import futures as threads
from contextlib import ExitStack, suppress
from typing import Any

from distributed import Client, Future, KilledWorker, wait

from treempc.mpc.dask import own_cluster
from treempc.mpc.dask.addresses import ClusterError, address_of
from treempc.mpc.dask.graph import Graph, Job
from treempc.mpc.dask.workers import Workers

PATIENCE_TO_CONNECT = 5
PATIENCE = 15
"""Seconds to wait for an answer that takes no work."""
_WATCH = 1


class Connection:
    """A client, with whatever had to be started for it. A caller's own client is left open."""

    def __init__(self, scheduler: "str | os.PathLike[str] | Client | None", jobs: int) -> None:
        with ExitStack() as stack:
            if isinstance(scheduler, Client):
                self.client = scheduler
            else:
                _silence(stack)
                address = own_cluster.start(stack, jobs) if scheduler is None else scheduler
                self.client = _connect(stack, address_of(address, PATIENCE_TO_CONNECT))
            if self.client.status != "running":
                raise ClusterError("the Dask client is closed")
            self.address = self.client.scheduler.address
            self._graph = Graph(self.client)
            stack.callback(self._graph.release)
            try:
                self.workers = Workers(self._ask, self.address)
            except TimeoutError as error:
                raise self._lost() from error
            self._stack = stack.pop_all()

    def close(self) -> None:
        self._stack.close()

    def submit(self, function: Callable[..., Any], inputs: Sequence[Job], home: float) -> Job:
        return self._graph.add(function, inputs, self.workers.at(home))

    def gather(self, jobs: Sequence[Job]) -> list[Any]:
        """The results. Of several errors the first in order is raised, as on one machine."""
        self._require_running()
        futures = self._graph.futures(jobs)
        results = self._start(lambda client: _results(client, futures))
        try:
            self._wait(results)
            return results.result()
        except KilledWorker as error:
            message = "workers died again and again on one task; they may need more memory"
            raise ClusterError(message) from error
        except threads.CancelledError as error:
            self._require_running()
            raise ClusterError(f"the scheduler at {self.address} cancelled the run") from error
        except (ImportError, AttributeError) as error:
            if isinstance(error, AttributeError) and "Can't get" not in str(error):
                raise
            raise ClusterError(
                f"a worker cannot import what the run needs: {error}; "
                "install the same code on every worker"
            ) from error
        finally:
            results.cancel()

    def _wait(self, results: threads.Future[Any]) -> None:
        began = time.monotonic()
        try:
            if began - self.workers.refreshed > _WATCH:  # a worker may have joined
                self.workers.refresh()
            while not threads.wait([results], _WATCH).done and not results.cancelled():
                self.workers.refresh()
                self.workers.watch(began)
                self._unpin()
        except TimeoutError as error:
            raise self._lost() from error

    def _unpin(self) -> None:
        """Dask keeps a task that once found no worker for the one it names, which may be gone."""
        name = self._graph.name

        def unpin(dask_scheduler: Any) -> None:  # local, so the scheduler needs no treempc
            keys = (task.key for task in dask_scheduler.unrunnable)
            ours = (key for key in keys if isinstance(key, tuple) and key[:1] == (name,))
            dask_scheduler.transitions(dict.fromkeys(ours, "processing"), name)

        self._ask(lambda client: client.run_on_scheduler(unpin))

    def _ask(self, call: Callable[[Client], Any]) -> Any:
        answer, deadline = self._start(call), time.monotonic() + PATIENCE
        try:
            while not threads.wait([answer], 0.2).done and time.monotonic() < deadline:
                self._require_running()
            return answer.result(0)
        except TimeoutError:
            raise
        except (OSError, AttributeError, threads.CancelledError) as error:
            raise self._lost() from error
        finally:
            answer.cancel()

    def _start(self, call: Callable[[Client], Any]) -> threads.Future[Any]:
        """Make a call in the client's own thread, where its methods do not block."""

        async def awaited() -> Any:
            return await call(self.client)

        self._require_running()
        return asyncio.run_coroutine_threadsafe(awaited(), self.client.loop.asyncio_loop)

    def _require_running(self) -> None:
        if self.client.status != "running":
            raise self._lost()

    def _lost(self) -> ClusterError:
        return ClusterError(f"lost the connection to the scheduler at {self.address}")


async def _results(client: Client, futures: list[Future]) -> Any:
    with client.as_current():
        await wait(futures)
    for future in futures:
        if future.status != "finished":
            await client.gather(future)
    return await client.gather(futures)


class _Client(Client):  # type: ignore[misc]
    def __del__(self) -> None:
        """Dask's would wait for a client that never connected to close, and print a traceback."""


def _connect(stack: ExitStack, address: str) -> Client:
    try:
        client = _Client(address, timeout=PATIENCE_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, ImportError) as error:
        raise ClusterError(f"cannot reach a scheduler at {address}: {_reason(error)}") from error
    stack.callback(_disconnect, client)
    return client


def _reason(error: Exception) -> str:
    """Dask tries until its time is up, and reports only the last try, which may be cut short."""
    if "ssl_context" in str(error):
        return "Dask's configuration has no certificate; set distributed.comm.tls.client.cert"
    if str(error).startswith("Timed out"):
        return f"no answer in {PATIENCE_TO_CONNECT} seconds"
    return str(error.__cause__ or error)


def _disconnect(client: Client) -> None:
    with suppress(OSError):
        client.close(timeout=2)


def _silence(stack: ExitStack) -> None:
    """Dask logs tracebacks for what we report in one line. Some of its loggers have own levels."""
    for name in list(logging.root.manager.loggerDict):
        if name.partition(".")[0] == "distributed":
            logger = logging.getLogger(name)
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
