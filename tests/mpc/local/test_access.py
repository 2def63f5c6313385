"""The routes that `local` takes on large arrays, made to run on small ones by tiny blocks."""

import numpy as np
import pytest

from treempc import mpc
from treempc.mpc.local import Local


@pytest.fixture(params=[1, 3])
def local(request):
    with Local(jobs=request.param, block=16) as backend:
        yield backend


@pytest.mark.parametrize("span", [3, 2**31, 2**62])
def test_order_is_stable(local, span):
    keys = np.random.default_rng(0).integers(-span, span, 1000)
    found = mpc.order(local.distribute(keys)).data
    assert found.tolist() == np.argsort(keys, kind="stable").tolist()


def test_histogram_skips_minus_one(local):
    index = np.random.default_rng(0).integers(-1, 300, 1000)
    found = mpc.histogram(local.distribute(index), 300).data
    assert found.tolist() == np.bincount(index + 1, minlength=301)[1:].tolist()


def test_several_columns_are_fetched_as_records(local):
    rng = np.random.default_rng(0)
    table = rng.random(1000) < 0.5, rng.random(1000), rng.integers(99, size=1000, dtype=np.int16)
    index, missing = rng.integers(-1, 1000, 2000), (True, 7.0, -7)
    index[[0, -1]] = -1
    found = local.collect(mpc.lookup(*local.distribute((table, index)), missing))
    for got, column, spare in zip(found, table, missing, strict=True):
        assert got.dtype == column.dtype
        assert got.tolist() == np.append(column, spare)[index].tolist()
