"""What the scanner accepts, and what it says about the rest, wherever the chunks are cut."""

import random
from itertools import product
from xml.parsers import expat

import pytest

from treempc.io.source import Source
from treempc.mpc.local import Local
from treempc.xml import diagnostics
from treempc.xml.scan import cutting
from treempc.xml.scan.forest import flawless
from treempc.xml.scan.scanner import scan


def check(text, chunk_size=None, backend=None, **more):
    source = Source.of_bytes(text.encode() if isinstance(text, str) else text, "doc")
    result = scan(source, backend or Local(jobs=1), chunk_size=chunk_size, **more)
    return [found[1:5] for found in result.diagnostics]


GOOD = [
    "<a><!-- <b> --><![CDATA[</a><!--]]><?p <c> <![CDATA[ ?>]]<b/>--></a><!-- </a> --><?q?>",
    "<a><!--><b>--><!---><c>--><![CDATA[]]]]><![CDATA[>]]><?p ??><d/><!----></a>",
    """<a b='">' c="'/>"><d e="/"></d>x/><f g='>'/>"'></a >""",
    "<a xmlns:p='u'><b xmlns:p='v' xmlns:q='u'><p:c p:x='' q:x=''/></b><p:d xml:lang='x'/></a>",
    "<!DOCTYPE a [<!ENTITY e '<p:b>&f;</p:b>'><!ENTITY f ']]'>]><a xmlns:p='u'><c/>&e;&f;></a>",
    "<!DOCTYPE a [<!ATTLIST a xmlns:p CDATA 'u'><!-- ]> --><?p ]>?>]><a><b><p:c/></b></a>",
    "\ufeff<é\U00010000 ü='ß'>\r\n<名前>日本語 and more</名前>&#x10FFFF;&amp;</é\U00010000>",
    "<a>some text ]] &lt; é<!-- a - b é --><![CDATA[ a ]] ] é ]]><?target a ? é ?>end</a>",
]
# A document, then the line, the column and a part of each message.
BAD = [
    ("<a>\n <b>\r\n\r<é>é</c></b></a>", (4, 5, "'é', which opened at line 4, column 1")),
    ("<a><b><c/>", (1, 11, "end tag of 'b', which opened at line 1, column 4")),
    ("<a><b/></a><a/>", (1, 12, "a second root")),
    ("<a><b/></a></a>", (1, 12, "follows the end of the root")),
    ("<a><b/></a> &x; <b>", (1, 13, "follows the end of the root")),
    ("<a><b/></a><![CDATA[]]>", (1, 12, "follows the end of the root")),
    ("<a><b/><!-- <c/> and so on </a>", (1, 8, "comment is never closed")),
    ("<a><b/><![CDATA[ <c/> and so on </a>", (1, 8, "CDATA section is never closed")),
    ("<a><b/><?p and so on </a>", (1, 8, "instruction is never closed")),
    ("<a><!-- and so on -- and on --></a>", (1, 19, "'--' is not allowed")),
    ("<a><b c='1><d/></b></a>", (1, 9, "lacks its closing quote")),
    ("<a><b c='<!--'/>--></a>", (1, 9, "holds a '<'")),
    ("<a><b <c/></a>", (1, 7, "found '<'")),
    ("<</b></a>", (1, 2, "expected an element's name")),
    ("<a><b></!--></a>", (1, 9, "expected an element's name")),
    ("<a><b/><?p:q some data?></a>", (1, 10, "colon")),
    ("<a><b/><?xml version='1.0'?></a>", (1, 8, "very start")),
    ("\ufeff<a>&#0;<b/>& <c/>]]>\x01</a>", (1, 4, "&#0;"), (1, 12, "'&'"),
     (1, 18, "]]>"), (1, 21, "U+0001")),
    ("<a>&x;<b c='&x;'/>&y;</a>", (1, 4, "'x' is not declared"), (1, 19, "'y' is not declared")),
    ("<a><b xmlns:p='u'><c/></b><p:d/><p:e/></a>", (1, 28, "prefix 'p' is not declared")),
    ("<a xmlns:p='u'><b xmlns:q='&#117;'><c p:x='' q:x=''/></b></a>", (1, 46, "'q:x' has the")),
    ("<a xmlns:p='u'><b/><c p:x='' p:x=''/></a>", (1, 30, "given twice")),
    ("<a><b/><c:d:e/><f xmlns:g=''/></a>", (1, 9, "prefix:name"), (1, 19, "may not be empty")),
    ("<!DOCTYPE a [<!ENTITY e '<p:b/>'>]>\n<a><c/>&e;</a>", (2, 8, "prefix 'p'")),
    ("<!DOCTYPE a [<!ENTITY e '</b><b>'>]>\n<a><b>&e;</b></a>", (2, 7, "in the entity 'e'")),
    ("<!DOCTYPE a [<!ENTITY e '&f;'><!ENTITY f '&e;'>]>\n<a>&e;</a>", (2, 4, "refers to itself")),
    ("<!DOCTYPE a [<!ENTITY e '<b/>'>]>\n<a>&e;<c d='&e;'/></a>", (2, 13, "holds a '<'")),
    (b"<a><b/>caf\xe9 au lait</a>", (1, 11, "invalid bytes")),
    (b"<?xml version='1.0' encoding='ascii'?>\n<a>\xe9</a>", (2, 4, "invalid bytes")),
    ("<?xml version='1.0' encoding='rot13'?><a/>", (1, 1, "unknown encoding")),
    ("<?xml version='1.0' encoding='UTF-16'?><a/>", (1, 1, "declared as 'UTF-16'")),
    ("", (1, 1, "no root element")),
]  # fmt: skip
TRICKY = GOOD + [case[0] for case in BAD]


