"""XInclude: the text that results, and where its errors are said to be."""

import os

import pytest
from lxml import etree

from treempc.api.checking import check
from treempc.io.source import Source
from treempc.mpc.local import Local
from treempc.xml.assembly.xinclude import assemble
from treempc.xml.loader import Loader
from treempc.xml.scan.scanner import scan

XI = "xmlns:xi='http://www.w3.org/2001/XInclude'"
PARTS = {
    "b.xml": "<?xml version='1.0'?><b>2</b>",
    "latin.xml": "<?xml version='1.0' encoding='latin1'?><b>é</b>".encode("latin1"),
    "wide.xml": "<b>é</b>".encode("utf-16"),
    "text.txt": "a < b && ]]> é",
    "latin.txt": "é".encode("latin1"),
    "ids.xml": "<r xmlns='n' xmlns:p='u' xmlns:q='v'><s/><t xml:id='t'><p:u/><v/></t></r>",
    "dtd.xml": "<!DOCTYPE r SYSTEM 'ids.dtd'><r><s id=' s '/></r>",
    "ids.dtd": "<!ATTLIST s id ID #IMPLIED>",
    "entities.xml": "<!DOCTYPE b [<!ENTITY q '\"&#38;#60;'><!ENTITY m '<c d=\"&q;\">]]</c>]]'>]>"
    '<b a="&q;">&m;>&q;</b>',
    "fixed.xml": "<!DOCTYPE b [<!ATTLIST b xmlns CDATA 'n'><!ATTLIST p:c xmlns:p CDATA 'u'>]>"
    "<b><p:c/></b>",
    "sub/inner.xml": f"<i {XI}><xi:include href='leaf.xml'/></i>",
    "sub/leaf.xml": "<leaf xml:id='leaf'/>",
    "sub/relay.xml": f"<xi:include {XI} href='leaf.xml'/>",
    "a b.xml": "<b/>",
}


def shape(root):
    """Names with their namespaces, attributes and text, however they are spelled."""
    return [(e.tag, dict(e.attrib), e.text or "", e.tail or "", len(e)) for e in root.iter("*")]


