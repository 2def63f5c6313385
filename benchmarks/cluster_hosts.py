"""A scheduler and two single-thread workers, on loopback or in network namespaces of their own.

As a program, it waits for the workers of a scheduler file and prints their figures as JSON.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

ROLES = ("client", "scheduler", "worker1", "worker2")


class Host(NamedTuple):
    address: str
    enter: tuple[str, ...] = ()
    """What to put before a command, to run it there."""


class NoNamespacesError(Exception):
    """This machine does not let us make a network namespace."""


@contextmanager
def loopback() -> Iterator[dict[str, Host]]:
    yield dict.fromkeys(ROLES, Host("127.0.0.1"))


@contextmanager
def namespaces() -> Iterator[dict[str, Host]]:
    """A namespace for each role, joined by a bridge in a fifth. No link or route leads out."""
    with ExitStack() as stack:

        def add(role: str) -> str:
            _ip(f"netns add {(name := f'treempc-{os.getpid()}-{role}')}")
            stack.callback(_ip, f"netns delete {name}")
            return name

        switch, hosts = add("switch"), {}
        _ip(f"-n {switch} link add bridge0 up type bridge")
        for number, role in enumerate(ROLES, 1):
            name, address = add(role), f"192.0.2.{number}"  # a range that is never routed
            _ip(f"-n {switch} link add {role} type veth peer name eth0 netns {name}")
            _ip(f"-n {switch} link set {role} master bridge0 up")
            _ip(f"-n {name} address add {address}/24 dev eth0")
            _ip(f"-n {name} link set eth0 up")
            _ip(f"-n {name} link set lo up")
            hosts[role] = Host(address, ("ip", "netns", "exec", name))
        yield hosts


def _ip(arguments: str) -> None:
    try:
        done = subprocess.run(["ip", *arguments.split()], capture_output=True, text=True)
    except OSError as error:
        raise NoNamespacesError(f"cannot run ip: {error.strerror}") from error
    if done.returncode:
        raise NoNamespacesError(f"ip {arguments}: {done.stderr.strip()}")


@contextmanager
def cluster(hosts: dict[str, Host], folder: Path, memory: float) -> Iterator[Path]:
    """The scheduler file of a cluster whose workers have arrived."""
    file = folder / "scheduler.json"
    file.unlink(missing_ok=True)
    with ExitStack() as stack:

        def start(host: Host, *arguments: object) -> None:
            where = "--host", host.address, "--dashboard-address", f"{host.address}:0"
            command = *host.enter, sys.executable, "-m", "dask", *arguments, *where
            command = *command, "--no-dashboard", "--scheduler-file", file
            process = subprocess.Popen(list(map(str, command)), stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.terminate)

        start(hosts["scheduler"], "scheduler", "--port", 0)
        for role in ROLES[2:]:
            limits = "--nthreads", 1, "--memory-limit", int(memory)
            start(hosts[role], "worker", *limits, "--local-directory", folder)
        worker_figures(hosts, file)
        yield file


def worker_figures(hosts: dict[str, Host], file: Path) -> list[float]:
    """The workers' peak memory, and what they spilled, both in bytes and added up."""
    command = [*hosts["client"].enter, sys.executable, __file__, str(file)]
    return json.loads(subprocess.check_output(command, timeout=120))


if __name__ == "__main__":
    from distributed import Client

    def figures(dask_worker):
        import resource

        spilled = dask_worker.data.cumulative_metrics.get(("disk-write", "bytes"), 0)
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024, spilled

    with Client(scheduler_file=sys.argv[1], timeout=30) as client:
        client.wait_for_workers(2, timeout=60)
        print(json.dumps(list(map(sum, zip(*client.run(figures).values(), strict=True)))))
