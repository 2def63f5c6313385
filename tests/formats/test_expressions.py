import ast
import random
import re

import pytest

from treempc.errors import InputError, InputWarning
from treempc.formats import write_tree
from treempc.io.chunks import fetched

SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}


def as_sexpr(tree):
    return b"".join(fetched(write_tree(tree, "sexpr").chunks)).decode()


def random_infix(rng, size):
    if size == 1:
        text = rng.choice(["7", "12", "0.5", ".5", "3.", "1e-3", "2E+4", "1.e5"])
    else:
        left, gap = rng.randrange(1, size), rng.choice(["", " "])
        parts = random_infix(rng, left), rng.choice("+-*/"), random_infix(rng, size - left)
        text = gap.join(parts)
    return rng.choice(["{}", "{}", "{}", "({})", "-{}", "-({})", "+{}", "(({}))"]).format(text)


def pythons_tree(text, node):
    if isinstance(node, ast.Constant):
        return text[node.col_offset : node.end_col_offset]
    if isinstance(node, ast.UnaryOp):
        operand = pythons_tree(text, node.operand)
        return f"(- {operand})" if isinstance(node.op, ast.USub) else operand
    left, right = pythons_tree(text, node.left), pythons_tree(text, node.right)
    return f"({SIGNS[type(node.op)]} {left} {right})"


@pytest.mark.parametrize("size", [2, 150])
def test_infix_gives_pythons_syntax_tree(read, size):
    text = random_infix(random.Random(size), size)
    expected = pythons_tree(text, ast.parse(text, mode="eval").body)
    assert as_sexpr(read(text, "x.expr")) == expected + "\n"


def test_infix_ids_are_in_preorder(read, parent_of):
    tree = read("1 - 2 # a (remark\r\n - 3", "x.expr")
    assert parent_of(tree) == [("1", None), ("2", "1"), ("3", "2"), ("4", "2"), ("5", "1")]


@pytest.mark.many_runs
def test_sexpr_keeps_labels_and_forests(read):
    tree = read('( (S(NP "a ""b"" (c)" x)\n(, ,) (: ;) (é) ()) ) 007 ("x\ny" "")', "x.sexpr")
    text = '("" (S (NP "a ""b"" (c)" x) (, ,) (: ;) é ""))\n(007)\n("x\ny" "")\n'
    assert as_sexpr(tree) == text
    assert as_sexpr(read(text)) == text


@pytest.mark.parametrize(
    ("text", "format"),
    [("5", "infix"), ("(1 + 2)*3", "infix"), ("-1 - 2", "infix"), ("(+ 1 2)", "sexpr"),
     ("(-(-(- 1)2))", "sexpr"), ("r - +\n1 r 5", "edges"), ("(())", "parens")],
)  # fmt: skip
def test_detection_under_evaluate(read, text, format):
    assert read(text, prefer="infix").format == format


def test_what_is_both_infix_and_sexpr_gets_a_warning(read):
    with pytest.warns(InputWarning, match="--from"):
        assert read("(- 5 -3)", prefer="infix").format == "infix"


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("1 +\n * 2", "x.expr", "2:2: expected a number or ( but found '*'"),
        ("2(3)", "x.expr", "1:2: expected an operator but found '('"),
        ("1 + ()", "x.expr", "1:6: expected a number or ( but found ')'"),
        ("1 + 2 -", "x", "1:7: the expression ends too early"),
        ("1 + (2", "x.expr", "1:5: unbalanced parentheses: this ( is never closed"),
        ("1 + 2^3", "x.expr", "1:6: unknown operator '^'"),
        ("1,5 + 2", "x.expr", "1:1: '1,5' is not a number; write a decimal point"),
        ("2*x", "x.expr", "1:3: 'x' is not a finite number"),
        ("# nothing", "x.expr", "the input is empty"),
        ("(a b))", "x", "1:6: unbalanced parentheses: this ) closes nothing"),
        ('(a "b)', "x", "1:4: this quote is never closed"),
        ("(a b)\n; remark", "x", "2:1: sexpr has no comments"),
        (" ", "x.sexpr", "the input is empty"),
    ],
)
def test_syntax_errors(read, text, name, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(text, name, prefer="infix")
