"""Reading whole DTDs and external entities, and the constraints on the declarations."""

import os
from pathlib import Path

import pytest

from treempc.io.source import Source
from treempc.mpc.local import Local
from treempc.xml.dtd import shared
from treempc.xml.loader import Loader
from treempc.xml.scan.scanner import scan

DOCUMENT = "<!DOCTYPE a SYSTEM 'a.dtd'><a/>"


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(text.encode() if isinstance(text, str) else text)


def read(document, files=(), backend=None, **more):
    write({"doc.xml": document, **dict(files)})
    more.setdefault("loader", Loader())
    return scan(Source.open("doc.xml"), backend or Local(jobs=1), **more)


def said(result):
    return [f"{d.file}:{d.line}:{d.column}: {d.message}" for d in result.diagnostics]


def assert_says(result, *expected):
    """Each is a place and a part of the message."""
    assert [line.split(": ")[0] for line in said(result)] == [place for place, _ in expected]
    for line, (_, part) in zip(said(result), expected, strict=True):
        assert part in line


GOOD = [
    "<?xml encoding='UTF-8'?><!ELEMENT a ANY>",
    "<!ENTITY % n 'a'><!ENTITY % m '(b|c)*'><!ELEMENT%n;%m;>",
    "<!ENTITY % m 'b|c'><!ELEMENT a (#PCDATA|%m;)*><!ATTLIST a b (%m;) 'c' c CDATA '%m;>'>",
    "<!ENTITY % v '\"x\"'><!ENTITY e %v;><!ENTITY % f \"'%v;'\"><!ATTLIST a b CDATA %f;>",
    "<!ENTITY % p '&#37;'><!ENTITY %p; q ''>%q;",
    "<!ENTITY % on 'INCLUDE'><![%on;[<![ IGNORE [<![ x [ ]]> %no; <!-- ]]><!ELEMENT a ANY>]]>",
    "<![INCLUDE[<!-- ]]> --><!ENTITY e ']]>'>]]><![IGNORE[]]>",
    "<!ENTITY % s '<![INCLUDE[<!ELEMENT a ANY>]]>'>%s;",
    "<!ATTLIST a b ID #IMPLIED b ID #REQUIRED><!ATTLIST a xml:space (preserve) #FIXED 'preserve'>",
    "<!ENTITY e ' x '><!ATTLIST a b NMTOKENS ' 1 &e;\n:' c IDREF '&e;' d (x|y) '&#32;x'>",
    "<!ENTITY e SYSTEM 'e.gif' NDATA n><!ATTLIST a b NOTATION (n) 'n'><!NOTATION n PUBLIC 'n'>",
    "<!ENTITY lt '&#38;#60;'><!ENTITY gt '>'><!ENTITY amp '&#38;#x26;'>",
    "<!ENTITY unused SYSTEM 'nowhere'><!ENTITY % unused SYSTEM 'nowhere'>",
    "",
]
# A DTD in which `^` stands before the fault, and a part of the message.
MALFORMED = [
    ("<?xml version='1.0'^?>", "'encoding'"),
    ("^<?xml encoding='UTF-8' standalone='yes'?>", "'standalone'"),
    ("^<?xml version='1.1' encoding='UTF-8'?>", "version '1.1'"),
    ("^<?xml encoding='nothing'?>", "unknown encoding"),
    (" ^<?xml encoding='UTF-8'?>", "very start"),
    ("^<!DOCTYPE a []>", "expected a declaration"),
    ("<!ELEMENT a ANY>\r\n^]]>", "expected a declaration"),
    ("<!ELEMENT a ANY^", "the end of the file"),
    ("<!ENTITY % n 'b'>\n<!ELEMENT é (%n;,c^|d)>", "may not mix"),
    ("<!ENTITY % n 'b'><!ELEMENT a (%n;^*)>", "found '*'"),
    ("<!ENTITY % m '(b,,c)'><!ELEMENT a ^%m;>", "in the parameter entity 'm'"),
    ("<!ENTITY % h '<!ELEMENT a '>^%h;ANY>", "the end of the entity"),
    ("<!ENTITY % h '<!-- '>^%h;-->", "never closed"),
    ("<!ENTITY % h '<![INCLUDE['>^%h;]]>", "never closed"),
    ("<!ENTITY % r '&#37;r;'>^%r;", "refers to itself"),
    ("<!ENTITY % r '&#37;r;'><!ENTITY e 'x^%r;'>", "refers to itself"),
    ("<!ENTITY e '100%^'>", "&#37;"),
    ("<!ENTITY e 'a ^& b'>", "'&'"),
    ("<!ENTITY e ^'open>", "never closed"),
    ("<!ENTITY ^a:b ''>", "colon"),
    ("<!NOTATION ^a:b SYSTEM ''>", "colon"),
    ("^<![INCLUDE[<![IGNORE[]]>", "never closed"),
    ("^<![IGNORE[<![IGNORE[]]>", "never closed"),
    ("<![^include[]]>", "INCLUDE or IGNORE"),
    ("<![IGNORE[^\x01]]>", "U+0001"),
    ("<!ENTITY % p SYSTEM 'nowhere'>^%p;", "cannot load 'nowhere'"),
    ("<!ENTITY e '<'><!ATTLIST a b CDATA '' ^b CDATA '&e;'>", "holds a '<'"),
    ("<!ENTITY e SYSTEM 'e'><!ATTLIST a ^b CDATA '&e;'>", "is external"),
]
INVALID = [
    ("<!ENTITY % e 'ANY>'>^<!ELEMENT a %e;", "declaration's start"),
    ("<!ENTITY % g '(b'><!ELEMENT a %g;^)>", "group's start"),
    ("<!ENTITY % g '(#PCDATA'><!ELEMENT a %g;^)>", "group's start"),
    ("<!ENTITY % g 'b)'><!ELEMENT a (^%g;>", "group's start"),
    ("<!ENTITY % i 'INCLUDE['>^<![%i;]]>", "conditional section's start"),
    ("<!ENTITY % i 'IGNORE['>^<![%i; x ]]>", "conditional section's start"),
    ("^%p;", "'p' is not declared"),
    ("<!ELEMENT a ANY>\n^<!ELEMENT a ANY>", "already declared at line 1, column 1"),
    ("<!NOTATION n SYSTEM ''>^<!NOTATION n SYSTEM ''>", "already declared"),
    ("^<!ELEMENT a (#PCDATA|b|c|b)*>", "lists 'b' twice"),
    ("<!ATTLIST a ^b (x|y|x) #IMPLIED>", "lists 'x' twice"),
    ("<!NOTATION n SYSTEM ''><!ATTLIST a ^b NOTATION (n|n) #IMPLIED>", "lists 'n' twice"),
    ("<!ATTLIST a b ID #IMPLIED><!ATTLIST a ^c ID #IMPLIED>", "only one ID"),
    ("<!ATTLIST a ^b ID #FIXED 'x'>", "#IMPLIED or #REQUIRED"),
    ("<!NOTATION n SYSTEM ''><!ATTLIST a b NOTATION (n) 'n' ^c NOTATION (n) 'n'>", "only one"),
    ("<!NOTATION n SYSTEM ''><!ATTLIST a ^b NOTATION (n) 'n'><!ELEMENT a EMPTY>", "is EMPTY"),
    ("<!ATTLIST a ^b NOTATION (n) #IMPLIED>", "'n', which is not declared"),
    ("^<!ENTITY e SYSTEM 'e' NDATA n>", "'n' is not declared"),
    ("<!ATTLIST a ^b (x|y) 'z'>", "not among"),
    ("<!ATTLIST a ^b NMTOKEN 'x y'>", "does not fit"),
    ("<!ATTLIST a ^b NMTOKENS ' '>", "does not fit"),
    ("<!ATTLIST a ^b NMTOKENS 'x&#9;y'>", "does not fit"),
    ("<!ATTLIST a ^b IDREFS 'x 1'>", "does not fit"),
    ("<!ATTLIST a ^b ENTITY 'x:y'>", "does not fit"),
    ("<!ATTLIST a ^xml:space CDATA #IMPLIED>", "(default|preserve)"),
    ("<!ATTLIST a ^xml:space (default|keep) #IMPLIED>", "(default|preserve)"),
    ("<!ATTLIST a ^b CDATA '&e;'><!ENTITY e ''>", "before this default"),
    ("^<!ENTITY e SYSTEM 'e#f'>", "fragment"),
    ("^<!ENTITY lt '<'>", "predefined"),
]


