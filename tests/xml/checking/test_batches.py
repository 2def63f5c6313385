"""Small files are vouched for in batches and share their DTDs. Each must fare as it does alone."""

import random

import pytest

from treempc.api.checking import check
from treempc.xml.checking import files
from treempc.xml.dtd import shared

DTD = """<!ENTITY % strict "IGNORE"><![%strict;[<!ATTLIST c needed CDATA #REQUIRED>]]>
<!ELEMENT a (#PCDATA|a|b|c)*><!ELEMENT b (c*)><!ELEMENT c EMPTY><!NOTATION n SYSTEM "n">
<!ATTLIST a id ID #IMPLIED to IDREFS #IMPLIED fixed CDATA #FIXED "x y" file ENTITY #IMPLIED>"""
VALUES = [
    "x",
    "x",
    "y",
    "x y",
    " x",
    " ",
    "",
    "x&#38;#9;y",
    "<c/>",
    "<p:c/>",
    "]]",
    ">",
    "-",
    "<a>",
]
DECLARATIONS = [
    "<!ENTITY % strict 'INCLUDE'>",
    "<!ENTITY x SYSTEM 'x' NDATA n>",
    "<!ATTLIST c to IDREF 'x'>",
    "<!ATTLIST c p:q CDATA ''>",
]
CONTENT = [
    *("&e;", "<c/>", "]]&e;", "&e;>", "<b>&e;</b>", "<c>&e;</c>", "<!--&e;-->", "<![CDATA[&e;]]>"),
    *(f"<a {name}='&e;'/>" for name in ("id", "to", "fixed", "file", "xmlns:p")),
]


def document(rng):
    subset = f"<!ENTITY e '{rng.choice(VALUES)}'>" + rng.choice(DECLARATIONS + [""] * 8)
    content = "".join(rng.choices(CONTENT, k=rng.randint(1, 2)))
    return f"<!DOCTYPE a SYSTEM 'a.dtd' [{subset}]><a>{content}</a>"


@pytest.mark.parametrize("options", [{}, {"valid": True}, {"dtd": "a.dtd"}])
def test_documents_with_different_entities(project, monkeypatch, options):
    rng = random.Random(1)
    documents = {f"{number}.xml": document(rng) for number in range(80)}
    project({"a.dtd": DTD, **documents})
    unbatched, check_one = [], files._check
    monkeypatch.setattr(files, "_check", lambda *a: unbatched.append(a) or check_one(*a))
    # A few at a time, since so many flaws would leave no part of a large batch sound.
    together = [
        found
        for at in range(0, 80, 4)
        for found in check(list(documents)[at : at + 4], jobs=1, **options)
    ]
    assert len(unbatched) < 75
    monkeypatch.setattr(files, "CHUNK", 0)
    alone = []
    for name in documents:
        shared.shelf.cache_clear()
        alone += check(name, jobs=1, **options)
    assert together == alone
    assert 5 < len({found.document for found in alone}) < 70
