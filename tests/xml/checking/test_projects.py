"""`check` on whole projects: what it takes from folders, whom it trusts, and what a log shows."""

import json
import os
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from treempc import UsageError
from treempc.api.checking import check
from treempc.xml import loader

BAD = "<a><b></a>"
STYLES = ["text", "json", "github", "junit"]


def catalog(entries):
    return f"<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>{entries}</catalog>"


def test_files_that_are_not_always_xml(project, cli):
    project({"a.config": BAD, "b.PLIST": BAD.encode("utf-16"), "c.props": "\ufeff\n" + BAD})
    project({"d.config": "key = <b>", "e.plist": b"bplist00", "f.pom": "<a/>", "g.wxs": ""})
    assert [found.file for found in check(".")] == ["a.config", "b.PLIST", "c.props"]
    assert len(check(".", valid=True)) == 3
    assert "nothing to validate" in check(".", valid=True, extension="pom")[-1].message
    assert "4 files: 1 well-formed, 3 with errors" in cli("check", ".").stderr


def test_skipped_files_that_begin_like_xml_are_counted(project, cli):
    project({"a.xml": "<a/>", "b.odd": "<?xml version='1.0'?>" + BAD, "c.odd": BAD})
    project({"d.html": "<div>", "e.txt": "<- no", "f.tpl": "<!DOCTYPE html>", ".g.odd": BAD})
    result = cli("check", ".")
    assert result.exit_code == 0
    assert (
        "skipped 2 files that begin like XML, such as 'b.odd', which --extension odd"
        in result.stderr
    )
    for spelling in ("odd", ".ODD", "*.odd"):
        result = cli("check", ".", "--extension", spelling)
        assert (result.exit_code, "skipped" in result.stderr) == (1, False)
    assert "skipped" not in cli("check", ".", "--exclude", "*.odd").stderr


def test_named_files_may_all_be_excluded(project, cli):
    project({"sub/bad.xml": BAD})
    result = cli("check", "--exclude", "bad.xml", "sub/bad.xml")
    assert (result.exit_code, result.output) == (0, "")
    assert cli("check", "--exclude", "bad.xml", "sub").exit_code == 2


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("target", ["../private", ".git/config"])
def test_a_named_link_is_checked_but_not_shown(project, cli, style, target):
    os.symlink(target, "link.xml")
    for text in ("classified words", "<classified></a>", "<!DOCTYPE a SYSTEM 'classified'><a/>"):
        project({target: text})
        result = cli("check", "--valid", "--format", style, "link.xml")
        assert result.exit_code == 1
        assert "--allow" in result.stdout and "classified" not in result.output
    assert (
        "classified" in cli("check", "--valid", "--allow", Path(target).parent, "link.xml").stdout
    )
    project({target: "<a/>"})
    assert cli("check", "link.xml").exit_code == 0


def test_a_named_link_to_a_pipe_elsewhere_is_not_read(project):
    os.mkfifo("../pipe")
    os.symlink("../pipe", "link.xml")
    assert "cannot follow the symlink" in check("link.xml")[0].message


def test_links_in_a_catalogs_folders_are_followed(project):
    project({"../etc/m.mod": "<!ELEMENT a EMPTY>", "a.xml": "<!DOCTYPE a PUBLIC 'p' 'x:/'><a/>"})
    for folder in ("../share", "mine"):
        project({f"{folder}/a.dtd": "<!ENTITY % m SYSTEM 'm.mod'>%m;"})
        os.symlink(os.path.abspath("../etc/m.mod"), f"{folder}/m.mod")
    project({"../system.cat": catalog("<public publicId='p' uri='share/a.dtd'/>")})
    assert check("a.xml", valid=True, catalog="../system.cat") == []
    # A link among the documents is their author's, whatever a catalog from elsewhere says.
    project({"../system.cat": catalog("<public publicId='p' uri='project/mine/a.dtd'/>")})
    assert "--allow" in check("a.xml", valid=True, catalog="../system.cat")[0].message


