import gzip
import random
from dataclasses import replace
from decimal import Decimal
from itertools import combinations, product

import pytest
from trees import children, make_tree, preorder, shape, side_by_side, small_trees

from treempc.errors import InputError
from treempc.mpc import Text, open_backend
from treempc.tree.extraction import extract

pytestmark = pytest.mark.filterwarnings("ignore:--collapse drops")


def by_hand(parent, values, under=(), drop=(), max_depth=None, nodes=None, **flags):
    """Each node that is left with its value and its children, and the roots under -1."""
    depth, chosen, below = {}, set(), children(parent)
    for v in preorder(parent):
        is_inside = parent[v] in depth or (v in under if under else parent[v] < 0)
        if is_inside:
            depth[v] = depth.get(parent[v], -1) + 1
    kept = {}
    for v in depth:
        too_deep = max_depth is not None and depth[v] > max_depth
        if (parent[v] in kept or not depth[v]) and v not in drop and not too_deep:
            kept[v] = None
            if nodes is not None and (v in nodes or (flags["descendants"] and parent[v] in chosen)):
                chosen.add(v)
    if nodes is not None:
        for v in reversed(kept):
            chosen |= {parent[v]} if v in chosen else set()
        kept = {v: None for v in kept if v in chosen}
    found, stack = {-1: (None, [])}, [(v, -1, None) for v in sorted(kept)[::-1] if not depth[v]]
    while stack:
        v, above, carried = stack.pop()
        left = [child for child in below[v] if child in kept]
        given = [value for value in (carried, values[v]) if value is not None]
        value = sum(given) if given else None
        if flags["collapse"] and len(left) == 1 and v not in (nodes or ()):
            stack.append((left[0], above, None if above < 0 else value))
        else:
            found[v] = value, []
            found[above][1].append(v)
            stack += [(child, v, None) for child in reversed(left)]
    return found


