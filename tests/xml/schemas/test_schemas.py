"""XSD, RELAX NG and Schematron, named by the user or by the document."""

import sys

import pytest

from treempc import UsageError
from treempc.api.checking import check

XSI = "xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'"
ISO, OLD = "http://purl.oclc.org/dsdl/schematron", "http://www.ascc.net/xml/schematron"
B = "<xs:element name='b' type='xs:int'/>"
ANY = "<xs:any processContents='lax' minOccurs='0' maxOccurs='unbounded'/>"
A = f"<xs:element name='a'><xs:complexType><xs:sequence>{ANY}</xs:sequence>{{}}</xs:complexType>"
A += "</xs:element>"


def xsd(body, more=""):
    return f"<xs:schema xmlns:xs='http://www.w3.org/2001/XMLSchema' {more}>{body}</xs:schema>"


def rng(body, more=""):
    return f"<element name='a' xmlns='http://relaxng.org/ns/structure/1.0' {more}>{body}</element>"


def rules(body, more="", namespace=ISO):
    return f"<schema xmlns='{namespace}' {more}>{body}</schema>"


def rule(tests, context="b"):
    return f"<pattern><rule context='{context}'>{tests}</rule></pattern>"


def catalog(entries):
    return f"<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>{entries}</catalog>"


@pytest.fixture
def said(project):
    """Checks a text, and gives the line, severity and message of each diagnostic."""
    project({"a.xsd": xsd(A.format("") + B), "a.dtd": "<!ELEMENT a (b)><!ELEMENT b ANY>"})
    project({"a.rng": rng("<element name='b'><value>1</value></element>")})
    project({"a.sch": rules(rule("<assert test='. = 1'>not <value-of select='.'/></assert>"))})

    def run(text, **options):
        project({"doc.xml": text})
        return [f"{e.line} {e.severity}: {e.message}" for e in check("doc.xml", **options)]

    return run


@pytest.mark.parametrize(
    "declared",
    [
        "<!ENTITY c '<b>{}</b>'>",
        "<!ENTITY c '<p:b>&d;</p:b>'><!ENTITY d '{}'>",
        "<!ENTITY c SYSTEM '{}'>",
    ],
)
def test_an_element_from_an_entity_keeps_its_namespace(project, said, declared):
    project(
        {"1": "<b>1</b>", "x": "<b>x</b>", "n.xsd": xsd(A.format("") + B, "targetNamespace='n'")}
    )
    project({"n.rng": rng("<element name='b'><value>1</value></element>", "ns='n'")})
    project({"n.sch": rules("<ns prefix='n' uri='n'/>" + rule("<assert test='. = 1'/>", "n:b"))})
    document = f"<!DOCTYPE a [{declared}]><a xmlns='n' xmlns:p='n'>&c;</a>".format
    for option in ({"xsd": "n.xsd"}, {"rng": "n.rng"}, {"schematron": "n.sch"}):
        assert said(document(1), **option) == []
        assert said(document("x"), **option)


def test_a_schema_may_be_split_into_entities(project, said):
    project({"split.xsd": f'<!DOCTYPE xs:schema [<!ENTITY b "{B}">]>' + xsd(A.format("") + "&b;")})
    assert said("<a><b>1</b></a>", xsd="split.xsd") == []
    assert "xs:int" in said("<a><b>x</b></a>", xsd="split.xsd")[0]


@pytest.mark.parametrize("option", ["xsd", "rng", "schematron", "dtd"])
def test_every_schema_must_pass(project, said, option):
    name = "a." + option[:3]
    other = {"xsd": xsd(B), "rng": rng("<empty/>"), "dtd": "<!ELEMENT a EMPTY>"}
    project({"other": other.get(option, rules(rule("<assert test='false()'/>")))})
    assert said("<a><b>1</b></a>", **{option: [name, name]}) == []
    assert said("<a><b>1</b></a>", **{option: [name, "other"]})
    assert said("<a><b>1</b></a>", **{option: ["other", name]})


