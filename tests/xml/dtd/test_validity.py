"""Validity of documents: each constraint, and random ones against a regex twin and xmllint."""

import random
import re
import shutil
import subprocess
from functools import partial

import pytest

from treempc.io.source import Source
from treempc.mpc import open_backend
from treempc.mpc.local import Local
from treempc.xml.dtd.validity import automata, surely_valid, validate
from treempc.xml.loader import Loader

LEAVES = "<!ELEMENT a EMPTY><!ELEMENT b EMPTY><!ELEMENT c (#PCDATA)>"
PICTURES = '<!NOTATION n SYSTEM "n"><!ENTITY p SYSTEM "p" NDATA n><!ENTITY t "text">'


def document(dtd, body):
    return Source.of_bytes(f"<!DOCTYPE r [{dtd}]>\n{body}".encode(), "test.xml")


def found(dtd, body, backend=None, chunk_size=None):
    result = validate(document(dtd, body), backend or Local(jobs=1), Loader(), None, chunk_size)
    return result.diagnostics


def assert_marked(dtd, marked, *messages):
    """There is an error after each `^`, with the given text in it, and nowhere else."""
    columns = [mark.start() - count + 1 for count, mark in enumerate(re.finditer(r"\^", marked))]
    errors = found(dtd, marked.replace("^", ""))
    assert [(e.line, e.column, e.severity) for e in errors] == [(2, c, "error") for c in columns]
    for error, message in zip(errors, messages, strict=True):
        assert message in error.message
    assert found(dtd, marked.replace("^", ""), Local(jobs=1, block=3), chunk_size=1) == errors


@pytest.mark.parametrize(
    ("model", "marked", "messages"),
    [
        ("(a,b?,c)", "<r> <a/><!-- x --><?p x?> <c>é</c></r>", []),
        (
            "(a,b?,c)",
            "<r><a/>^<a/><a/></r>",
            ["'a' is not allowed here in 'r'; expected 'b' or 'c'"],
        ),
        ("(a,b?,c)", "<r><a/><b/>^</r>", ["'r' ends too soon; expected 'c'"]),
        ("(a+)", "^<r/>", ["expected 'a'"]),
        ("(a*)", "<r>^<b/><a/>^<c/></r>", ["expected 'a' or the end tag", "'c' is not allowed in"]),
        ("(a*)", "<r> <!--x--> ^x<a/>^&#32;<a/>^<![CDATA[]]></r>", ["text is not allowed"] * 3),
        ("(a*)", "<r>&blank;&none;&pair; <a/> ^&escaped;<a/>^&lt;</r>", ["text"] * 2),
        ("(a,b)", "<r>^&pair;</r>", ["expected 'b'"]),
        ("(#PCDATA|a)*", "<r>x^<b/><a/>^<b/></r>", ["expected 'a' or text"] * 2),
        ("(#PCDATA)", "<r>x^<a/></r>", ["expected text"]),
        ("ANY", "<r>x<r/>^<z/></r>", ["'z' is not declared"]),
        ("ANY", "<r><a></a><a>^ </a><a>^<!----></a><a>^<?p?></a></r>", ["EMPTY"] * 3),
        ("ANY", "<r><a>^&none;</a><a>^<b/> <b/></a></r>", ["EMPTY"] * 2),
        ("ANY", "^<a/>", ["the root element must be 'r'"]),
    ],
)
def test_content(model, marked, messages):
    entities = '<!ENTITY none ""><!ENTITY blank "&#32;&none;"><!ENTITY escaped "&#38;#32;">'
    dtd = f'<!ELEMENT r {model}>{LEAVES}{entities}<!ENTITY pair "<a/> <a/>">'
    assert_marked(dtd, marked, *messages)


@pytest.mark.parametrize(
    ("rule", "good", "bad"),
    [
        ("(x|y) #IMPLIED", ["x", " y ", "&#120;"], ["z", "", "x y", "&#9;x"]),
        ('CDATA #FIXED "a &t;"', ["a text", "a\t&t;"], ["a  text", ""]),
        ('NMTOKENS #FIXED "a  b"', [" a b"], ["a"]),
        ("NMTOKEN #IMPLIED", ["1", " a:b\t", "·é", "&t;", "𐀀"], ["", " ", "a b", "a,", "a÷"]),
        ("NMTOKENS #IMPLIED", ["1  2", "a&#32;b"], ["", "a&#10;b", "a $"]),
        ("ID #IMPLIED", ["a", " b ", "é·"], ["1", "·a", "a:b", "c d", ""]),
        ("ENTITY #IMPLIED", ["p"], ["t", "q", "p p", ""]),
        ("ENTITIES #IMPLIED", ["p  p"], ["p t", ""]),
        ("NOTATION (n) #IMPLIED", ["n"], ["m"]),
    ],
)
def test_attribute_values(rule, good, bad):
    body = "".join([*(f'<r v="{v}"/>' for v in good), *(f'<r ^v="{v}"/>' for v in bad)])
    dtd = f"<!ELEMENT r ANY>{PICTURES}<!ATTLIST r v {rule}>"
    assert_marked(dtd, f"<r>{body}</r>", *["the attribute 'v' of 'r'"] * len(bad))


