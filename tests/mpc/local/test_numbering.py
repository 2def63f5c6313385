import numpy as np
import pytest

from treempc import mpc
from treempc.mpc import Text
from treempc.mpc.local import Local, numbering


@pytest.mark.parametrize("collide", [False, True])
def test_text_is_numbered_exactly_whatever_the_hashes(monkeypatch, collide):
    if collide:
        monkeypatch.setattr(
            numbering._Words, "hashes", lambda self, b: self.starts[b].astype("u8") * 0
        )
    rng = np.random.default_rng(0)
    stems = ["", "\0", "a" * 7, "a" * 8, "é" * 8, "b" * 63, "b" * 64, "b" * 200]
    keys = [stems[i] + ["", "\0", "x", "xy"][j] for i, j in rng.integers(0, (8, 4), (500, 2))]
    seen, local = {}, Local(block=37)
    ids, firsts = local.collect(mpc.number(local.distribute(Text.of(["-", *keys])[1:])))
    assert ids.tolist() == [seen.setdefault(key, len(seen)) for key in keys]
    assert firsts.tolist() == [keys.index(key) for key in seen]


@pytest.mark.parametrize("collide", [False, True])
@pytest.mark.parametrize("distinct", [0, 399, 400, 800])
@pytest.mark.parametrize(("low", "step"), [(-300, 1), (5, 1000), (-(2**63), 2**54)])
def test_integers_are_numbered_by_table_or_by_hash(monkeypatch, collide, distinct, low, step):
    if collide:
        monkeypatch.setattr(numbering, "_mixed", lambda word: word * 0)
    rng = np.random.default_rng(0)
    drawn = [*rng.permutation(1000)[:distinct], *rng.integers(1000, size=800 - distinct)]
    keys, seen = [low + step * int(key) for key in drawn], {}
    with Local(jobs=3, block=7) as local:
        ids, firsts = local.collect(mpc.number(local.distribute(np.array(keys))))
    assert ids.tolist() == [seen.setdefault(key, len(seen)) for key in keys]
    assert firsts.tolist() == [keys.index(key) for key in seen]