def test_a_doctype_without_elements_leaves_validation_to_the_schemas(said):
    doctype, hint = (
        "<!DOCTYPE a [<!ENTITY n '{}'>]>",
        f"{XSI} xsi:noNamespaceSchemaLocation='a.xsd'",
    )
    assert said(doctype.format(1) + f"<a {hint}><b>&n;</b></a>", valid=True) == []
    assert "xs:int" in said(doctype.format("x") + f"<a {hint}><b>&n;</b></a>", valid=True)[0]
    assert "nothing to validate against" in said(doctype + "<a/>", valid=True)[0]


@pytest.mark.parametrize(
    "model",
    [
        "href='a.xsd' schematypens='http://www.w3.org/2001/XMLSchema'",
        'href="&#97;.rng" type="application/xml"',
        f"href='a.sch' schematypens='{ISO}'",
        "href='a.dtd' type='application/xml-dtd'",
        "href='no.rng' group='strict'?><?xml-model href='a.xsd'?><?xml-model href='a.sch'",
    ],
)
def test_xml_model(said, model):
    assert said(f"<?xml-model {model}?>\n<a><b>1</b></a>", valid=True) == []
    assert said(f"<?xml-model {model}?>\n<a><b>x</b><b>1</b></a>", valid=True)[0][:7] == "2 error"
    own_rules = "<!DOCTYPE c [<!ELEMENT c EMPTY>]><c/>"
    assert said(f"<?xml-model {model}?>{own_rules}", valid=True) == []


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ("href='a.rnc'", "compact syntax"),
        ("href='../a.xsd'", "--allow"),
        ("href='a.nvdl'", "schematypens"),
        ("href=a.xsd", "must be written"),
        ("href='a.sch' phase='no'", "no phase"),
    ],
)
def test_a_model_that_cannot_be_applied_is_no_pass(project, said, model, cause):
    project({"a.rnc": "element a { empty }"})
    (error,) = said(f"<?xml-model {model}?><a/>", valid=True)
    assert error.startswith("1 error") and cause in error


def test_an_import_that_is_not_needed_may_be_missing(project, said):
    lost = "<xs:import namespace='u' schemaLocation='x:/u.xsd'/>"
    local = "<xs:import namespace='u' schemaLocation='u.xsd'/>"
    project({"u.xsd": xsd(B, "targetNamespace='u'")})
    for imports in (lost, local + lost, lost + local):
        project({"i.xsd": xsd(imports + A.format(""))})
        (warning,) = said("<a/>", xsd="i.xsd")
        assert warning.startswith("1 warning") and "x:/u.xsd" in warning
        error = said("<a>\n<b xmlns='u'>x</b></a>", xsd="i.xsd")[-1]
        assert error.startswith("2 error") and ("xs:int" in error) == (local in imports)
    project({"i.xsd": xsd(lost + "<xs:element name='a' type='u:t'/>", "xmlns:u='u'")})
    with pytest.raises(UsageError, match=r"i\.xsd:1: cannot load 'x:/u\.xsd'"):
        said("<a/>", xsd="i.xsd")


def test_a_location_that_is_not_needed_may_be_missing(said):
    hints = f"{XSI} xsi:noNamespaceSchemaLocation='a.xsd' xsi:schemaLocation='u x:/u.xsd'"
    assert [line[:9] for line in said(f"<a {hints}/>", valid=True)] == ["1 warning"]
    assert [line[:7] for line in said(f"<a {hints}><b xmlns='u'/></a>", valid=True)] == ["1 error"]


def test_a_catalog_finds_a_schema_by_address_or_by_namespace(project, said):
    project({"u.xsd": xsd(B, "targetNamespace='urn:u'")})
    entries = "<rewriteSystem systemIdStartString='web:/' rewritePrefix='./'/>"
    project({"c.cat": catalog(entries + "<uri name='urn:u' uri='u.xsd'/>")})
    for option in ("xsd", "rng", "dtd"):
        named = {option: f"web:/a.{option}"}
        assert said("<a><b>1</b></a>", catalog="c.cat", **named) == []
        with pytest.raises(UsageError, match="--catalog"):
            said("<a/>", **named)
    document = f"<b xmlns='urn:u' {XSI} xsi:schemaLocation='urn:u x:/other.xsd'>{{}}</b>".format
    assert said(document(1), valid=True, catalog="c.cat") == []
    assert "xs:int" in said(document("x"), valid=True, catalog="c.cat")[0]


