"""Which files `treempc check` reads, which it refuses, and how it shows what it finds."""

import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from treempc.cli import reports
from treempc.io.source import Source
from treempc.xml.catalogs import Catalogs
from treempc.xml.checking.document import Report
from treempc.xml.checking.folders import CASUAL_EXTENSIONS, EXTENSIONS
from treempc.xml.diagnostics import Diagnostic
from treempc.xml.loader import Loader, Refused
from treempc.xml.schemas import validation

ROOT = Path(__file__).parents[3]
XS = "xmlns:xs='http://www.w3.org/2001/XMLSchema'"
XSI = "xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'"
RNG = "xmlns='http://relaxng.org/ns/structure/1.0'"
NUMBERS = f"""<xs:schema {XS}><xs:element name='a'><xs:complexType><xs:sequence>
<xs:element name='n' type='xs:int' minOccurs='0' maxOccurs='unbounded'/>
</xs:sequence></xs:complexType></xs:element></xs:schema>"""


@pytest.fixture(autouse=True)
def _project(tmp_path, monkeypatch):
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")
    monkeypatch.delenv("XML_CATALOG_FILES", raising=False)


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text, encoding="utf-8")
    return str(path)


def catalog(path, entries):
    namespace = "urn:oasis:names:tc:entity:xmlns:xml:catalog"
    return write(path, f"<catalog xmlns='{namespace}'>{entries}</catalog>")


def places(result):
    return [line.partition(": ")[0] for line in result.stdout.splitlines()]


def test_folders_are_walked_in_order(cli):
    for name in ("b.xml", "a.SVG", "sub/c.xsd", "notes.txt", ".git/d.xml", ".e.xml"):
        write(name, "<a")
    result = cli("check", ".")
    assert [p.partition(":")[0] for p in places(result)] == ["a.SVG", "b.xml", "sub/c.xsd"]
    assert "3 files: 0 well-formed, 3 with errors" in result.stderr
    assert ".git/d.xml" in cli("check", ".", "--allow", ".git").stdout


@pytest.mark.parametrize("glob", ["b", "b/", "./a/b", "a/b/*", "**/b/**", "c.*", "a/**/b/c.xml"])
def test_exclude(cli, glob):
    write("a/b/c.xml", "<a")
    write("a/bb.xml", "<a/>")
    assert cli("check", "--exclude", glob, ".").exit_code == 0
    assert cli("check", "--exclude", glob, "a/b/c.xml", "a/bb.xml").exit_code == 0
    assert cli("check", "--exclude", "other", ".").exit_code == 1


def test_the_pre_commit_hook_takes_the_same_files():
    hook = (ROOT / ".pre-commit-hooks.yaml").read_text()
    pattern = hook.partition("files: '")[2].partition("'")[0]
    left_out = {e for e in EXTENSIONS + CASUAL_EXTENSIONS if not re.search(pattern, "a" + e)}
    assert left_out == {".config", ".musicxml", ".plist"}  # pre-commit does not tag them as XML


def test_finding_nothing_is_an_error(cli):
    result = cli("check", ".")
    assert (result.exit_code, result.stderr) == (2, "treempc: error: found no XML file in .\n")


def test_symlinks_and_pipes_in_a_folder(cli):
    write("../outside/private.xml", "private words")
    write("real/a.xml", "<a/>")
    for link, target in {
        "out.xml": "../outside/private.xml",
        "out": "../outside",
        "loop": ".",
    }.items():
        os.symlink(target, link)
    os.mkfifo("pipe.xml")
    result = cli("check", ".")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "3 files: 1 well-formed, 0 with errors, 2 not read" in result.stderr
    assert "skipping the symlink out:" in result.stderr
    assert "private words" in cli("check", ".", "--allow", "../outside").stdout


@pytest.mark.parametrize(
    ("system", "cause"),
    [
        ("../outside/a.dtd", "outside"),
        ("../outside/absent.dtd", "outside"),
        ("%2e%2e/outside/a.dtd", "outside"),
        ("../project2/a.dtd", "outside"),
        ("link.dtd", "outside"),
        (".hidden/a.dtd", "hidden"),
        (".a.dtd", "hidden"),
        ("pipe.dtd", "not a regular file"),
        ("absent.dtd", "No such file"),
        ("a%00.dtd", "not a local file"),
    ],
)
def test_the_loader_refuses(system, cause):
    for path in ("../outside/a.dtd", "../project2/a.dtd", ".hidden/a.dtd", ".a.dtd"):
        write(path, "text")
    os.symlink("../outside/a.dtd", "link.dtd")
    os.mkfifo("pipe.dtd")
    with pytest.raises(Refused, match=cause):
        Loader().load(None, system, "doc.xml")