def test_an_unknown_public_identifier_names_the_systems_catalog(project, monkeypatch):
    project({"a.xml": "<!DOCTYPE a PUBLIC 'p' 'x:/'><a/>"})
    monkeypatch.setattr(loader, "SYSTEM_CATALOG", system := os.path.abspath("system.cat"))
    assert system not in check("a.xml", valid=True)[0].message
    project({"system.cat": catalog("")})
    assert f"--catalog {system}" in check("a.xml", valid=True)[0].message
    assert system not in check("a.xml", valid=True, catalog=system)[0].message


def test_debians_docbook(project):
    if not os.path.exists("/usr/share/xml/docbook/schema/dtd/4.5"):
        pytest.skip("Debian's docbook-xml is not installed")
    doctype = (
        "<!DOCTYPE article PUBLIC '-//OASIS//DTD DocBook XML V4.5//EN' 'x:/' [<!ENTITY v '{}'>]>"
    )
    body = "<article><title>&v;&eacute;</title><para/></article>"
    project({"right.xml": doctype.format(1) + body, "wrong.xml": doctype.format("<para/>") + body})
    (found,) = check(".", valid=True, catalog="/etc/xml/catalog")
    assert found.file == "wrong.xml" and "'para' is not allowed in 'title'" in found.message


def test_a_file_of_declarations_is_a_part_of_its_documents(project):
    document = "<!DOCTYPE a [<!ENTITY % shared SYSTEM 'shared.xml'>%shared;]><a/>"
    project({"shared.xml": "<!ELEMENT a EMPTY>", "1.xml": document, "2.xml": document})
    assert check(".", valid=True) == []


def test_entities_without_validation(project):
    project({"my.ent": "<!ENTITY good 'x'><!ELEMENT a EMPTY><!ELEMENT a ANY>", "part": BAD})
    document = "<!DOCTYPE a [<!ENTITY % m SYSTEM 'my.ent'>%m;<!ENTITY c SYSTEM 'part'>]><a>{}</a>"
    for content, wanted in {"&good;": [], "&good;&typo;": ["'typo'"], "&c;": ["end tag"]}.items():
        project({"a.xml": document.format(content)})
        found = check("a.xml", entities=True)
        assert [each.severity for each in found] == ["error"] * len(wanted)
        assert all(part in each.message for part, each in zip(wanted, found, strict=True))
        assert {each.severity for each in check("a.xml")} == {"warning"}


@pytest.mark.parametrize(
    "options",
    [
        "--noout --nonet --huge --stream --schema a.xsd",
        "--relaxng a.rng",
        "--dtdvalid a.dtd",
        "--postvalid",
        "--noent",
        "--loaddtd",
    ],
)
def test_the_spellings_of_xmllint(project, cli, options):
    xs, rng = "http://www.w3.org/2001/XMLSchema", "http://relaxng.org/ns/structure/1.0"
    project(
        {"a.xsd": f"<schema xmlns='{xs}'><element name='a'/></schema>", "a.dtd": "<!ELEMENT a ANY>"}
    )
    project({"a.rng": f"<element xmlns='{rng}' name='a'><empty/></element>"})
    for body, status in {"<a/>": 0, "<b>&typo;</b>": 1}.items():
        result = cli("check", *options.split(), input=f"<!DOCTYPE a SYSTEM 'a.dtd'>{body}")
        assert result.exit_code == status


@pytest.mark.parametrize("style", STYLES)
def test_an_error_in_a_dtd_names_the_document(project, cli, style):
    project({"a.dtd": "<!ELEMENT a", "book.xml": "<!DOCTYPE a SYSTEM 'a.dtd'><a/>"})
    report = cli("check", "--valid", "--format", style, "book.xml").stdout
    assert "a.dtd" in report and "book.xml" in report