@pytest.mark.parametrize("kind", ["xs:ID", "mine"])
def test_an_id_that_is_used_twice(project, said, kind):
    mine = "<xs:simpleType name='mine'><xs:restriction base='xs:ID'/></xs:simpleType>"
    attributes = f"<xs:attribute name='id' type='{kind}'/><xs:attribute name='n' type='xs:int'/>"
    project({"id.xsd": xsd(mine + A.format(attributes))})
    twice, other, bad = said(
        "<a>\n <a id='x'/>\n<a id='x'/><a n='x'/><a id='1'/></a>", xsd="id.xsd"
    )
    assert twice == "3 error: the ID 'x' is used twice; it is already defined at line 2, column 2"
    assert "not a valid value" in other and "not a valid value" in bad


def test_xsd_1_1(project, said, monkeypatch):
    pytest.importorskip("xmlschema")
    project({"new.xsd": xsd("<xs:include schemaLocation='part.xsd'/>" + B)})
    project({"part.xsd": xsd(A.format("<xs:assert test='count(*) lt 2'/>"))})
    assert said("<a><b>1</b></a>", xsd="new.xsd") == []
    assert "count(*) lt 2" in said("\n<a><b>1</b><b>1</b></a>", xsd="new.xsd")[0]
    assert said("<a>\n<b>x</b></a>", xsd="new.xsd")[0].startswith("2 error")
    assert said("<a><!-- --><b><!-- -->1<?p?>2</b></a>", xsd="new.xsd") == []
    project({"broken.xsd": xsd(A.format("<xs:assert test='(('/>"))})
    with pytest.raises(UsageError, match=r"cannot use the schema: broken\.xsd"):
        said("<a/>", xsd="broken.xsd")
    monkeypatch.setitem(sys.modules, "xmlschema", None)
    with pytest.raises(UsageError, match=r"XSD 1\.1.*treempc\[xsd11\]"):
        said("<a/>", xsd="new.xsd")


@pytest.mark.parametrize("namespace", [ISO, OLD])
def test_schematron_severities_and_places(project, said, namespace):
    tests = "<assert test='@x'>no x</assert><assert test='@y' role='warning'>no y</assert>"
    body = rule(tests + "<report test='@z'>a z</report>") + rule("<assert test='. = 1'/>", "@x")
    project({"s.sch": rules(body, namespace=namespace)})
    document = "<a><b xmlns='n'/>\n<b y=''/>\n<b x='1'/>\n<b x='2' z=''/></a>"
    assert said(document, schematron="s.sch") == [
        "2 error: no x",
        "3 warning: no y",
        "4 warning: a z",
        "4 warning: no y",
        "4 error: the test '. = 1' does not hold",
    ]


@pytest.mark.parametrize("context", ["text()", "comment()", "processing-instruction()", "b/node()"])
def test_a_schematron_rule_may_have_any_node_as_its_context(project, said, context):
    project({"s.sch": rules(rule("<assert test='. != 2'>two</assert>", context))})
    document = "<a><b>1<!--1--><?p 1?></b>\n<b>2<!--2--><?p 2?></b></a>"
    assert said(document, schematron="s.sch") == ["2 error: two"]


def test_an_abstract_pattern_in_an_included_schema(project, said):
    abstract = rule("<assert test='0'>no</assert>", "$it").replace(
        ">", " abstract='true' id='p'>", 1
    )
    instance = "<pattern is-a='p'><param name='it' value='b'/></pattern>"
    project({"p.sch": rules(abstract), "s.sch": rules("<include href='p.sch'/>" + instance)})
    assert said("<a>\n<b/></a>", schematron="s.sch") == ["2 error: no"]


def test_schematron_embedded_in_a_schema_and_its_parts(project, said):
    pattern = rule("<assert test='. = $one'>not one</assert>").replace(">", f" xmlns='{ISO}'>", 1)
    let = f"<let xmlns='{ISO}' name='one' value='1'/>"
    note = "<xs:annotation><xs:appinfo>{}</xs:appinfo></xs:annotation>".format
    project({"s.xsd": xsd("<xs:include schemaLocation='sub/p.xsd'/>" + note(let))})
    project({"s.rng": rng(let + "<externalRef href='sub/p.rng'/>")})
    project({"sub/p.xsd": xsd(note(pattern)), "sub/p.rng": rng(pattern)})
    for schema in ("s.xsd", "s.rng"):
        assert said("<a><b>1</b>\n<b>2</b></a>", schematron=schema) == ["2 error: not one"]


