import random

import pytest

from treempc.formats.edges.row_layout import _dialect
from treempc.formats.text.fields import split
from treempc.formats.text.grid import split_grid
from treempc.io.source import Source, Span
from treempc.mpc.text import as_text

USUAL = ["1", "22", "123456789012", "0", "-4", "a", "é", "1.5"]
ODD = ["", "-", "007", "+1", '"a b"', "a b", "a#b", "a;b", "a,b", "a\r", " a", "a\t", "\n", "a\f"]


@pytest.mark.parametrize("delimiter", [None, ";", "|", "\t", ","])
def test_the_quick_lexer_finds_what_the_full_one_does_or_declines(delimiter):
    rng, dialect, taken = random.Random(0), _dialect(delimiter), 0
    for _ in range(600):
        mark, width = rng.choice([delimiter or " ", *" \t,"]), rng.choice([1, 2, 2, 3, 3, 4])
        cells = [rng.choice(ODD if rng.random() < 0.1 else USUAL) for _ in range(3 * width)]
        lines = [mark.join(cells[at::3]) for at in range(3)]
        data = ("#\n" + "\n".join(lines) + rng.choice(["\n", "\n", "\n", "", "\nx"])).encode()
        span = Span(Source("text", len(data), content=data), 2, len(data))
        if grid := split_grid(span, dialect, (2, 3)):
            fields, taken = split(span, dialect), taken + 1
            firsts, widths = fields.rows()
            assert set(widths) == {len(grid.columns)} and not fields.dashes().any()
            assert grid.offsets.tolist() == fields.offsets[firsts].tolist()
            for place, column in enumerate(grid.columns):
                assert as_text(column).tolist() == [fields.text(at + place) for at in firsts]
    assert taken > 20
