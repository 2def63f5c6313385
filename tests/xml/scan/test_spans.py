import random

import numpy as np
import pytest

from treempc.xml.scan import spans


@pytest.mark.parametrize("different", [1, 30, 3000])
def test_equal_spans_and_no_others_get_one_number(different):
    """With many different ones, some share a slot of the hash table."""
    rng = random.Random(different)
    words = [bytes(rng.choices(b"ab\0", k=rng.randrange(20))) for _ in range(different)]
    texts = rng.choices(words, k=5000)
    borders = np.cumsum([0, *map(len, texts)])
    code, contents = spans.intern(b"".join(texts), borders[:-1], borders[1:])
    assert [contents[each] for each in code] == texts
    assert len(contents) == len(set(texts))