def test_absent_and_undeclared_attributes():
    dtd = f"<!ELEMENT r ANY>{LEAVES}{PICTURES}<!ATTLIST a v CDATA #REQUIRED>"
    dtd += '<!ATTLIST b to IDREFS "k"><!ATTLIST c e ENTITY "t"><!ATTLIST r id ID #IMPLIED>'
    marked = '<r id="j" ^w=""><a v=""/>^<a/>^<b/><b to="j"/>^<c/><c e="p"/></r>'
    assert_marked(dtd, marked, "not declared", "is required", "the ID 'k'", "names 't'")


def test_ids_and_references():
    dtd = "<!ELEMENT r ANY><!ATTLIST r id ID #IMPLIED to IDREFS #IMPLIED>"
    marked = '<r to="ab  ba"><r id="ab"/><r id="ba" ^to="ab aa"/><r ^id=" &#97;b"/></r>'
    first = "the ID 'ab' is already defined at line 2, column 19"
    assert_marked(dtd, marked, "no element has the ID 'aa'", first)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('<r v="x"><!--c--><r v="x"/></r>', None),
        ('<r v="x"> </r>', "white space"),
        ("<r/>", "the default"),
        ('<r v=" x"/>', "spare blanks"),
    ],
)
@pytest.mark.parametrize("standalone", ["yes", "no"])
def test_standalone(tmp_path, standalone, body, message):
    (tmp_path / "r.dtd").write_text('<!ELEMENT r (r*)><!ATTLIST r v NMTOKEN "x">')
    path = tmp_path / "r.xml"
    prolog = f'<?xml version="1.0" standalone="{standalone}"?><!DOCTYPE r SYSTEM "r.dtd">'
    path.write_text(prolog + body)
    errors = validate(Source.open(str(path)), Local(), Loader([str(tmp_path)])).diagnostics
    assert [message in e.message for e in errors] == [True] * bool(message and standalone == "yes")


def test_a_model_that_is_not_deterministic_is_a_warning_and_still_checked():
    dtd = f"<!ELEMENT r ((a,b)|(a,c))>{LEAVES}"
    assert [d.severity for d in found(dtd, "<r><a/><c/></r>")] == ["warning"]
    assert found(dtd, "<r><a/><a/></r>")[1].message.endswith("expected 'b' or 'c'")


def test_a_pathological_model_is_refused():
    (error,) = found(f"<!ELEMENT r ((a|b)*,a{',(a|b)' * 40})>{LEAVES}", "<r/>")
    assert error.severity == "error"
    assert error.message.endswith("the limit is 1,000 states")


def random_model(rng, depth=3):
    parts = [
        random_model(rng, depth - 1)
        if depth and rng.random() < 0.3
        else rng.choice("abr") + rng.choice(["", "", "?", "*", "+"])
        for _ in range(rng.randint(1, 3))
    ]
    return f"({rng.choice(',,|').join(parts)}){rng.choice(['', '', '?', '*', '+'])}"


def random_case(rng, size):
    """A DTD, a body with a tag on each line, and the lines of each element that `re` rejects."""
    models = {name: random_model(rng, 2) for name in "abr"}
    lines, wrong, stack = ["<r>"], [], [("r", [], [2])]
    while stack:
        name, children, own = stack[-1]
        own.append(len(lines) + 2)
        if len(lines) < size and len(children) < 6 and (len(stack) == 1 or rng.random() < 0.55):
            children.append(rng.choice("abr"))
            stack.append((children[-1], [], [own[-1]]))
            lines.append(f"<{children[-1]}>")
        else:
            lines.append(f"</{stack.pop()[0]}>")
            if not re.fullmatch(models[name].replace(",", ""), "".join(children)):
                wrong.append((name, own[1:]))
    return "".join(f"<!ELEMENT {n} {m}>" for n, m in models.items()), "\n".join(lines), wrong


@pytest.fixture(params=[automata.MOST_IN_A_MONOID, 6])
def monoid_limit(request, monkeypatch):
    """With the low limit, some automata of a document are numbered and some written out."""
    monkeypatch.setattr(automata, "MOST_IN_A_MONOID", request.param)
    automata.compile_model.cache_clear()
    yield
    automata.compile_model.cache_clear()