def test_the_includes_of_relax_ng_count_towards_the_limit(project, said):
    choice = "<choice xmlns='http://relaxng.org/ns/structure/1.0'>{}</choice>".format
    project({f"{at}.rng": choice(f"<externalRef href='{at + 1}.rng'/>" * 10) for at in range(9)})
    project({"9.rng": rng("<empty/>"), "loop.rng": choice("<externalRef href='loop.rng'/>")})
    assert said("<a/>", rng="7.rng") == []
    assert "includes expand to more" in said("<?xml-model href='0.rng'?><a/>", valid=True)[0]
    assert "includes itself" in said("<?xml-model href='loop.rng'?><a/>", valid=True)[0]


def test_schematron_includes_and_phases(project, said):
    part = f"<pattern xmlns='{ISO}'><rule context='b'><extends href='r.sch#r'/></rule></pattern>"
    project(
        {"sub/p.sch": part, "sub/r.sch": rules("<rule id='r'><assert test='0'>no</assert></rule>")}
    )
    phase = "<phase id='mild'><active pattern='q'/></phase>"
    project({"s.sch": rules(phase + "<include href='sub/p.sch'/><pattern id='q'/>")})
    assert said("<a><b/></a>", schematron="s.sch") == ["1 error: no"]
    assert said("<?xml-model href='s.sch' phase='mild'?><a><b/></a>", valid=True) == []


@pytest.mark.parametrize(
    ("schema", "cause"),
    [
        (rules("<include href='../p.sch'/>"), "--allow"),
        (rules("<include href='x:/p.sch'/>"), "network"),
        (rules("<include href='s.sch'/>"), "includes itself"),
        (rules(rule("<asert test='0'/>")), "no element 'asert'"),
        (rules(rule("<assert test='0'/>"), "queryBinding='xslt2'"), "XSLT 1.0"),
        (rules(rule("<assert test='(('/>")), "s.sch"),
        (rules(rule("<extends rule='typo'/>")), "no abstract rule 'typo'"),
        (rules(rule("") + "<pattern is-a='typo'/>"), "no abstract pattern 'typo'"),
        (rules("<phase id='p'><active pattern='typo'/></phase>" + rule("")), "no pattern 'typo'"),
        (rules(rule(""), "defaultPhase='typo'"), "no phase 'typo'"),
        (rules("<rule context='b'/>"), "a rule may not stand in 'schema'"),
        (rules("<pattern documents='@in'><rule context='b'/></pattern>"), "'documents'"),
        (f"<include xmlns='{ISO}' href='s.sch'/>", "no Schematron rule"),
        (xsd("<xs:include schemaLocation='../p.sch'/>"), "--allow"),
        (rng("<externalRef href='../p.sch'/>"), "--allow"),
        (rng("<externalRef href='x:/p.rng'/>"), "network"),
        (xsd(B), "no Schematron rule"),
        ("<a/>", "no Schematron rule"),
    ],
)
def test_schematron_that_cannot_be_used(project, said, schema, cause):
    project({"sub/s.sch": schema.replace("../", "../../"), "../p.sch": rules("")})
    with pytest.raises(UsageError, match=cause):
        said("<a><b/></a>", schematron="sub/s.sch")


def test_document_in_schematron_goes_through_the_loader(project, said):
    test = "<assert test='0'><value-of select='document(@in)'/></assert>"
    project(
        {"s.sch": rules(rule(test)), "open.xml": "<t>public</t>", "../x.xml": "<t>classified</t>"}
    )
    project({"sly.xml": "<!DOCTYPE t [<!ENTITY e SYSTEM '../x.xml'>]><t>&e;</t>"})
    assert said("<b in='open.xml'/>", schematron="s.sch") == ["1 error: public"]
    for target, cause in {"../x.xml": "--allow", "sly.xml": "--allow", "x:/x": "network"}.items():
        found = " ".join(said(f"<b in='{target}'/>", schematron="s.sch"))
        assert cause in found and "classified" not in found