@pytest.mark.parametrize("text", GOOD)
def test_good_documents_pass(text, backend):
    assert check(text, 5, backend) == []


@pytest.mark.parametrize("case", BAD, ids=lambda case: case[1][2])
def test_errors_have_exact_places(case, backend):
    found = check(case[0], 5, backend)
    assert [f[:3] for f in found] == [(line, column, "error") for line, column, _ in case[1:]]
    assert all(part in f[3] for f, (_, _, part) in zip(found, case[1:], strict=True))


@pytest.mark.parametrize("text", TRICKY, ids=range(len(TRICKY)))
def test_a_border_at_any_offset_gives_the_same_diagnostics(text):
    expected = check(text)
    for size in range(1, len(text) + 8):
        assert check(text, size) == expected, size


def expat_accepts(text):
    try:
        expat.ParserCreate(namespace_separator="\x01").Parse(text, True)
    except expat.ExpatError:
        return False
    return True


def test_damaged_documents_get_the_verdict_of_expat():
    rng, verdicts = random.Random(1), set()
    bits = [*"<>/'\"&;:=- ]?!x", "", "<b>", "</b>", "<!--", "-->", "]]>", "&e;", "p:", " p:x=''"]
    for _ in range(400):
        text = rng.choice([good for good in GOOD if good.isascii()])
        at = rng.randrange(len(text))
        text = text[:at] + rng.choice(bits) + text[at + rng.randrange(3) :]
        found = check(text)
        verdicts.add(accepted := all(f[2] != "error" for f in found))
        assert accepted == expat_accepts(text), text
        assert check(text, rng.randrange(1, 30)) == found, text
        assert not any("from here on" in f[3] for f in found), text
    assert verdicts == {False, True}


@pytest.mark.parametrize(
    ("name", "word"),
    [("UTF-16", "é𝄞"), ("UTF-32", "é𝄞"), ("UTF-16BE", "é"), ("GB2312", "中文"),
     ("Shift_JIS", "表示"), ("ISO-2022-JP", "七日"), ("ISO-8859-1", "éß"), ("windows-1251", "да"),
     ("IBM500", "éß")],
)  # fmt: skip
def test_columns_count_characters_in_any_encoding(name, word):
    text = f'<?xml version="1.0" encoding="{name}"?>\n<a>{word}</b>'
    assert [f[:2] for f in check(text.encode(name))] == [(2, 4 + len(word))]
    assert check(text.replace("</b>", "</a>").encode(name)) == []


def test_a_large_file_is_transcoded_through_a_file_that_goes_away(tmp_path, monkeypatch):
    monkeypatch.setattr("treempc.io.source.IN_MEMORY", 0)
    monkeypatch.setattr(cutting, "CHUNK", 8)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (tmp_path / "a.xml").write_text("<a><é/></a>", encoding="utf-16")
    result = scan(Source.open(str(tmp_path / "a.xml")), Local())
    assert (result.elements, result.diagnostics, len(list(tmp_path.iterdir()))) == (2, [], 2)
    del result
    assert len(list(tmp_path.iterdir())) == 1


def test_any_depth_and_any_line():
    depth = 150_000
    assert check("<a>\n" * depth + "</a>" * depth) == []
    (found,) = check("<a>\n" * depth + "</a>" * (depth - 7) + "</b>", 1 << 16)
    assert found[:2] == (depth + 1, 4 * (depth - 7) + 1)
    assert found[3].endswith("line 7, column 1")


@pytest.mark.parametrize("form", ["<a>%s</a>", "<a><![CDATA[%s]]></a>", "<a b='%s'/>"])
def test_any_length(form):
    assert check(form % ("x" * 11_000_000)) == []


def test_chunks_stay_small():
    text = "<a>" + "<b c='>'/><!-- <d> -->" * 500 + "</a>"
    chunks = cutting.cut(Source.of_bytes(text.encode(), "doc"), 0, Local(jobs=1), 100)
    assert max(chunk.stop - chunk.start for chunk in chunks) < 200


def laughs(levels, core, mark="&"):
    kind = "% " if mark != "&" else ""
    rules = (f"<!ENTITY {kind}e{n + 1} '{f'{mark}e{n};' * 10}'>" for n in range(levels))
    return f"<!DOCTYPE a [<!ENTITY {kind}e0 '{core}'>{''.join(rules)}"