def test_the_loader_permits():
    outside, hidden = write("../outside/a b.dtd", "text"), write(".hidden/.a.dtd", "text")
    for loader in (Loader(["../outside"]), Loader(allow=[".."]), Loader().for_document(outside)):
        assert loader.load(None, "../outside/a%20b.dtd", None).size == 4
    assert Loader(allow=[".hidden"]).load(None, hidden, None).name == hidden
    named = Loader(named=[write("../outside/main.dtd", "")])
    assert named.load(None, "a b.dtd", "../outside/main.dtd").size == 4
    for loader, system in ((named, outside), (Loader(allow=["."]), hidden)):
        with pytest.raises(Refused):
            loader.load(None, system, "doc.xml")


def asking_for(target):
    """The calls in which a document or a schema asks for another file."""
    entity = f"<!DOCTYPE a [<!ENTITY e SYSTEM '{target}'>]>"
    plain, numbers = write("plain.xml", "<a/>"), write("numbers.xsd", NUMBERS)
    include = f"<xs:schema {XS}><xs:include schemaLocation='{target}'/></xs:schema>"
    annotated = f"<xs:schema {XS}><xs:annotation>&e;</xs:annotation></xs:schema>"
    return [
        ("--valid", write("1.xml", f"<!DOCTYPE a SYSTEM '{target}'><a/>")),
        ("--valid", write("2.xml", entity + "<a>&e;</a>")),
        ("--valid", write("3.xml", f"<a {XSI} xsi:noNamespaceSchemaLocation='{target}'/>")),
        ("--xsd", numbers, write("4.xml", entity + "<a><n>&e;</n></a>")),
        ("--xsd", write("5.xsd", include), plain),
        ("--xsd", write("6.xsd", entity + annotated), plain),
        ("--rng", write("7.rng", f"<externalRef {RNG} href='{target}'/>"), plain),
        ("--rng", write("8.rng", f"<externalRef {RNG} xml:base='{target}' href='x'/>"), plain),
        ("--rng", write("9.rng", f"<externalRef {RNG} xml:href='{target}'/>"), plain),
    ]


def test_refused_files_are_never_shown(cli):
    secret = Path(write("../outside/x", "<classified/>")).resolve()
    for call in asking_for(secret):
        result = cli("check", *call)
        assert result.exit_code != 0
        assert "classified" not in result.output
        assert "--allow" in result.output or "9.rng" in call


def test_the_network_is_never_used(cli):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        for call in asking_for(f"http://127.0.0.1:{listener.getsockname()[1]}/x"):
            result = cli("check", *call)
            assert result.exit_code != 0
            assert "network is never used" in result.output or "9.rng" in call
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


@pytest.mark.parametrize(
    ("public", "system", "target"),
    [
        ("-//P  one", None, "public"),
        ("-//P one", "x:exact", "exact"),
        ("-//P shy", None, "group/shy"),
        ("-//P shy", "unknown", None),
        (None, "urn:publicid:-:P+one", "public"),
        (None, "x:tree/a", "short/a"),
        (None, "x:tree/long/a", "long/a"),
        (None, "x:any/end.dtd", "suffix"),
        (None, "x:uri", "uri"),
        (None, "x:uris/a", "uris/a"),
        (None, "x:any/end.xsd", "uri-suffix"),
        ("-//D one", None, "more/delegated"),
        (None, "x:delegated/a", "more/a"),
        (None, "x:delegated/lost", None),
        (None, "x:next", "next"),
    ],
)
def test_catalog_entries(public, system, target):
    catalog(
        "more/d.xml",
        "<public publicId='-//D one' uri='delegated'/><system systemId='x:delegated/a' uri='a'/>",
    )
    catalog(
        "n.xml",
        "<system systemId='x:next' uri='next'/><system systemId='x:delegated/lost' uri='no'/>"
        "<nextCatalog catalog='c.xml'/>",
    )
    first = catalog(
        "c.xml",
        """<nextCatalog catalog='n.xml'/>
        <public publicId='-//P one' uri='public'/><system systemId='x:exact' uri='exact'/>
        <group prefer='system' xml:base='group/'><public publicId='-//P shy' uri='shy'/></group>
        <rewriteSystem systemIdStartString='x:tree/' rewritePrefix='short/'/>
        <rewriteSystem systemIdStartString='x:tree/long/' rewritePrefix='long/'/>
        <systemSuffix systemIdSuffix='/end.dtd' uri='suffix'/><uri name='x:uri' uri='uri'/>
        <rewriteURI uriStartString='x:uris/' rewritePrefix='uris/'/>
        <uriSuffix uriSuffix='.xsd' uri='uri-suffix'/>
        <delegatePublic publicIdStartString='-//D' catalog='more/d.xml'/>
        <delegateSystem systemIdStartString='x:delegated/' catalog='more/d.xml'/>""",
    )
    found = Catalogs.read([first]).resolve(public, system)
    assert found == (target and Path(target).absolute().as_uri())


