"""XML read as a tree, and trees written as XML."""

import random
import warnings

import numpy as np
import pytest
from lxml import etree

from treempc.errors import InputError, InputWarning, UsageError
from treempc.formats import ReadOptions, read_tree, write_tree
from treempc.io.chunks import fetched
from treempc.io.source import Source
from treempc.mpc import Text
from treempc.mpc.local import Local
from treempc.tree import Tree
from treempc.xml.scan import cutting


def read(text, backend, value=None):
    source = Source.of_bytes(text.encode() if isinstance(text, str) else text, "doc.xml")
    return read_tree(source, backend, ReadOptions(value=value))


def columns(tree):
    found = tree.backend.collect((tree.parent, tree.labels, tree.values))
    return [None if column is None else column.tolist() for column in found]


def written(backend, parent, labels=None, values=None):
    texts = [c and backend.distribute(Text.of(c)) for c in (labels, values)]
    tree = Tree(backend.distribute(np.array(parent, np.int32)), backend.arange(len(parent)), *texts)
    return b"".join(fetched(write_tree(tree, "xml").chunks))


DOCTYPE = """<!DOCTYPE r [
<!ENTITY n "4&#50;"> <!ENTITY q '"&#38;#10;&#10;'> <!ENTITY e "<in v='&n;'>&n;<deep/></in>">
<!ENTITY twice "&e;7&e;"> <!ATTLIST b v NMTOKENS " 1  &n; "> ]>"""
ATTRIBUTES = ["", " v='1'", ' w="v=\'2\'" v = " a\r\n\tb&#9;>"', ' v="&q;&lt;é"', " vv='3'"]
CONTENT = ["", "\n ", " 5 ", "&n;", "1<!-- <x> -->2", "<![CDATA[<y>&n;]]>", "&twice;", "<?p q?>"]


def random_document(rng):
    parts, opened = [DOCTYPE, "<r v='0'>x"], ["r"]
    for _ in range(40):
        name = rng.choice(["a", "b", "é", "a-rather-long-name"])
        parts += [f"<{name}{rng.choice(ATTRIBUTES)}>", rng.choice(CONTENT)]
        opened.append(name)
        while len(opened) > 1 and rng.random() < 0.45:
            parts += [f"</{opened.pop()}>", rng.choice(CONTENT)]
    return "".join(parts + [f"</{name}>" for name in reversed(opened)])


@pytest.mark.parametrize("size", [30, 1 << 20])
@pytest.mark.parametrize("seed", range(3))
def test_trees_are_those_of_lxml(make_backend, monkeypatch, seed, size):
    monkeypatch.setattr(cutting, "CHUNK", size)
    text = random_document(random.Random(seed))
    parser = etree.XMLParser(attribute_defaults=True, remove_comments=True, remove_pis=True)
    nodes = list(etree.fromstring(text, parser).iter())
    parent = [-1] + [nodes.index(node.getparent()) for node in nodes[1:]]
    expected = [parent, [node.tag for node in nodes], [node.get("v", "") for node in nodes]]
    assert columns(read(text, make_backend(), "@v")) == expected
    runs = [[(t or "").strip() for t in (node.text, *(c.tail for c in node))] for node in nodes]
    assert columns(read(text, make_backend(), "text"))[2] == [
        " ".join(filter(None, r)) for r in runs
    ]


def test_many_names_that_differ_late_stay_apart():
    names = [f"{'n' * (n % 20)}x{n % 150}" for n in range(900)]
    text = "<r>" + "".join(f"<{name}/>" for name in names) + "</r>"
    assert columns(read(text, Local()))[1] == ["r", *names]


def test_only_an_attribute_named_value_is_guessed():
    assert columns(read("<a value='2'><b/></a>", Local()))[2] == ["2", ""]
    assert columns(read("<a weight='2'>3</a>", Local()))[2] is None


def test_a_value_that_is_nowhere_is_refused():
    with pytest.raises(InputError, match="'@prize' names no column"):
        read("<a price='1'/>", Local(), "@prize")
    with pytest.raises(UsageError, match="did you mean '@price'"):
        read("<a price='1'/>", Local(), "price")


def test_a_broken_document_is_refused_with_its_place(backend):
    with pytest.raises(InputError, match=r"doc.xml:2:4: .* opened at line 2, column 1"):
        read("<a>\n<b></a>", backend, "text")


def test_an_unread_entity_gets_a_warning():
    with pytest.warns(InputWarning, match="doc.xml:1:31: the entity 'part'"):
        read("<!DOCTYPE a SYSTEM 'a.dtd'><a>&part;</a>", Local())


