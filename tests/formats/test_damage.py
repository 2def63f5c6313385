"""Damaged input, at every parser: a clear error, or a tree that no border of pieces changes."""

import random
from pathlib import Path

import pytest

from treempc import mpc
from treempc.errors import TreempcError
from treempc.formats import READABLE, ReadOptions, detect, read_tree
from treempc.io.source import Source

pytestmark = pytest.mark.filterwarnings("ignore::treempc.errors.InputWarning")
SEEDS = {
    "paths": [b'.\n./a b\n./a b//c/\n"./\\303\\251/d"\n/e\n'],
    "du": [b"8\t./a/b/c\n12\t./a\n20\t.\n"],
    "folded": [b"main;f(a, b) 10\nmain; g 2.5\nidle 5\nmain;g 1\n"],
    "outline": [b"a\n  b\n      c d\n\n  e\nf\n\tg\n"],
    "kraken": [b" 90.0\t9\t1\tR\t1\troot\n 80.0\t8\t8\tD\t2\t  Bacteria\n"],
    "swc": [b"# cell\n1 1 0 0 0 2.5 -1\n2 3 3.0 4e0 0 1 1\n3 3 3 4 1 1 2\n"],
    "edges": [b'Title\nchild;parent;value\na b;c;1,5\n"d";c;2\n', b"1 2 1,5\n3,2 # c\n"],
    "table": [b'T\nid,parent,value\n1,,"1,5"\n2,1.0,3\n', b"path;name\n/a/b;x\n/a/c/d;y\n"],
    "newick": [b"((a:1,'b''c':2e1)d[&&NHX:x=1],e);\n(f,g);\n"],
    "nexus": [b"#NEXUS[a[b]]begin trees;translate 1 'a b',2 c;tree t=[&R](1:1,2[&x=1]);end;"],
    "phyloxml": [
        b"<phyloxml><phylogeny><clade><name>a</name><clade/></clade></phylogeny></phyloxml>"
    ],
    "treebank": [b'(S (Q ") (E :\\)) (N \\(x))\n(T y)\n'],
    "ncbi": [b"1\t|\t1\t|\tno rank\t|\n2\t|\t1\t|\tgenus\t|\n"],
}
for sample in sorted((Path(__file__).parents[2] / "samples").glob("*.*")):
    if format := detect.by_extension(Source.of_bytes(b"", sample.name)):
        SEEDS.setdefault(format, []).append(sample.read_bytes())
JUNK = [*(bytes([byte]) for byte in b"\"',;|\t\r\n #()[]{}<>:-./\\01\0\xff"), b"\xef\xbb\xbf", b""]


def damaged(content, chance):
    for _ in range(chance.randint(1, 3)):
        at = chance.randint(0, len(content))
        rest = content[max(at + chance.choice([0, 0, 1, 3, -4, len(content)]), 0) :]
        content = content[:at] + chance.choice(JUNK) + rest
    return content


def outcome(content, format):
    with mpc.open_backend("local", jobs=1) as backend:
        try:
            tree = read_tree(Source.of_bytes(content, "input"), backend, ReadOptions(format))
        except TreempcError:
            return None
        table = backend.collect((tree.parent, tree.ids, tree.labels, tree.values))
        assert all(-1 <= parent < len(tree) for parent in table[0].tolist())
        return [list(map(str, column.tolist())) for column in table if column is not None]


@pytest.mark.parametrize("format", READABLE)
def test_damage_is_refused_or_read_alike(format, monkeypatch):
    chance = random.Random(format)
    for _ in range(40):
        content = damaged(chance.choice(SEEDS[format]), chance)
        named = chance.choice([format, format, None])
        whole = outcome(content, named)
        with monkeypatch.context() as patch:
            patch.setattr("treempc.io.source.PIECE_BYTES", len(content) // 5 + 2)
            assert outcome(content, named) == whole, content


@pytest.mark.parametrize("mark", ",;\t|")
def test_a_damaged_table_is_refused_or_read_as_plain_splitting_reads_it(mark):
    chance = random.Random(mark)
    for _ in range(100):
        body = damaged(b"a,,x\nb,a,y\nc,b,z\n".replace(b",", mark.encode()), chance)
        found = outcome(f"id{mark}parent{mark}note\n".encode() + body, "table")
        if found is not None and body.isascii() and not {*body} & {*b"\"'"}:
            rows = [[c.strip(" ") for c in line.split(mark)] for line in body.decode().splitlines()]
            rows, (parent, ids) = [row for row in rows if any(row)], found
            for node, (name, above, *_) in enumerate(rows):
                assert ids[node] == name
                is_root = above in ("", name) or (above in ("-", "-1") and above not in ids)
                assert parent[node] == ("-1" if is_root else str(ids.index(above)))