def test_a_catalog_opens_its_targets_and_no_more(cli, monkeypatch):
    write("../dtds/a.dtd", "<!ENTITY % m SYSTEM 'm.ent'>%m;")
    write("../dtds/m.ent", "<!ELEMENT a EMPTY>")
    write("../a.dtd", "<!ELEMENT a EMPTY>")
    catalog("c.cat", "<rewriteSystem systemIdStartString='x:/' rewritePrefix='../dtds/'/>")
    document = "<!DOCTYPE a SYSTEM 'x:/{}'><a/>".format
    assert cli("check", "--valid", input=document("a.dtd")).exit_code == 1
    assert cli("check", "--valid", "--catalog", "c.cat", input=document("a.dtd")).output == ""
    monkeypatch.setenv("XML_CATALOG_FILES", "c.cat")
    assert cli("check", "--valid", input=document("a.dtd")).output == ""
    assert "outside" in cli("check", "--valid", input=document("../a.dtd")).stdout
    assert cli("check", "--valid", "--catalog", "absent", input="<a/>").exit_code == 2


def test_valid_takes_the_doctype_then_the_hints(cli):
    write("s/n.xsd", NUMBERS)
    write("s/t.xsd", f"<xs:schema {XS} targetNamespace='t'><xs:element name='t'/></xs:schema>")
    hint = f"{XSI} xsi:noNamespaceSchemaLocation='s/n.xsd'"
    write("1.xml", "<!DOCTYPE a [<!ELEMENT a EMPTY>]><a/>")
    write("2.xml", "<!--" + " " * 5000 + "--><!DOCTYPE a [<!ELEMENT a EMPTY>]><a/>")
    write("3.xml", f"<a {hint}><n>1</n></a>")
    write("4.xml", f"<t xmlns='t' {XSI} xsi:schemaLocation='t s/t.xsd'/>")
    write("5.xml", f"<a {hint}>\n <n>x</n></a>")
    write("6.xml", "\n" + "<a>" * 3000 + "</a>" * 3000)
    write("7.xml", f"<a {XSI} xsi:schemaLocation='s/n.xsd'/>")
    result = cli("check", "--valid", "--exclude", "s", ".")
    assert places(result) == ["5.xml:2:2", "6.xml:2:1", "7.xml:1:1"]
    assert "nothing to validate against" in result.stdout
    assert "7 files: 4 valid, 3 with errors" in result.stderr


def test_a_batch_says_what_each_file_says_alone(cli):
    write("r.dtd", "<!ELEMENT r (r?)><!ATTLIST r id ID #IMPLIED to IDREF #IMPLIED><!ENTITY e 'x'>")
    write("twice.dtd", "<!ELEMENT r EMPTY><!ELEMENT r EMPTY>")
    bodies = ["<r id='x'/>", "<r id='x' to='x'/>", "<r to='x'/>", "<r><r/><r/></r>", "<r>&e;</r>"]
    for dtd in ("r", "twice"):
        for at, body in enumerate([*bodies, "<r/>"]):
            write(f"{dtd}{at}.xml", f"<!DOCTYPE r SYSTEM '{dtd}.dtd'>{body}")
    together = cli("check", "--valid", ".")
    assert together.output == cli("check", "--valid", "--backend", "simulate", ".").output
    assert "12 files: 3 valid, 9 with errors" in together.stderr