@pytest.mark.parametrize("dtd", GOOD)
def test_good_dtds_pass(dtd):
    assert_says(read(DOCUMENT, {"a.dtd": dtd}))


@pytest.mark.parametrize(("dtd", "part"), MALFORMED + INVALID)
def test_a_fault_in_a_dtd_has_its_exact_place(dtd, part):
    lines = dtd[: dtd.index("^") + 1].splitlines()
    result = read(DOCUMENT, {"a.dtd": dtd.replace("^", "")})
    assert_says(result, (f"a.dtd:{len(lines)}:{len(lines[-1])}", part))
    assert result.well_formed == ((dtd, part) in INVALID)


@pytest.mark.parametrize(
    "subset", ["<![INCLUDE[]]>", "<!ENTITY % m 'ANY'><!ELEMENT a %m;>", "<!ENTITY e '%m;'>"]
)
def test_the_internal_subset_allows_less(subset):
    assert not read(f"<!DOCTYPE a [{subset}]><a/>").well_formed


def test_validity_is_not_judged_and_nothing_is_opened_without_a_loader():
    document = "<!DOCTYPE a SYSTEM 'a.dtd' [<!ELEMENT a ANY><!ELEMENT a ANY>]><a/>"
    assert_says(read(document, {"a.dtd": "broken"}, loader=None))


