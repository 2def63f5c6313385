"""Workbooks, against what openpyxl reads from them."""

import datetime
import io
import random
import zipfile
from contextlib import suppress

import openpyxl
import pytest

from treempc import tasks
from treempc.errors import InputError, InputWarning, UsageError
from treempc.formats import ReadOptions, read_tree
from treempc.io.source import Source
from treempc.mpc.local import Local

ROWS = [["id", "parent", "value"], ["a", None, 1], ["b", "a", 2]]
NOTES = [
    None, 'say "hi"', "two\nlines", "a\tb", "é😀", "007", "'=1", 12, -0.25, 1e-7, 10**15, True,
    datetime.date(2024, 2, 29), datetime.datetime(2024, 2, 29, 13, 5),
]  # fmt: skip


def workbook(top=1, left=1, merged=(), hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for y, row in enumerate(rows, top):
            for x, cell in enumerate(row, left):
                sheet.cell(y, x, cell)
        for cells in merged:
            sheet.merge_cells(cells)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def listed(column):
    return [str(cell) for cell in column.backend.collect(column).tolist()]


def spelt(cell):
    if isinstance(cell, bool):
        return str(cell).upper()
    return "" if cell is None else str(cell).removesuffix(" 00:00:00")


@pytest.mark.parametrize("seed", range(6))
def test_random_workbooks_read_as_in_openpyxl(read, parent_of, seed):
    chance, name = random.Random(seed), (int if seed % 2 else "n {}".format)
    rows = [
        [name(v), name(chance.randrange(v)) if v else None, v / 8, chance.choice(NOTES)]
        for v in range(40)
    ]
    chance.shuffle(rows)
    rows.insert(7, [])
    above = [["Staff, by parent"], []] * (seed % 3 == 0) + [["ID", "Parent ID", "value", "note"]]
    content = workbook(1 + seed % 4, 1 + seed // 2, first=ROWS, staff=above + rows)
    sheet = openpyxl.load_workbook(io.BytesIO(content))["staff"]
    cells = sheet.iter_rows(sheet.min_row + len(above), min_col=sheet.min_column, values_only=True)
    ids, parents, values, notes = zip(*(row for row in cells if row[0] is not None), strict=True)
    tree = read(content, "book.xlsx" if seed % 2 else "<stdin>", sheet="Staff")
    assert parent_of(tree) == [
        (str(i), spelt(p) or None) for i, p in zip(ids, parents, strict=True)
    ]
    assert [*map(float, listed(tree.values))] == [*values]
    assert listed(tree.columns["note"]) == [*map(spelt, notes)]


@pytest.mark.parametrize("cell", ["#REF!", "=C2*2"])
def test_a_cell_without_a_result_is_named(read, cell):
    with pytest.warns(InputWarning, match=":5: 'value' holds an error, or a formula"):
        tree = read(workbook(2, 3, data=[*ROWS, ["c", "a", cell]]))
    assert listed(tree.values) == ["1", "2", ""]


def test_a_merged_name_is_in_every_row_and_a_merged_amount_in_one(read, parent_of):
    content = workbook(2, 2, ["C4:C5", "D4:D5"], data=[*ROWS, ["c"]])
    with pytest.warns(InputWarning, match=":4: 'value' has a number that is merged"):
        tree = read(content)
    assert parent_of(tree) == [("a", None), ("b", "a"), ("c", "a")]
    assert listed(tree.values) == ["1", "2", ""]


@pytest.mark.parametrize("text", ["1.200,50", "1,200.50", "1200,5"])
def test_a_stored_number_is_never_taken_for_grouped_digits(read, text):
    tree = read(workbook(data=[ROWS[0], ["a", None, text], ["b", "a", 2.125]]))
    assert float(tasks.solve("subtree-sum", tree).value) == 1202.625


def test_a_hidden_first_sheet_gets_a_warning(read):
    with pytest.warns(InputWarning, match="'old', is hidden"):
        assert len(read(workbook(hidden=["old"], old=ROWS, new=ROWS[:2]))) == 2


def test_the_first_sheet_is_the_default(read, parent_of):
    assert parent_of(read(workbook(one=ROWS, two=[["x"]]))) == [("a", None), ("b", "a")]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (workbook(3, s=[*ROWS, ["c\nd", "a"], ["a"]]), {}, ":7: .* in rows 4 and 7"),
        (workbook(cover=[], data=ROWS), {}, "'cover' is empty; --sheet chooses among 'data'"),
        (workbook(cover=[["Staff"]], data=ROWS), {}, "--parent.*--sheet"),
        (workbook(data=ROWS), {"sheet": "date"}, "did you mean 'data'"),
        (workbook(data=ROWS[:1]), {}, "no rows"),
        (workbook(10**6, 10**4, data=ROWS), {}, "past the limit"),
        (b"id,parent\na,\n", {"format": "table", "sheet": "x"}, "--sheet applies to workbooks"),
    ],
    ids=["repeat", "empty", "cover", "misspelt", "header only", "vast", "csv"],
)
def test_errors(read, content, options, message):
    with pytest.raises((InputError, UsageError), match=message):
        read(content, "book.xlsx", **options)


def test_a_damaged_workbook_is_refused_or_read_rightly():
    chance, sound = random.Random(0), workbook(data=ROWS)

    def damaged(data):
        at = chance.randrange(len(data))
        return data[:at] + chance.choice([b"", chance.randbytes(1) + data[at + 1 :]])

    def ids(content):
        with suppress(InputError):
            return listed(read_tree(Source.of_bytes(content, "b.xlsx"), Local(), ReadOptions()).ids)

    assert {str(ids(damaged(sound))) for _ in range(150)} == {"None", "['a', 'b']"}
    members = zipfile.ZipFile(io.BytesIO(sound))
    for victim in members.namelist() * 8:
        with zipfile.ZipFile(saved := io.BytesIO(), "w") as book:
            for name in members.namelist():
                data = members.read(name)
                book.writestr(name, data[: chance.randrange(len(data))] if name == victim else data)
        assert ids(saved.getvalue()) in (None, ["a", "b"])
