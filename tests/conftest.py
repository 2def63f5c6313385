import os
from collections import Counter
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

from treempc.mpc import open_backend
from treempc.mpc.local import Local

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure():
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # in subprocesses, more would only spin


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="run every case of the slow tests")
    parser.addoption("--all-on-dask", action="store_true", help="run every backend test on Dask")


def pytest_collection_modifyitems(config, items):
    """By default, only every seventh case of a slow test runs, and only the first on Dask."""
    seen, kept = Counter(), []
    for item in items:
        params = getattr(getattr(item, "callspec", None), "params", {})
        on_dask = params.get("make_backend") == "dask"
        earlier = seen[item.function, on_dask]
        seen[item.function, on_dask] += 1
        if on_dask and not config.getoption("--all-on-dask"):
            if earlier or item.get_closest_marker("many_runs"):
                continue
        elif item.get_closest_marker("slow") and earlier % 7 and not config.getoption("--slow"):
            continue
        kept.append(item)
    # Last, because a cluster takes time from the other tests even while it is idle.
    items[:] = sorted(kept, key=lambda item: "dask" in item.nodeid)


@pytest.fixture(scope="session")
def client():
    """A real cluster of two worker processes, on loopback."""
    from treempc.mpc.dask.connection import Connection

    connection = Connection(None, 2)
    yield connection.client
    connection.close()


@pytest.fixture(params=["local", "simulate", "dask"])
def make_backend(request):
    """Open a backend of each kind, given δ. Tiny partitions put borders everywhere."""
    opened = []

    def make(delta=0.5):
        if request.param == "dask":
            from treempc.mpc.dask import Dask

            opened.append(Dask(delta, None, request.getfixturevalue("client"), least=150))
        elif request.param == "local":
            opened.append(Local(delta, 1, block=37))
        else:
            opened.append(open_backend(request.param, delta))
        return opened[-1]

    yield make
    for backend in opened:
        backend.close()


@pytest.fixture
def backend(make_backend):
    return make_backend()


@pytest.fixture(scope="session")
def data():
    """The folder of public test files, which are not part of the project."""
    if not os.environ.get("TREEMPC_DATA"):
        pytest.skip("set TREEMPC_DATA to the folder of public test files")
    return Path(os.environ["TREEMPC_DATA"]).resolve()


@pytest.fixture
def cli(monkeypatch):
    """Run the command line in this process. A traceback fails the test."""
    from treempc.cli import main

    monkeypatch.setenv("TREEMPC_TRACEBACK", "1")

    def run(*args, input=None):
        return CliRunner().invoke(main, list(map(str, args)), input, catch_exceptions=False)

    return run
