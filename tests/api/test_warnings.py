from io import BytesIO

import pytest

from treempc import InputWarning, read


@pytest.mark.parametrize(
    "call",
    [
        lambda: read(BytesIO(b"id,parent,cost\na,,1\nb,a,2\n")).solve("subtree-sum"),
        lambda: read(BytesIO(b"(a:1,b:2)c;")).convert("parens"),
        lambda: read(BytesIO(b"(a,b)c;")).join({"name": ["a", "z"], "size": [1, 2]}),
    ],
)
def test_a_warning_points_at_the_callers_line(call):
    with pytest.warns(InputWarning) as caught:
        call()
    places = [(each.filename, each.lineno) for each in caught]
    assert places == [(__file__, call.__code__.co_firstlineno)]