def check(backend, parent, seed, rounds):
    rng, size = random.Random(seed), len(parent)
    values = [rng.choice([None, Decimal(rng.randrange(-9, 99)) / 10]) for _ in parent]
    tree = make_tree(backend, parent, ["" if value is None else str(value) for value in values])
    tree = replace(
        tree, columns={"twice": backend.distribute(Text.of(f"{v}{v}" for v in range(size)))}
    )
    for under, drop, max_depth, nodes, descendants, collapse in rounds:
        steps = {
            "under": set(rng.sample(range(size), under and 1 + size // 8)),
            "drop": set(rng.sample(range(size), drop and 1 + size // 40)),
            "max_depth": rng.choice([0, 1, 2, size // 3]) if max_depth else None,
            "nodes": set(rng.sample(range(size), 1 + size // 6)) if nodes else None,
            "descendants": descendants and nodes,
            "collapse": collapse,
        }
        expected = by_hand(parent, values, **steps)
        if len(expected) == 1:
            with pytest.raises(InputError, match="the result is empty"):
                extract(tree, **steps)
            continue
        part = extract(tree, **steps)
        table = backend.collect((part.ids, part.parent, part.values, part.columns["twice"]))
        ids, above, cells, twice = (column.tolist() for column in table)
        found = {
            v: (Decimal(c) if c else None, [])
            for v, c in zip([-1, *ids], ["", *cells], strict=True)
        }
        for v, p in zip(ids, above, strict=True):
            found[-1 if p < 0 else ids[p]][1].append(v)
        assert found == expected and twice == [f"{v}{v}" for v in ids]
        assert collapse or ids == sorted(ids)


EVERY_WAY = list(product([0, 1], repeat=6))
SOME_WAYS = [(0, 0, 0, 1, 0, 1), (1, 1, 1, 1, 1, 1), (1, 0, 1, 0, 0, 1)]


def test_all_small_trees_in_every_way():
    check(open_backend("local", 0.1), side_by_side(small_trees(6))[0], 0, EVERY_WAY)


def test_every_backend(make_backend):
    check(make_backend(0.95), shape("forest", 60), 1, SOME_WAYS[:1])


@pytest.mark.parametrize(("size", "delta"), [(5, 0.5), (300, 0.1), (10_000, 0.5)])
@pytest.mark.parametrize("name", ["path", "star", "caterpillar"])
def test_shapes(name, size, delta):
    check(open_backend("local", delta), shape(name, size), 2, SOME_WAYS)


@pytest.mark.parametrize("name", ["path", "star", "caterpillar"])
@pytest.mark.slow
def test_within_the_simulators_limit(name):
    check(open_backend("simulate"), shape(name, 1024), 3, SOME_WAYS[:2])


@pytest.mark.parametrize("spell", ["{:.4f}".format, repr], ids=["decimals", "floats"])
def test_pruning_agrees_with_dendropy(cli, tmp_path, spell):
    dendropy, rng = pytest.importorskip("dendropy"), random.Random(0)
    clades = [f"t{tip}" for tip in range(300)]
    tips = rng.sample(clades, 30)
    while len(clades) > 1:
        rng.shuffle(clades)
        joined = [clades.pop() for _ in range(min(rng.choice([1, 2, 2, 3]), len(clades)))]
        clades.append(f"({','.join(f'{clade}:{spell(rng.random())}' for clade in joined)})")
    (tmp_path / "tips").write_text("\n".join(tips))
    done = cli("extract", "--nodes", tmp_path / "tips", "--collapse", input=f"{clades[0]};")
    assert done.stderr == ""
    ours, whole = (
        dendropy.Tree.get(data=t, schema="newick") for t in (done.stdout, f"{clades[0]};")
    )

    def distances(tree):
        between, taxon = tree.phylogenetic_distance_matrix(), tree.taxon_namespace.get_taxon
        return [between(taxon(a), taxon(b)) for a, b in combinations(tips, 2)]

    def outline(tree):
        return tree.as_string("newick", suppress_edge_lengths=True, suppress_rooting=True)

    assert distances(ours) == pytest.approx(distances(whole), rel=1e-12)
    assert outline(ours) == outline(whole.extract_tree_with_taxa_labels(tips))


STAFF = "id,parent,value,town\na,,1.10,X\nb,a,0.1,Y\nc,b,0.2,X\nd,a,,Y\ne,c,5,Y\n"
HEADER = "id,parent,value,town\n"
APES = "((A:1,(B:0.1,C:2)P:0.2)Q:3,D:4.0)R;"


@pytest.mark.parametrize(
    ("text", "words", "expected"),
    [
        (STAFF, "--under b --max-depth 1", HEADER + "b,,0.1,Y\nc,b,0.2,X\n"),
        (STAFF, "--where town=X --where value<1", HEADER + "a,,1.10,X\nb,a,0.1,Y\nc,b,0.2,X\n"),
        (STAFF, "--drop e --collapse", HEADER + "a,,1.10,X\nc,a,0.3,X\nd,a,,Y\n"),
        (STAFF, "--drop c --where leaf=1 --where value>0", HEADER + "a,,1.10,X\nb,a,0.1,Y\n"),
        (STAFF.replace(",", "\t"), "--under d", "id\tparent\tvalue\ttown\nd\t\t\tY\n"),
        (APES, "--drop C --collapse", "((A:1,B:0.3)Q:3,D:4.0)R;\n"),
        (APES, "--where label~[AB] --collapse", "(A:1,B:0.3)Q:3;\n"),
        (APES, "--where label=P --descendants", "(((B:0.1,C:2)P:0.2)Q:3)R;\n"),
        (APES, "--under P --under D", "(B:0.1,C:2)P:0.2;\nD:4.0;\n"),
        (APES, "--root P --drop A --collapse", "(D:7.2,B:0.1,C:2)P;\n"),
        ("b a 5\nc b 2\nd b 3\n", "--root c --max-depth 1", "b\tc\t2\n"),
        ("((A[&&NHX:k=v],B),C);", "--drop B --collapse", "(A[&&NHX:k=v],C);\n"),
        (
            "1\t|\t1\t|\tno rank\t|\n2\t|\t1\t|\tgenus\t|\n",
            "--under 2 --from ncbi",
            "id\tparent\trank\n2\t\tgenus\n",
        ),
    ],
    ids=range(13),
)
def test_the_command(cli, text, words, expected):
    done = cli("extract", *words.split(), input=text)
    assert (done.stdout, done.stderr) == (expected, "")


def test_xml_keeps_its_attributes(cli):
    done = cli("extract", "--under", "b", input='<a><b n="1"><c m="&lt;"/></b></a>')
    assert done.stdout.endswith('<b n="1">\n  <c m="&lt;"/>\n</b>\n')


@pytest.mark.parametrize("words", ["--under p:b", "--drop e --collapse"])
def test_xml_elements_stay_in_their_namespaces(cli, words):
    from lxml import etree

    text = '<a xmlns="u" xmlns:p="v"><p:b p:x="1"><c/><d xmlns="w"><p:f/>'
    text += '<q:g xmlns:q="z" q:y="2"><q:h/><i/></q:g></d></p:b><e/></a>'
    done = cli("extract", *words.split(), input=text)
    found, whole = etree.fromstring(done.stdout_bytes), etree.fromstring(text)
    assert [(e.tag, e.items()) for e in found.iter()] == [
        (e.tag, e.items()) for e in whole[0].iter()
    ]
    assert (done.stdout.count("xmlns"), done.stderr) == (4, "")


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("--drop e", '<axmlns="u"><bxmlns=""alt=""><calt=""><d/><dalt="1"/></c></b></a>'),
        ("--under c", '<calt=""><d/><dalt="1"/></c>'),
        ("--collapse", '<axmlns="u"><cxmlns=""alt=""><d/><dalt="1"/></c><e/></a>'),
    ],
)
def test_empty_attributes_are_kept(cli, words, expected):
    text = '<a xmlns="u"><b xmlns="" alt=""><c alt=""><d/><d alt="1"/></c></b><e/></a>'
    done = cli("extract", *words.split(), input=text)
    assert "".join(done.stdout.partition("\n")[2].split()) == expected


def test_a_prefix_that_rooting_leaves_undeclared_is_not_written(cli):
    done = cli("extract", "--root", "p:c", input='<a><b xmlns:p="v"><p:c/></b></a>')
    assert '<node label="p:c">' in done.stdout


def test_the_format_and_the_compression_follow_the_name(cli, tmp_path):
    cli("extract", "--under", "c", "-o", tmp_path / "c.nwk.gz", input=STAFF)
    assert gzip.decompress((tmp_path / "c.nwk.gz").read_bytes()).startswith(b"(e:5")


@pytest.mark.parametrize("name", ["c.nex", "c.xlsx.gz"])
def test_a_name_that_promises_another_format(cli, tmp_path, name):
    assert "is written as newick" in cli("extract", "-o", tmp_path / name, input=APES).stderr


def test_a_name_is_a_whole_line_in_quotes_or_not(cli, tmp_path):
    (tmp_path / "tips").write_text('"A"\n5" #disk\n"a ""b"""\n"c" "d"\n')
    tips = """(A,'5" #disk','a "b"','"c" "d"'"""
    done = cli("extract", "--nodes", tmp_path / "tips", "--to", "parens", input=f"{tips},E);")
    assert done.stdout == "(()()()())\n" and "no node" not in done.stderr


def test_it_reads_what_solve_writes(cli):
    sums = cli("solve", "subtree-sum", "--keep", "*", input=STAFF).stdout
    done = cli("extract", "--where", "sum>5.2", input=sums)
    assert done.stdout == "id\tparent\tvalue\tsum\ttown\na\t\t1.10\t6.4\tX\nb\ta\t0.1\t5.3\tY\n"


@pytest.mark.parametrize(
    ("text", "words", "status", "message"),
    [
        (
            STAFF,
            "--drop d --collapse",
            0,
            "drops 3 values above a new root, first '1.10' of node 'a'",
        ),
        (STAFF, "--root c --collapse", 0, "stay with their nodes under a new root"),
        (STAFF, "--drop a", 1, "the result is empty: --drop leaves no node"),
        (STAFF, "--under d --where town=X", 1, "no node that is left meets --where 'town=X'"),
        (STAFF, "--under z", 1, "--under 'z' is not a node"),
        (STAFF, "--under c --where town>1", 1, ":4: the 'town' of node 'c'"),
        (STAFF, "--value town --collapse", 1, ":3: --collapse adds values up, but the value 'Y'"),
        (STAFF, "--where twon=X", 2, "did you mean 'town'"),
        (STAFF, "--descendants", 2, "--nodes or --where"),
        (STAFF, "--nodes -", 2, "only one input can come from standard input"),
        (APES, "--under 2 --under D", 1, "'2' is an id, but the names are taken as labels"),
        (APES, "--under D --match id", 1, "'D' is a label, but the names are taken as ids"),
        ("<a><b/><b/></a>", "--under b", 1, "--to"),
    ],
    ids=range(13),
)
def test_messages(cli, text, words, status, message):
    done = cli("extract", *words.split(), input=text)
    assert done.exit_code == status and message in done.stderr


def test_a_clade_of_the_ncbi_taxonomy(cli, data):
    named = data / "nodes.dmp", "--join", data / "names.dmp", "--label", "name"
    rows = cli("extract", *named, "--under", "Archaea").stdout.splitlines()[1:]
    lineages = cli("solve", "lineage", *named).stdout.splitlines()
    inside = [line for line in lineages if "\troot/cellular organisms/Archaea" in line]
    assert len(rows) > 100
    assert [row.split("\t")[0] for row in rows] == [line.split("\t")[0] for line in inside]
