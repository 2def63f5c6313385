import random

import pytest
from lxml import etree

from treempc import tasks
from treempc.errors import InputError, InputWarning
from treempc.xml.scan import cutting

pytestmark = pytest.mark.filterwarnings("error::treempc.errors.InputWarning")

PARTS = [
    ["<name> a&amp;b </name>", "<name>x<!-- <clade> -->y</name>", "<name/>\n", "<name>é</name>"],
    ["<branch_length>\n 0.5 </branch_length>"],
    ["<confidence type='bootstrap'>90</confidence>"],
    ["<sequence><name>gene</name><names/></sequence>"],
    ["<taxonomy>\n<code><![CDATA[HUMAN]]></code></taxonomy>"],
    ["<property ref='my:depth'>7</property>"],
]
COLUMNS = {
    "confidence": "confidence", "sequence_name": "sequence/name", "taxonomy_code": "taxonomy/code",
    "my:depth": "property",
}  # fmt: skip


def clade(rng, depth=0):
    parts = [rng.choice(options) for options in PARTS if rng.random() < 0.6]
    parts += [clade(rng, depth + 1) for _ in range(rng.randrange(4 - depth))]
    opener = rng.choice(["<clade", "<clade branch_length='2'"])
    return f"{opener}>{''.join(rng.sample(parts, len(parts)))}</clade>" if parts else f"{opener}/>"


def document(*clades):
    trees = "".join(f"<phylogeny><name>no clade's</name>{each}</phylogeny>" for each in clades)
    return f"<?xml version='1.0'?><!-- <x> -->\n<phyloxml>{trees}</phyloxml>"


@pytest.mark.parametrize("seed", range(6))
def test_clades_are_those_of_lxml(read, monkeypatch, seed):
    monkeypatch.setattr(cutting, "CHUNK", [25, 200, 1 << 20][seed % 3])
    rng = random.Random(seed)
    text = document(clade(rng), clade(rng), clade(rng))
    clades = list(etree.fromstring(text, etree.XMLParser(remove_comments=True)).iter("clade"))
    if seed % 2:
        text = text.replace("<", "<p:").replace("<p:/", "</p:").replace("<p:!", "<!")
        text = text.replace("<p:?", "<?").replace("<p:phyloxml", "<p:phyloxml xmlns:p='urn:p'")
    tree = read(text, "a.phyloxml")

    def cells(column):
        return tree.backend.collect(column).tolist()

    above = [each.getparent() for each in clades]
    assert cells(tree.parent) == [clades.index(e) if e in clades else -1 for e in above]
    assert cells(tree.labels) == [each.findtext("name", "").strip() for each in clades]
    lengths = [each.findtext("branch_length", each.get("branch_length", "")) for each in clades]
    assert cells(tree.values) == [length.strip() for length in lengths]
    expected = {key: [each.findtext(path, "") for each in clades] for key, path in COLUMNS.items()}
    found = {name: cells(column) for name, column in tree.columns.items()}
    assert found == {name: column for name, column in expected.items() if any(column)}


def test_counting_clades_beside_numbers_gets_a_warning(read):
    assert (
        tasks.solve("subtree-sum", read(document("<clade><x/></clade>"), "a.phyloxml")).value == 1
    )
    tree = read(document("<clade><rate>9</rate><rate>2</rate><x>y</x></clade>"), "a.phyloxml")
    with pytest.warns(InputWarning, match="give --value rate to use"):
        tasks.solve("subtree-sum", tree)


@pytest.mark.many_runs
def test_only_its_own_extension_or_the_option_decides(read):
    text = document("<clade/>")
    with pytest.warns(InputWarning, match="--from phyloxml"):
        assert len(read(text, "a.xml")) == 4
    assert len(read(text, "a.xml", format="xml")) == 4
    assert len(read(text.encode("utf-16"), "a.phyloxml")) == 1
    assert read("<other/>", "a.phyloxml").format == "xml"


@pytest.mark.parametrize(
    ("inner", "message"),
    [
        ("", "has no <clade>"),
        ("<clade><x>\n<clade/></x></clade>", "3:1: a <clade> must stand directly"),
        ("<clade><name>a</name><name>b</name></clade>", "more than one <name>"),
        ("<clade>", "does not match"),
    ],
)
@pytest.mark.many_runs
def test_errors(read, inner, message):
    with pytest.raises(InputError, match=message):
        read(document(inner), "a.phyloxml")