def test_labels_and_values_read_back(make_backend):
    labels = ["a", "two words", "p:q", "1", "<&\"'>\t\r\n", "é", "node", "xmlns"]
    values = ["1", "", "-2.5", "a<b", " x\n", "", "007", "]]>"]
    parent = [-1, 0, 1, 1, 0, 4, 5, 0]
    text = written(make_backend(), parent, labels, values)
    assert len(list(etree.fromstring(text).iter())) == len(parent)
    assert columns(read(text, make_backend())) == [parent, labels, values]


def test_the_written_form(backend):
    lines = written(backend, [2, 2, -1], ["", "b c", "a"]).decode().splitlines()
    assert lines[1:] == ["<a>", "  <node/>", '  <node label="b c"/>', "</a>"]


def test_a_deep_tree_is_written_in_linear_space():
    parent = list(range(-1, 4999))
    text = written(Local(), parent)
    assert len(text) < 100 * len(parent)
    assert columns(read(text, Local()))[0] == parent


def test_what_xml_cannot_hold_is_refused():
    with pytest.raises(InputError, match="forest of 2, with the roots '0', '2'"):
        written(Local(), [-1, 0, -1])
    for label in ("\x00", "a\uffff"):
        with pytest.raises(InputError, match=r"of node '1' .* holds a character"):
            written(Local(), [-1, 0], ["a", label])


def test_real_document(data, backend):
    with pytest.warns(InputWarning, match="--from phyloxml"):
        assert len(read((data / "bcl_2.xml").read_bytes(), backend)) == 1496


def cells(tree):
    return {name: tree.backend.collect(column).tolist() for name, column in tree.columns.items()}


@pytest.mark.parametrize("size", [30, 1 << 20])
def test_columns_are_those_of_lxml(make_backend, monkeypatch, size):
    monkeypatch.setattr(cutting, "CHUNK", size)
    text = random_document(random.Random(size))
    nodes = list(etree.fromstring(text, etree.XMLParser(attribute_defaults=True)).iter("*"))
    expected = {f"@{name}": [node.get(name, "") for node in nodes] for name in ("v", "w", "vv")}
    tree = read(text, make_backend())
    own = {"tag": [node.tag for node in nodes], "text": columns(read(text, Local(), "text"))[2]}
    assert cells(tree) == expected | own
    assert tree.glimpse()["@v"] == expected["@v"]


def test_columns_are_read_only_when_used(monkeypatch):
    monkeypatch.delattr("treempc.formats.xml.document.Document.read")
    assert list(read("<a>\n<b/><!-- > no text --> </a>", Local()).columns) == ["tag"]
    assert columns(read("<a x='1' y='2'>t</a>", Local(), "@x"))[2] == ["1"]


def test_defaults_cannot_fill_the_memory():
    tree = read(f"<!DOCTYPE a [<!ATTLIST a big CDATA '{'x' * 5000}'>]><a n='1'/>", Local())
    with pytest.warns(InputWarning, match="only written ones"):
        assert cells(tree) == {"@n": ["1"], "tag": ["a"]}


def test_a_document_keeps_its_attributes_text_and_prefixes(backend):
    text = """<r xmlns="urn:d" xmlns:p="urn:p" xml:lang="en">a &lt; b
        <p:x p:y="&#10;&quot;" label="l" value="1">]]&gt;</p:x><z/></r>"""
    with warnings.catch_warnings(action="error"):
        copy = b"".join(fetched(write_tree(read(text, backend), "xml", ["*"]).chunks))
    before, after = (
        [(e.tag, dict(e.attrib), (e.text or "").strip()) for e in etree.fromstring(xml).iter()]
        for xml in (text, copy)
    )
    assert after == before


def test_a_column_gets_a_name_that_xml_allows(cli):
    table = 'id,parent,Unit price,1st,p:q,xmlns,label,@x,x,text\n1,,"<""",b,c,d,e f,g,h,i\n'
    run = cli("convert", "--to", "xml", "--keep", "*", "--label", "text", input=table)
    assert dict(etree.fromstring(run.stdout_bytes).attrib) == {
        "Unit_price": '<"', "_1st": "b", "p_q": "c", "input_xmlns": "d", "label": "e f", "x": "g",
        "input_x": "h",
    }  # fmt: skip
    assert "'Unit price' is written as the attribute 'Unit_price'" in run.stderr
    run = cli("convert", "--to", "xml", "--keep", "label", "--label", "Unit price", input=table)
    assert '<node label="&lt;&quot;" input_label="e f"/>' in run.stdout