@pytest.mark.usefixtures("monoid_limit")
def test_random_documents_against_regular_expressions():
    rng = random.Random(1)
    for _ in range(40):
        dtd, body, wrong = random_case(rng, 300)
        errors = [e for e in found(dtd, body, chunk_size=400) if e.severity == "error"]
        blamed = {(re.search(r"'(.)'(;| ends|$)", e.message)[1], e.line) for e in errors}
        places = [{(name, line) for line in lines} for name, lines in wrong]
        assert all(blamed & each for each in places)
        assert blamed <= set().union(*places)


@pytest.mark.skipif(not shutil.which("xmllint"), reason="needs xmllint")
def test_random_documents_against_xmllint():
    rng, verdicts = random.Random(2), []
    while len(verdicts) < 60:
        dtd, body, _ = random_case(rng, rng.randint(1, 4))
        theirs = subprocess.run(
            ["xmllint", "--noout", "--valid", "-"],
            input=document(dtd, body).content,
            capture_output=True,
            check=False,
        )
        if b"determinist" not in theirs.stderr:  # it does not check such models
            verdicts.append(any(e.severity == "error" for e in found(dtd, body)))
            assert verdicts[-1] == bool(theirs.returncode), (dtd, body)
    assert set(verdicts) == {False, True}


@pytest.mark.usefixtures("monoid_limit")
@pytest.mark.parametrize(
    "body",
    [
        "<r>" + "<a/><b/>" * 200 + "<b/>" + "<a/><b/>" * 50 + "</r>",
        "<r><a/><b/>" * 120 + "<r><b/></r>" + "<a/><b/></r>" * 120,
    ],
    ids=["star", "path"],
)
def test_extreme_shapes_on_the_simulator(body):
    check = partial(found, f"<!ELEMENT r ((a,b)|r)*>{LEAVES}", body)
    with open_backend("simulate") as backend:
        (error,) = check(backend)
    assert error.column == re.search("(?<!<a/>)<b/>", body).start() + 1
    assert [error] == check()


def test_an_external_entity_counts_as_text_through_another(tmp_path):
    (tmp_path / "t.ent").write_text("text")
    path = tmp_path / "r.xml"
    dtd = '<!ELEMENT r (r*)><!ENTITY t SYSTEM "t.ent"><!ENTITY i "&t;">'
    path.write_bytes(document(dtd, "<r>&i;</r>").content)
    (error,) = validate(Source.open(str(path)), Local(), Loader([str(tmp_path)])).diagnostics
    assert "text is not allowed" in error.message


def test_a_forest_keeps_its_documents_apart():
    dtd = "<!ELEMENT r (r?)><!ATTLIST r id ID #IMPLIED to IDREF #IMPLIED>"
    bodies = ['<r id="x"/>\n', '<r id="x" to="x"/>', '<r to="x"/>', "<r><r/><r/></r>", "<r/>"]
    sources = [document(dtd, body) for body in bodies]
    sources += [document("<!ELEMENT r ANY><!ELEMENT r ANY>", "<r/>")] * 2
    sources += [document("<!ELEMENT r (r?,r?)>", "<r/>")] * 2
    sources += [document("<!ELEMENT r ANY>", body) for body in ("<r><r/></r>", "<r><r/></r>")]
    sizes = {at: size for at, (size, _) in surely_valid(sources, Local(), Loader()).items()}
    assert sizes == {0: 1, 1: 1, 4: 1, 9: 2, 10: 2}


def test_a_flood_of_errors_in_a_forest_lets_no_other_document_pass(monkeypatch):
    for module in ("attribute_rules", "document"):
        monkeypatch.setattr(f"treempc.xml.dtd.validity.{module}.MOST_ERRORS", 5)
    dtd = "<!ELEMENT r ANY><!ATTLIST r x CDATA #REQUIRED>"
    sources = [document(dtd, f"<r>{'<r/>' * children}</r>") for children in (9, 0)]
    assert surely_valid(sources, Local(), Loader()) == {}


@pytest.mark.many_runs
def test_ids_across_machines(backend):
    dtd = "<!ELEMENT r ANY><!ATTLIST r id ID #IMPLIED to IDREF #IMPLIED>"
    lines = [f'<r id="n{at % 299}" to="n{at + 1}"/>' for at in range(300)]
    errors = found(dtd, "\n".join(["<r>", *lines, "</r>"]), backend, chunk_size=500)
    assert [(error.line, error.message) for error in errors] == [
        (301, "no element has the ID 'n299'"),
        (302, "the ID 'n0' is already defined at line 3, column 4"),
        (302, "no element has the ID 'n300'"),
    ]
