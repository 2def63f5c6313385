import random

import nltk
import pytest

from treempc.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error::treempc.errors.InputWarning")

WORDS = ['"', '""', 'a"b', r":\)", r"\(\(x", r"1\/2", r"\\)", ";", "#", "é", "'s", "-LRB-"]
QUOTES = '(S (Q ") (N yes) (Q ") (V go))'


def content(tree):
    return [column.tolist() for column in tree.backend.collect((tree.parent, tree.labels))]


def sentence(rng, depth=0):
    if depth > 3 or (depth and rng.random() < 0.4):
        return rng.choice([" ", "\r\n\t"]) + rng.choice(WORDS)
    children = "".join(sentence(rng, depth + 1) for _ in range(rng.randint(1, 3)))
    return f"{rng.choice(['', ' '])}({rng.choice(['NP', '', *WORDS[:4]])}{children})"


@pytest.mark.parametrize("seed", range(9))
def test_trees_are_those_of_nltk(read, seed):
    rng, parent, labels = random.Random(seed), [], []

    def add(node, above):
        me, is_word = len(parent), isinstance(node, str)
        parent.append(above)
        labels.append((node if is_word else node.label()).replace(r"\(", "(").replace(r"\)", ")"))
        for child in () if is_word else node:
            add(child, me)

    sentences = [sentence(rng) for _ in range(3)]
    for text in sentences:
        add(nltk.Tree.fromstring(text), -1)
    tree = read("\n".join(sentences), format="treebank", piece=[2, 11, 999][seed % 3])
    assert content(tree) == [parent, labels]


@pytest.mark.parametrize(
    ("text", "format", "labels"),
    [
        (QUOTES, "treebank", ["S", "Q", '"', "N", "yes", "Q", '"', "V", "go"]),
        (r"(S (EMO :\)) (NN x))", "treebank", ["S", "EMO", ":)", "NN", "x"]),
        ('(S (" a) (" b))', "treebank", ["S", '"', "a", '"', "b"]),
        ('(S 5" x)', "treebank", ["S", '5"', "x"]),
        ('(S "two words")', "sexpr", ["S", "two words"]),
        ("(SYM \\)", "sexpr", ["SYM", "\\"]),
    ],
)
@pytest.mark.many_runs
def test_the_extension_decides_unless_it_is_a_sound_s_expression(read, text, format, labels):
    tree = read(text, "a.mrg")
    assert (tree.format, content(tree)[1]) == (format, labels)


@pytest.mark.many_runs
def test_without_the_extension_the_option_is_named(read):
    for text, nodes in ((QUOTES, 5), (r"(S (L \() (R \)))", 6)):
        with pytest.warns(InputWarning, match="input:1:7: .*--from treebank"):
            assert len(read(text)) == nodes
        assert len(read(text, format="sexpr")) == nodes
    for text in (r"(S :\))", '(S (Q "))'):
        with pytest.raises(InputError, match="--from treebank"):
            read(text)
