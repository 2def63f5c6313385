import random
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from treempc.errors import InputError, InputWarning
from treempc.formats.text import pieces
from treempc.formats.text.fields import ENTRIES, ROWS, split
from treempc.io.source import Source, Span
from treempc.mpc import Text
from treempc.mpc.local import Local
from treempc.tree.cells import decimals


def lex(text, dialect):
    found = []
    for span in pieces.cut(Source.of_bytes(text.encode(), "x"), Local(jobs=1), dialect):
        fields = split(span, dialect)
        for at, begins in enumerate(fields.begins_row):
            found += [[]] if begins else []
            found[-1].append(fields.text(at))
    return found


@pytest.mark.parametrize("dialect", [ROWS, ENTRIES])
def test_fields_do_not_depend_on_pieces(dialect, monkeypatch):
    rng = random.Random(1)
    for _ in range(150):
        monkeypatch.setattr("treempc.io.source.PIECE_BYTES", rng.choice([1, 3, 10, 1000]))
        table = [
            ["".join(rng.choices('aé1 ,#"\n\r', k=rng.randrange(4))) for _ in range(width)]
            for width in rng.choices([1, 2, 3], k=4)
        ]
        text = ""
        for row in table:
            cells = [c if c.isalnum() else '"' + c.replace('"', '""') + '"' for c in row]
            text += rng.choice(["", " "]) + rng.choice([" ", "\t", ",", " , "]).join(cells)
            text += rng.choice(["", " ", ",,", ' # 5" #']) + rng.choice(
                ["\n", "\r\n", "\r", "\n\n"]
            )
        assert lex(text, dialect) == table


@given(st.lists(st.from_regex(r"[+-]?[0-9]{1,21}|[0-9/:é+-]{1,20}", fullmatch=True), min_size=1))
def test_integers(words):
    source = Source.of_bytes(" ".join(words).encode(), "x")
    found = split(Span(source, 0, source.size), ROWS).integers()
    for word, value, valid, canonical in zip(words, *found, strict=True):
        assert valid == bool(re.fullmatch("[+-]?[0-9]{1,19}", word) and abs(int(word)) < 2**63)
        assert not valid or value == int(word)
        assert canonical == (valid and word == str(int(word)))


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False)))
def test_fractions_are_exact(numbers):
    kind, _, floats = decimals.parse_numbers(Text.of(map(repr, numbers)))
    assert floats.tolist() == numbers
    assert np.all(kind == decimals.FRACTION)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_encodings(read, parent_of, encoding, newline):
    tree = read(f"Zoë €€€{newline}木 Zoë".encode(encoding))
    assert parent_of(tree) == [("Zoë", "€€€"), ("木", "Zoë"), ("€€€", None)]


def test_marks_of_joined_files(read, parent_of):
    assert parent_of(read("\ufeffa b\n\ufeffb c\n")) == [("a", "b"), ("b", "c"), ("c", None)]


def test_windows_1252(read, parent_of):
    with pytest.warns(InputWarning, match="Windows-1252"):
        assert parent_of(read("Zoë €".encode("cp1252"))) == [("Zoë", "€"), ("€", None)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a b\n\x00\x01\x02", "input:2: this is binary"),
        (b"\x89PNG\x02\x03 b", "binary"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"\xff\xfea\x00b", "UTF-16"),
        ("é a\n".encode() + "b é\n".encode("cp1252"), "input:2: this line is not UTF-8"),
    ],
)
def test_junk(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