def test_the_internal_subset_comes_first():
    dtd = "<!ENTITY % m 'ANY'><!ELEMENT a %m;><!ENTITY e 'out'><!ENTITY f '%m;&#13;\r\n'>"
    document = "<!DOCTYPE a SYSTEM 'a.dtd' [<!ENTITY % m 'EMPTY'><!ENTITY e 'in'>]><a/>"
    found = read(document, {"a.dtd": dtd}).dtd
    assert [(e.model, e.external) for e in found.rules.elements] == [((b"EMPTY",), True)]
    assert [(e.text, e.external) for e in found.entities.values()] == [
        (b"in", False),
        (b"EMPTY\r\n", True),
    ]


def test_files_have_their_own_folders_and_encodings():
    files = {
        "a.dtd": "<!ENTITY % p SYSTEM 'sub/p.ent'>%p;",
        "sub/p.ent": "<!ENTITY é SYSTEM 'e.xml'>\n<!-- é --><!ELEMENT a ANY>".encode("utf-16"),
        "sub/e.xml": "<?xml encoding='latin1'?>\né<b/><p:c/>".encode("latin1"),
    }
    assert_says(
        read("<!DOCTYPE a SYSTEM 'a.dtd' [<!ELEMENT a ANY>]>\n<a>&é;<q:d/></a>", files),
        ("sub/p.ent:2:11", "already declared at line 1, column 29 of doc.xml"),
        ("sub/e.xml:2:7", "prefix 'p'"),
        ("doc.xml:2:8", "prefix 'q'"),
    )


BOOK = "<!DOCTYPE a [<!ENTITY e SYSTEM 'e'><!ENTITY f SYSTEM 'f'><!ENTITY i '&f;'>]>\n"


@pytest.mark.parametrize(
    ("text", "place", "part"),
    [
        ("\n <b>", "e:2:2", "'b' is never closed"),
        ("</a><a>", "e:1:1", "no start tag"),
        ("<b></c>", "e:1:4", "opened at line 1, column 1"),
        ("x<!-- ", "e:1:2", "never closed"),
        ("x&amp", "e:1:2", "'&'"),
        ("<b>&no;</b>", "e:1:4", "'no' is not declared"),
        ("x&e;", "e:1:2", "refers to itself"),
        ("x&i;", "e:1:2", "cannot load 'f'"),
        ("<b c='&f;'/>", "e:1:7", "is external"),
        ("<?xml version='1.0'?>", "e:1:20", "'encoding'"),
        ("<!DOCTYPE b><b/>", "e:1:1", "'<!'"),
    ],
)
def test_a_fault_in_an_entity_names_its_file_and_hides_no_other(text, place, part):
    result = read(BOOK + "<a>&e;&e;&#0;</a>", {"e": text})
    assert said(result)[0].startswith(place + ": ")
    assert part in said(result)[0]
    assert said(result)[-1].startswith("doc.xml:2:10: ")
    assert not result.well_formed


def test_entities_nest_wherever_the_chunks_are_cut(backend):
    files = {"e": "<b>&f;&i;<!-- &e; --></b>]]", "f": "<p:c/>\r"}
    for size in (1, 7, 20, None):
        result = read(BOOK + "<a xmlns:p='u'>&e;>&i;&f;</a>", files, backend, chunk_size=size)
        assert (said(result), result.elements) == ([], 6)


def test_only_entities_in_use_are_loaded():
    assert_says(read(BOOK + "<a><!-- &f; --><![CDATA[&i;]]>&e;</a>", {"e": ""}))


def test_large_includes_are_honest_but_endless_repeats_are_not():
    assert_says(read(BOOK + "<a>&e;&e;</a>", {"e": "x" * 11_000_000}))
    result = read(BOOK + "<a>&e;</a>", {"e": "&f;" * 10_000, "f": "x" * 10_000})
    assert_says(result, ("doc.xml:2:4", "the limit is"))


