"""Many defaults on many elements: the verdict of a row for each, without the rows."""

import random
import tracemalloc

import pytest

from treempc.io.source import Source
from treempc.mpc.local import Local
from treempc.xml.dtd.validity import validate
from treempc.xml.loader import Loader
from treempc.xml.scan import defaults
from treempc.xml.scan.scanner import scan


def random_document(rng):
    def attributes(most):
        names = ["xmlns:p", "xmlns:q", "xmlns:r"] * 2 + ["p:a", "q:a", "r:b", "p:c"]
        chosen = sorted(set(rng.sample(names, rng.randint(0, most))))
        return [(name, rng.choice(["u", "v", "w", "x", "y"] * 8 + [""])) for name in chosen]

    def element(depth):
        name = rng.choice(["e", "e", "e", "f", "f", "g", "p:h"])
        written = "".join(f" {n}='{v}'" for n, v in attributes(2)) * (rng.random() < 0.25)
        children = "".join(element(depth - 1) for _ in range(rng.randint(0, depth)))
        return f"<{name}{written}>{children}</{name}>" if children else f"<{name}{written}/>"

    lists = {name: "".join(f" {n} CDATA '{v}'" for n, v in attributes(5)) for name in "efg"}
    subset = "".join(f"<!ATTLIST {name}{listed}>" for name, listed in lists.items())
    top = rng.choice(["", " xmlns:p='t'", " xmlns:p='t' xmlns:q='u' xmlns:r='s'"])
    return f"<!DOCTYPE d [{subset}]><d{top}>{element(3)}{element(3)}</d>"


def test_thinning_keeps_the_first_error(monkeypatch):
    rng, verdicts = random.Random(1), []
    for _ in range(250):
        source, firsts = Source.of_bytes(random_document(rng).encode(), "doc"), []
        for few in (100, 0):
            monkeypatch.setattr(defaults, "FEW", few)
            firsts.append([found[1:3] for found in scan(source, Local(jobs=1)).diagnostics[:1]])
        assert firsts[0] == firsts[1], source.content
        verdicts.append(bool(firsts[0]))
    assert 40 < sum(verdicts) < 210


@pytest.mark.parametrize(
    ("inner", "outer", "body"),
    [
        ("xmlns:p{0} CDATA 'u{0}'", "", "<e/>"),
        ("p:a{0} CDATA 'v'", "xmlns:p CDATA 'v{0}'", "<f><e/></f>"),
        ("xmlns:p{0} CDATA 'u{0}' p{0}:a CDATA 'v'", "", "<e/>"),
        ("p{0}:a{0} CDATA 'v'", "xmlns:p{0} CDATA 'u{0}'", "<f><e/></f>"),
        ("a{0} IDREF 'x'", "", "<e/>"),
    ],
)
def test_defaults_do_not_multiply(inner, outer, body):
    size = 500
    inner, outer = (" ".join(map(each.format, range(size))) for each in (inner, outer))
    subset = "<!ELEMENT r ANY><!ELEMENT e ANY><!ELEMENT f ANY><!ATTLIST r id ID #IMPLIED>"
    subset += f"<!ATTLIST e {inner}><!ATTLIST f {outer}>"
    source = Source.of_bytes(
        f"<!DOCTYPE r [{subset}]><r id='x'>{body * 4 * size}</r>".encode(), "d"
    )
    tracemalloc.start()
    found = validate(source, Local(jobs=1), Loader()).diagnostics
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == []
    assert peak < 8 * 4 * size**2  # less than one word for each pair


def test_a_default_that_refers_to_no_id_is_reported_once():
    subset = "<!ELEMENT r ANY><!ELEMENT e ANY><!ATTLIST e to IDREF 'x' id ID #IMPLIED>"
    text = f"<!DOCTYPE r [{subset}]><r><e id='y' to='y'/>\n<e/>\n<e/></r>".encode()
    for chunk_size in (None, 4):
        result = validate(Source.of_bytes(text, "d"), Local(jobs=1), Loader(), None, chunk_size)
        assert [(d.line, d.message) for d in result.diagnostics] == [
            (2, "no element has the ID 'x'")
        ]


def test_ten_thousand_prefixes_on_one_tag():
    pairs = " ".join(f"xmlns:p{at}='u>{at % 9999}' p{at}:a=\"\"" for at in range(10_000))
    (found,) = scan(Source.of_bytes(f"<a {pairs}/>".encode(), "d"), Local(jobs=1)).diagnostics
    assert found.message == "'p9999:a' has the namespace and name of another attribute"