@pytest.mark.parametrize(
    "text",
    [
        laughs(30, "ha") + "]><a>&e30;</a>",
        laughs(30, "") + "]><a b='&e30;'/>",
        laughs(30, "<b/>") + "]><a>&e30;</a>",
        laughs(30, "ha") + "<!ATTLIST a xmlns:p CDATA '&e30;'>]><a/>",
        laughs(30, "", "&#37;") + "%e30;]><a/>",
        laughs(0, "x" * 50_000) + "]><a>" + "<b/>&e0;" * 1000 + "</a>",
    ],
    ids=range(6),
)
def test_runaway_entities_are_refused(text):
    (found,) = check(text)
    assert "10 MB plus 10 times" in found[3]
    assert check(text, 999) == [found]


def test_honest_entities_pass():
    assert check(laughs(0, "x" * 50_000) + "]><a>" + "&e0;" * 100 + "</a>") == []
    assert check(laughs(30, "unused") + "]><a/>") == []
    chain = "".join(f"<!ENTITY e{n} '<b>&e{n + 1};</b>'>" for n in range(2000))
    assert check(f"<!DOCTYPE a [{chain}<!ENTITY e2000 ''>]><a>&e0;</a>") == []


def test_external_entities_are_not_read_without_a_loader(tmp_path):
    (tmp_path / "part.xml").write_text("<b>")
    text = f"<!DOCTYPE a [<!ENTITY e SYSTEM '{tmp_path}/part.xml'>]>\n<a>&e;&e;</a>"
    assert check(text) == [
        (2, 4, "warning", "the entity 'e' is in another file, which is not read")
    ]


def test_thousands_of_errors_are_all_reported():
    found = check("<a>\n" + "<b>&</b>\n" * 3000 + "</a>")
    assert [f[0] for f in found] == list(range(2, 3002))


def test_errors_are_capped_in_the_same_place_for_any_chunks(monkeypatch):
    monkeypatch.setattr(diagnostics, "MOST_ERRORS", 500)
    text = "<a>\n" + "<b>&</b>\n" * 1500 + "</a>"
    found = check(text)
    assert [f[0] for f in found] == list(range(2, 503))
    assert "giving up" in found[-1][3]
    assert check(text, 2000) == found


def test_a_forest_vouches_only_for_documents_without_diagnostics():
    halves = [
        "<a>",
        "</a>",
        "<a/><!--",
        "<b/>-->",
        "<a/><![CDATA[",
        "<b/>]]>",
        "<a/>x",
        "<a",
        "<b/>",
    ]
    halves += ["<a/><b/>", "<a xmlns:p='u'/>", "<p:a/>", "<a><?p ", "<b/>?></a>", "<a/><?p "]
    groups = [*product(halves, repeat=2), *[("<a/>", text, "<a/>") for text in TRICKY]]
    for group in groups:
        texts = [text.encode() if isinstance(text, str) else text for text in group]
        for at in flawless([Source.of_bytes(text, "doc") for text in texts]):
            assert check(texts[at]) == [], group
    sound = [Source.of_bytes(text.encode(), "doc") for text in ("<a/>\n", GOOD[4], GOOD[2])]
    assert flawless(sound) == {0: 1, 1: 3, 2: 3}


def test_a_forest_takes_internal_subsets_and_finds_the_one_flaw():
    texts = ["", "x", "]]>", "--", "'", "&#38;#60;", "<p:b/>", "<b/>", "'/><b/>", "&e;", "<?p?>"]
    bodies = ["<a>&e;</a>", "<a b='&e;'/>", "<&e;/>", "<a>]]&e;></a>", "<a><!--&e;></a>", "<a/>&e;"]
    bodies += ["<a><?p &e;</a>", "<a xmlns:p='&e;'/>", "<a><a b='&e;</a>", "<a>&f;</a>"]
    bodies += ["<a xmlns:p='&e;' xmlns:q='x' p:b='' q:b=''/>", "<a>&#3&e;2;</a>"]
    documents = [f'<!DOCTYPE a [<!ENTITY e "{t}">]>{body}' for t, body in product(texts, bodies)]
    for name in ("b CDATA ''", "p:b CDATA ''", "xmlns:p CDATA ''", "b CDATA '&e;'"):
        documents.append(f"<!DOCTYPE a [<!ATTLIST a {name}>]><a/>")
    vouched = [text for text in documents if flawless([Source.of_bytes(text.encode(), "doc")])]
    assert len(vouched) > 15
    assert [text for text in vouched if check(text)] == []
    many = [Source.of_bytes(b"<a>" if at == 70 else b"<a/>", "doc") for at in range(200)]
    assert 70 not in flawless(many) and len(flawless(many)) > 190


@pytest.mark.parametrize("piece", ["<", '<a ">>"', "<!--", "<a '"])
def test_a_flood_of_broken_markup_gets_one_error(piece):
    assert len(check("<a>" + piece * 100_000)) == 1