@pytest.mark.parametrize("style", STYLES[1:])
@pytest.mark.parametrize(
    "call",
    [
        "no.xml",
        "--xsd bad.xsd a.xml",
        "--rng no.rng a.xml",
        "--dtd no.dtd a.xml",
        "--catalog bad.xsd --valid a.xml",
    ],
)
def test_what_cannot_be_read_is_in_the_report(project, cli, style, call):
    project({"a.xml": "<a/>", "bad.xsd": BAD})
    result = cli("check", "--format", style, *call.split(), "-o", "report")
    name, report = re.search(r"\w+\.\w+", call)[0], Path("report").read_text()
    assert result.exit_code == 2 and name in result.stderr
    if style == "json":
        assert [(Path(e["file"]).name, e["severity"]) for e in json.loads(report)] == [
            (name, "error")
        ]
    elif style == "junit":
        assert name in ElementTree.fromstring(report).find(".//error").text
    else:
        assert report.startswith(f"::error file={name},")


def test_junit_has_a_case_for_each_document(project, cli):
    shared = "<!DOCTYPE a SYSTEM 'a.dtd'><a/>"
    project({"a.dtd": "\x01", "1.xml": shared, "2.xml": shared, 'a"<&\x1b.xml': "<a/>"})
    project({"4.xml": "\ufeff<?xml version='1.0' encoding='us-ascii'?><a/>"})
    suite = ElementTree.fromstring(cli("check", "--entities", "--format", "junit", ".").stdout)[0]
    cases = {case.get("name"): [child.tag for child in case] for case in suite}
    wanted = {"1.xml": ["failure"], "2.xml": ["failure"], "4.xml": ["system-out"]}
    assert cases == wanted | {r'a"<&\x1b.xml': []}
    assert (suite.get("tests"), suite.get("failures"), suite.get("errors")) == ("4", "2", "0")


def test_annotations_are_relative_to_the_workspace(project, cli, monkeypatch):
    project({"sub/bad.xml": BAD})
    for path in ("./sub", "sub/../sub/bad.xml", os.path.abspath("sub")):
        line = cli("check", "--format", "github", path).stdout
        assert line.startswith("::error file=sub/bad.xml,line=1,col=7::sub/bad.xml:1:7: the end")
    monkeypatch.setenv("GITHUB_WORKSPACE", os.getcwd())
    monkeypatch.chdir("sub")
    assert cli("check", "--format", "github", ".").stdout == line


@pytest.mark.parametrize("style", STYLES)
def test_a_document_cannot_command_a_runner(project, cli, style):
    project({"::warning::a.xml": "##[warning]x", "##vso[b].xml": "<a"})
    result = cli("check", "--format", style, ".", "##[absent]")
    assert not re.search(r"##\w*\[|^\s*::warning", result.output, re.M)
    if style == "json":
        assert "##[warning]x" in json.loads(result.stdout)[1]["message"]


def test_a_byte_order_mark_on_ascii(project):
    document = "\ufeff<?xml version='1.0' encoding='{}'?><a>x</a>".format
    for encoding, severity in {
        "us-ascii": "warning",
        "ASCII": "warning",
        "latin1": "error",
    }.items():
        project({"a.xml": document(encoding)})
        assert [found.severity for found in check("a.xml")] == [severity]


@pytest.mark.parametrize("body", ["<a>&#x1b;</a>", "<a xmlns:p=''/>", "<a\x85/>"])
def test_what_only_xml_1_1_allows(project, body):
    project({"new.xml": f"<?xml version='1.1'?>{body}", "old.xml": body})
    new, old = check(".")
    assert "XML 1.1 is not supported" in new.message and "1.1" not in old.message


def test_the_function_takes_paths_and_raises_for_a_wrong_call(project):
    project({"a.xml": BAD, "empty/notes": ""})
    found = check([Path("a.xml"), "no.xml"])
    assert [(each.document, each.severity) for each in found] == [
        ("a.xml", "error"),
        ("no.xml", "error"),
    ]
    for wrong in ({"paths": "empty"}, {"paths": []}, {"paths": 3}, {"paths": "a.xml", "xsd": "no"}):
        with pytest.raises(UsageError):
            check(**wrong)