def test_one_documents_folder_is_not_open_to_the_next(cli):
    write("../one/n.xsd", NUMBERS)
    write("../one/a.dtd", "<!ELEMENT a EMPTY>")
    hint = f"{XSI} xsi:noNamespaceSchemaLocation='../one/n.xsd'"
    for text in (f"<a {hint}/>", "<!DOCTYPE a SYSTEM '../one/a.dtd'><a/>"):
        result = cli("check", "--valid", write("../one/a.xml", text), write("../two/a.xml", text))
        assert [place.partition(":")[0] for place in places(result)] == ["../two/a.xml"]


def test_a_schema_is_compiled_once(cli, monkeypatch):
    compiled, compile_schema = [], validation.compile_schema
    monkeypatch.setattr(
        validation, "compile_schema", lambda *args: compiled.append(args) or compile_schema(*args)
    )
    write("n.xsd", NUMBERS)
    for folder in "abc":
        write(f"{folder}/a.xml", f"<a {XSI} xsi:noNamespaceSchemaLocation='../n.xsd'/>")
    assert (cli("check", "--valid", *"abc").exit_code, len(compiled)) == (0, 1)


def test_dtd_option(cli):
    dtd = write("../elsewhere/a.dtd", "<!ELEMENT a EMPTY>")
    assert cli("check", "--dtd", dtd, input="<a/>").exit_code == 0
    assert cli("check", "--dtd", dtd, input="<a>x</a>").exit_code == 1
    assert cli("check", "--dtd", "absent", input="<a/>").exit_code == 2


def test_schema_errors_are_placed_exactly(cli):
    write("a.xml", "<a>\n" + "<n>1</n>\n" * 70_000 + "<n>2</n>" + "<n>é</n>" * 150 + "</a>")
    found = places(cli("check", "--xsd", write("n.xsd", NUMBERS), "a.xml"))
    assert found == [f"a.xml:70002:{9 + 8 * at}" for at in range(150)]


def test_schemas_see_inside_entities(cli):
    write("part.ent", "<n>1</n>\n <n>x</n>")
    write("a.xml", "<!DOCTYPE a [<!ENTITY e SYSTEM 'part.ent'>]><a>&e;</a>")
    assert places(cli("check", "--xsd", write("n.xsd", NUMBERS), "a.xml")) == ["part.ent:2:2"]


def test_relax_ng_with_an_include(cli):
    write("../s/parts/b.rng", f"<element {RNG} name='b'><empty/></element>")
    part = "<zeroOrMore xml:base='parts/'><externalRef href='b.rng'/></zeroOrMore>"
    schema = write("../s/a.rng", f"<element {RNG} name='a'>{part}</element>")
    assert cli("check", "--rng", schema, input="<a><b/></a>").output == ""
    assert places(cli("check", "--rng", schema, input="<a><b/>\n <c/></a>")) == ["<stdin>:2:2"]


@pytest.mark.parametrize("location", ["", "schemaLocation='x:/xml.xsd'"])
def test_the_xml_namespace_resolves_offline(cli, location):
    schema = f"""<xs:schema {XS}>
    <xs:import namespace='http://www.w3.org/XML/1998/namespace' {location}/>
    <xs:element name='a'><xs:complexType><xs:attribute ref='xml:lang'/></xs:complexType>
    </xs:element></xs:schema>"""
    call = "check", "--xsd", write("a.xsd", schema)
    assert cli(*call, input="<a xml:lang='en-GB'/>").output == ""
    assert cli(*call, input="<a xml:lang='not one'/>").exit_code == 1


def test_a_broken_schema_is_named_with_its_line(cli):
    write("b.xsd", f"<!--\n-->\n<xs:schema\n{XS}>\n<xs:element name='a' type='no'/></xs:schema>")
    write("a.xsd", f"<xs:schema {XS}><xs:include schemaLocation='b.xsd'/></xs:schema>")
    result = cli("check", "--xsd", "a.xsd", input="<a/>")
    assert result.exit_code == 2
    assert "cannot use the schema: b.xsd:5: " in result.stderr