def errors(*paths, **options):
    return [(*found[:3], found.message) for found in check(paths, xinclude=True, **options)]


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("x<xi:include href='b.xml'/>y<xi:include href='b.xml'/>", "x<b>2</b>y<b>2</b>"),
        ("<xi:include href='latin.xml'/><xi:include href='wide.xml'/>", "<b>é</b><b>é</b>"),
        ("<xi:include href='a%20b.xml'/><xi:include href='a b.xml'/>", "<b/><b/>"),
        ("<xi:include href='text.txt' parse='text'/>", "a &lt; b &amp;&amp; ]]&gt; é"),
        ("<xi:include href='latin.txt' parse='text' encoding='latin1'/>", "é"),
        ("<n xmlns='n'><xi:include href='b.xml'/></n>", "<n xmlns='n'><b xmlns=''>2</b></n>"),
        (
            "<xi:include href='ids.xml' xpointer='t'/>",
            "<t xmlns='n' xml:id='t'><u xmlns='u'/><v/></t>",
        ),
        ("<xi:include href='ids.xml' xpointer='element(t/2)'/>", "<v xmlns='n'/>"),
        ("<xi:include href='ids.xml' xpointer='element(/1/9) element(/1/1)'/>", "<s xmlns='n'/>"),
        ("<xi:include href='dtd.xml' xpointer='s'/>", "<s id=' s '/>"),
        (
            "<c xml:id='c'><d/></c><xi:include xpointer='element(c/1)'/>",
            "<c xml:id='c'><d/></c><d/>",
        ),
        (
            "<xi:include href='entities.xml'/>",
            """<b a='"&lt;'><c d='"&lt;'>]]</c>]]&gt;"&lt;</b>""",
        ),
        ("<xi:include href='fixed.xml'/>", "<b xmlns='n'><c xmlns='u'/></b>"),
        ("<xi:include href='sub/inner.xml'/>", "<i><leaf xml:id='leaf'/></i>"),
        ("<xi:include href='sub/inner.xml' xpointer='leaf'/>", "<leaf xml:id='leaf'/>"),
        ("<xi:include href='sub/relay.xml'/>", "<leaf xml:id='leaf'/>"),
        ("<xi:include xml:base='sub/' href='leaf.xml'/>", "<leaf xml:id='leaf'/>"),
        ("]]<xi:include href='no'><xi:fallback/></xi:include>>", "]]&gt;"),
        ("<xi:include href='b.xml'><xi:fallback><no/></xi:fallback></xi:include>", "<b>2</b>"),
        (
            "<xi:include href='ids.xml' xpointer='no' xmlns:p='u'><ignored/><xi:fallback xmlns='n'>"
            "1<p:c><d/></p:c>2<xi:include href='b.xml'/>3</xi:fallback></xi:include>",
            "1<p:c xmlns:p='u'><d xmlns='n'/></p:c>2<b>2</b>3",
        ),
        ("<include href='b.xml' xmlns='http://www.w3.org/2001/XInclude'/>", "<b>2</b>"),
        ("<include href='no'/><![CDATA[<xi:include/>]]>", "<include href='no'/>&lt;xi:include/>"),
    ],
)
def test_the_assembled_text(project, written, meant):
    project({**PARTS, "a.xml": f"<a {XI}>{written}</a>"})

    def read(source, whole_dtd):
        return scan(source, Local(jobs=1), loader=Loader() if whole_dtd else None)

    text, diagnostics, _ = assemble(read(Source.open("a.xml"), False), Loader(), read)
    assert diagnostics == []
    found = etree.fromstring(text.read(0, text.size))
    assert shape(found) == shape(etree.fromstring(f"<a>{meant}</a>"))


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("<xi:include href='no.xml'/>", "No such file"),
        ("<xi:include href='a.xml'/>", "includes itself"),
        ("<xi:include xpointer='element(/1)'/>", "includes itself"),
        ("<xi:include href='ids.xml' xpointer='no'/>", "matches no element"),
        (
            "<xi:include href='ids.xml' xpointer='xpointer(//t)'><xi:fallback/></xi:include>",
            "not supp",
        ),
        ("<xi:include href='ids.xml#t'/>", "fragment"),
        ("<xi:include/>", "needs 'href' or 'xpointer'"),
        ("<xi:include href='b.xml' parse='html'/>", "'parse' must be"),
        ("<xi:include href='b.xml' parse='text' xpointer='t'/>", "may not have"),
        ("<xi:include href='latin.txt' parse='text'/>", "is not in 'utf-8'"),
        ("<xi:include href='b.xml'><xi:fallback/><xi:fallback/></xi:include>", "one fallback"),
        ("<xi:fallback/>", "directly inside"),
        ("<xi:include href='../secret.xml'/>", "--allow"),
        ("<xi:include href='../secret.xml' parse='text'/>", "--allow"),
        ("<xi:include href='link.xml'/>", "--allow"),
        ("<xi:include href='x:/b.xml'/>", "network is never used"),
    ],
)
def test_a_wrong_include(project, written, cause):
    project({**PARTS, "../secret.xml": "<classified>", "a.xml": f"<a {XI}>\n {written}</a>"})
    os.symlink("../secret.xml", "link.xml")
    ((*place, message),) = errors("a.xml")
    assert place == ["a.xml", 2, 2]
    assert cause in message
    assert check("a.xml") == []