def test_runaway_parameter_entities_are_refused():
    rules = "".join(f"<!ENTITY % e{n + 1} '{f'%e{n};' * 10}'>" for n in range(30))
    (line,) = said(read(DOCUMENT, {"a.dtd": "<!ENTITY % e0 'ha'>" + rules}))
    assert "the limit is" in line


def test_a_named_dtd_sets_the_rules_and_supplies_entities():
    files = {"b.dtd": "<!ENTITY % m 'ANY'><!ELEMENT a %m;><!ENTITY e '<b/>'>"}
    assert read("<a>&e;</a>", files, dtd_file="b.dtd").elements == 2
    subset = "<!ENTITY % m 'EMPTY'><!ELEMENT a EMPTY><!ENTITY f '&e;'>"
    result = read(f"<!DOCTYPE a SYSTEM 'nowhere' [{subset}]><a>&f;</a>", dtd_file="b.dtd")
    assert (said(result), [e.model for e in result.dtd.rules.elements]) == ([], [(b"ANY",)])
    assert_says(read("<a>&g;</a>", dtd_file="b.dtd"), ("doc.xml:1:4", "'g' is not declared"))


def test_a_standalone_document_may_not_use_entities_from_outside():
    heading = "<?xml version='1.0' standalone='yes'?><!DOCTYPE a SYSTEM 'a.dtd'>\n"
    assert_says(read(heading + "<a/>", {"a.dtd": "<!ENTITY e ''><!ATTLIST b c CDATA '&e;'>"}))
    assert_says(read(heading + "<a>&e;</a>"), ("doc.xml:2:4", "despite 'standalone'"))


def test_a_dtd_is_shared_while_its_files_are_unchanged_and_allowed():
    write({"a.dtd": "<!ENTITY % p SYSTEM '.sub/p'>%p;", ".sub/p": "<!ELEMENT a ANY>"})
    loader = Loader(allow=[".sub"])
    first = read(DOCUMENT, loader=loader).dtd
    assert read("<!-- another -->" + DOCUMENT, loader=loader).dtd is first
    assert_says(read(DOCUMENT), ("a.dtd:1:30", "--allow"))
    write({".sub/p": "<!ELEMENT b ANY>"})
    os.utime(".sub/p", (0, 0))
    assert read(DOCUMENT, loader=loader).dtd.rules.elements[0].name == b"b"


@pytest.fixture
def readings(monkeypatch):
    """The names of the files that are parsed, rather than remembered."""
    names, parse = [], shared._read
    monkeypatch.setattr(shared, "_read", lambda *args: names.append(args[1].name) or parse(*args))
    return names


@pytest.mark.parametrize(
    "doctype", ["SYSTEM 'a.dtd' [{}]", "[{}<!ENTITY % all SYSTEM 'a.dtd'>%all;]"]
)
def test_a_dtd_is_parsed_once_unless_the_internal_subset_changes_it(readings, doctype):
    write(
        {"a.dtd": "<!ENTITY % m 'ANY'><!ELEMENT a %m;><!ENTITY e 'out'><!ATTLIST a b CDATA '&e;'>"}
    )

    def dtd(subset):
        return read(f"<!DOCTYPE a {doctype.format(subset)}><a/>").dtd

    plain, own = dtd(""), dtd("<!ENTITY e 'in'><!ENTITY % unused 'x'>")
    assert (plain.entities[b"e"].text, own.entities[b"e"].text) == (b"out", b"in")
    assert own.rules is plain.rules
    assert dtd("<!ATTLIST a b CDATA 'in'>").attributes[b"a"][b"b"].default == b"in"
    assert dtd("<!ENTITY f ''>").attributes[b"a"][b"b"].default == b"&e;"
    assert readings == ["a.dtd"]
    for subset in ("<!ENTITY % m 'EMPTY'>", " <!ENTITY % m 'EMPTY'>"):
        assert dtd(subset).rules.elements[0].model == (b"EMPTY",)
    assert dtd(" ").rules is plain.rules
    assert readings == ["a.dtd"] * 2


def test_a_failure_is_remembered_until_its_cause_is_gone(readings):
    write({"a.dtd": "<!ENTITY % p SYSTEM 'p'>\n%p;"})
    for entity in "ef":
        document = f"<!DOCTYPE a SYSTEM 'a.dtd' [<!ENTITY {entity} ''>]><a/>"
        assert_says(read(document), ("a.dtd:2:1", "No such file"))
    assert readings == ["a.dtd"]
    assert said(read(document, {"p": ""})) == []