def test_the_limits_of_lxml_are_no_pass(cli):
    schema = write("a.xsd", f"<xs:schema {XS}><xs:element name='a'/></xs:schema>")
    assert cli("check", "--xsd", schema, input="<a>" * 2000 + "</a>" * 2000).exit_code == 0
    result = cli("check", "--xsd", schema, input="<a>" * 3000 + "</a>" * 3000)
    assert result.exit_code == 1
    assert "beyond the limits of lxml" in result.stdout


@pytest.mark.parametrize("step", [7, 1 << 20])
def test_the_source_line_and_its_caret(monkeypatch, step):
    monkeypatch.setenv("NO_COLOR", "1")
    monkeypatch.setattr(reports, "_STEP", step)
    text = "first\r\n\t木\x1b[2J!x\r" + "a" * 500 + "!" + "b" * 500 + "!\n"
    found = [Diagnostic("f", *at, "error", "m") for at in ((2, 7), (3, 501), (3, 1002))]
    report = Report("f", found, source=Source.of_bytes(text.encode(), "f"))
    lines = "".join(reports.illustrated([report])).splitlines()
    assert lines[:3] == ["f:2:7: error: m", r"   木\x1b[2J!x", " " * 12 + "^"]
    assert lines[4:6] == [f"  …{'a' * 44}!{'b' * 25}…", " " * 47 + "^"]
    assert lines[7:] == [f"  …{'b' * 44}!", " " * 47 + "^"]
    monkeypatch.delenv("NO_COLOR")
    monkeypatch.setenv("TERM", "xterm")
    assert "\x1b[31m" in "".join(reports.illustrated([report]))


def test_a_closed_pipe_still_fails():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "treempc", "check", os.path.abspath(write("a.xml", "<a"))]
    result = subprocess.run(command, cwd=ROOT, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (result.returncode, result.stderr) == (1, b"")


def test_the_pre_commit_hook_takes_no_file_for_an_option(cli):
    hook = (ROOT / ".pre-commit-hooks.yaml").read_text()
    args = hook.partition("args: [")[2].partition("]")[0].split(", ")
    result = cli("check", *args, write("--exclude=b.xml", "<a/>"), write("b.xml", "<a>"))
    assert (result.exit_code, result.stdout[:6]) == (1, "b.xml:")


def test_an_error_in_a_shared_dtd_is_said_once(cli):
    write("a.dtd", "<!ELEMENT a EMPTY>\n<!ELEMENT a ANY>")
    for name, body in {"a": "<a/>", "b": "<a>x</a>", "c": "<a/>"}.items():
        write(f"{name}.xml", f"<!DOCTYPE a SYSTEM 'a.dtd'>\n{body}")
    result = cli("check", "--valid", ".")
    assert places(result) == ["a.dtd:2:1", "b.xml:2:4"]
    assert "0 valid, 3 with errors" in result.stderr


def test_an_undeclared_entity_hides_no_validity_error(cli):
    write(
        "a.dtd", "<!ELEMENT a (n*)><!ELEMENT n ANY><!ENTITY i '<n>&v;</n>'><!ENTITY e SYSTEM 'e'>"
    )
    write("e", "<n>&w;<y/></n>")
    write("a.xml", "<!DOCTYPE a SYSTEM 'a.dtd'>\n<a>&u;&u;&i;&e;<n x=''/></a>")
    result = cli("check", "--valid", "a.xml")
    assert places(result) == ["a.xml:2:4", "a.xml:2:10", "e:1:4", "e:1:7", "a.xml:2:19"]
    assert (result.exit_code, result.stdout.count(": error: ")) == (1, 5)
    result = cli("check", "--xsd", write("a.xsd", NUMBERS), "a.xml")
    assert (result.exit_code, places(result)) == (1, ["a.xml:2:4", "a.xml:2:10", "e:1:4"])


@pytest.mark.parametrize(
    ("name", "codec", "letter"),
    [("IBM00858", "cp858", "€"), ("IBM01140", "cp1140", "€"), ("ISO-8859-8-I", "hebrew", "\u05ea")],
)
def test_registered_names_of_encodings(cli, name, codec, letter):
    Path("a.xml").write_bytes(f"<?xml version='1.0' encoding='{name}'?><{letter}>".encode(codec))
    assert f"'{letter}'" in cli("check", "a.xml").stdout