def test_an_error_names_the_included_file_and_its_line(project):
    dtd = "<!ELEMENT a (b*)><!ELEMENT b (b*)><!ATTLIST b id ID #IMPLIED to IDREF #IMPLIED>"
    one, two = (f"<xi:include {XI} href='{name}.xml'/>" for name in ("sub/one", "../two"))
    project(
        {
            "a.xml": f"<?xml version='1.0' encoding='latin1'?><!DOCTYPE a [{dtd}]><a>{one}</a>",
            "sub/one.xml": f"<!-- é -->\n<b id='é'>\n{two}<b id='é'/></b>",
            "two.xml": "<!DOCTYPE b [<!ENTITY e '<b>text</b>'>]>\n<b to='é'>\n\n  &e;</b>",
        }
    )
    found = check("a.xml", xinclude=True, valid=True)
    assert [(*each[:3], each.document) for each in found] == [
        ("two.xml", 4, 3, "a.xml"),
        ("sub/one.xml", 3, len(two) + 4, "a.xml"),
    ]
    assert found[1].message == "the ID 'é' is already defined at line 2, column 4"
    project({"two.xml": "<b>\n</c>"})
    assert [place[:3] for place in errors("a.xml", valid=True)] == [("two.xml", 2, 1)]


def test_an_include_in_an_entity_is_relative_to_that_file(project):
    book = "<!DOCTYPE a [<!ENTITY c SYSTEM 'sub/inner.xml'>]><a>&c;</a>"
    project({**PARTS, "a.xml": book})
    assert errors("a.xml", entities=True) == []
    os.remove("sub/leaf.xml")
    assert [place[0] for place in errors("a.xml", entities=True)] == ["sub/inner.xml"]


def test_the_root_must_become_one_element(project):
    project({**PARTS, "a.xml": f"<xi:include {XI} href='text.txt' parse='text'/>"})
    assert "exactly one element" in errors("a.xml")[0][3]
    assert errors("sub/relay.xml") == []


def test_a_fallback_for_a_refused_file_gets_a_warning(project):
    project({"a.xml": f"<a><xi:include {XI} href='x:/b'><xi:fallback/></xi:include></a>"})
    assert [found.severity for found in check("a.xml", xinclude=True)] == ["warning"]


def test_includes_count_towards_the_limit(project):
    for level in range(9):
        project(
            {f"{level}.xml": f"<a {XI}>" + f"<xi:include href='{level + 1}.xml'/>" * 10 + "</a>"}
        )
    project({"9.xml": "<a>" + "x" * 5000 + "</a>"})
    assert "includes and entities expand to more than" in errors("0.xml")[0][3]
    assert errors("6.xml") == []


def test_a_long_chain_needs_no_recursion(project):
    nested = "<xi:include href='no'><xi:fallback>" * 1500 + "</xi:fallback></xi:include>" * 1500
    project({"a.xml": f"<a {XI}>{nested}</a>"})
    assert errors("a.xml") == []


def test_a_chapter_is_not_reported_again_in_a_folder(project):
    dtd = "<!ELEMENT a ANY><!ELEMENT b ANY><!ENTITY two SYSTEM '2.xml'>"
    book = f"<!DOCTYPE a [{dtd}]><a><xi:include {XI} href='1.xml'/>&two;</a>"
    project({"1.xml": "<b/>", "2.xml": "<b/><b/>", "book.xml": book})
    assert errors(".", valid=True) == []
    assert [place[0] for place in errors(".", "2.xml", valid=True)] == ["2.xml"] * 2
    assert [found.file for found in check(".")] == ["2.xml", "book.xml"]
    project({"2.xml": "<b/><c/>"})
    assert [(e.file, e.document) for e in check(".", xinclude=True, valid=True)] == [
        ("2.xml", "book.xml")
    ]


def test_only_a_file_that_a_book_holds_in_full_is_a_chapter(project):
    include = f"<a><xi:include {XI} href='{{}}' {{}}/></a>".format
    project({"loop/1.xml": include("2.xml", ""), "loop/2.xml": include("1.xml", "")})
    assert {found.document for found in check("loop", xinclude=True)} == {
        "loop/1.xml",
        "loop/2.xml",
    }
    project({"a.dtd": "<!ELEMENT a ANY>", "some/2.xml": "<a><a/><wrong/></a>"})
    project({"some/1.xml": include("2.xml", "xpointer='element(/1/1)'")})
    assert {e.document for e in check("some", xinclude=True, dtd="a.dtd")} == {"some/2.xml"}
