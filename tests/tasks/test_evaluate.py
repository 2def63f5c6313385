import json
import operator
import random
from fractions import Fraction
from functools import reduce

import pytest
from trees import DELTAS, SHAPES, children, make_tree, preorder, shape, side_by_side, small_trees
from trees import solve as solve_task

from treempc.errors import InputError
from treempc.mpc import open_backend
from treempc.mpc.local import Local
from treempc.tasks.evaluate.arithmetic import is_prime

OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
PRIME = 2**61 - 1


def step(sign, operands, mod):
    if sign == "-" and len(operands) == 1:
        operands = [0, *operands]
    if mod is None:
        return reduce(OPERATORS[sign], operands)
    if sign == "/":
        sign, operands = "*", [operands[0], *(pow(x, -1, mod) for x in operands[1:])]
    return reduce(lambda a, b: OPERATORS[sign](a, b) % mod, operands)


def expression(parent, mod, number=int, seed=0):
    """Random symbols with no division by zero and no extreme value, and each node's value."""
    rng, below = random.Random(seed), children(parent)
    symbols, values = [""] * len(parent), [0] * len(parent)
    for v in reversed(preorder(parent)):
        if not below[v]:
            symbols[v] = str(rng.uniform(-2, 2) if number is float else rng.randint(-3, 3))
            values[v] = int(symbols[v]) % mod if mod else number(symbols[v])
            continue
        operands = [values[child] for child in below[v]]
        for symbols[v] in [*rng.sample("+-*/" if all(operands[1:]) else "+-*", 3), "+"]:
            values[v] = step(symbols[v], operands, mod)
            if number is not float or 0.1 < abs(values[v]) < 10:
                break
    return symbols, values


def evaluate(backend, parent, symbols, mod=None):
    return solve_task("evaluate", make_tree(backend, parent, symbols), mod=mod)[0]["value"]


@pytest.mark.parametrize("mod", [None, 2, 7, PRIME])
def test_all_small_trees(mod):
    forest, _ = side_by_side(small_trees() * 8)
    symbols, values = expression(forest, mod, Fraction)
    expected = values if mod else pytest.approx(values, rel=1e-13, abs=1e-14)
    assert evaluate(Local(0.1, 1, block=301), forest, symbols, mod) == expected


@pytest.mark.parametrize("name", SHAPES)
def test_large_shapes(name):
    parent = shape(name, 5000)
    for mod, number in [(PRIME, int), (5, int), (None, float)]:
        symbols, values = expression(parent, mod, number)
        expected = values if mod else pytest.approx(values, rel=1e-7)
        assert evaluate(Local(), parent, symbols, mod) == expected


@pytest.mark.parametrize(("name", "delta"), [*(("star", d) for d in DELTAS), ("caterpillar", 0.5)])
def test_on_simulated_machines(name, delta):
    parent = shape(name, 300)
    symbols, values = expression(parent, None, float)
    with open_backend("simulate", delta) as backend:
        assert evaluate(backend, parent, symbols) == pytest.approx(values, rel=1e-9)


def test_a_division_by_zero_is_found_anywhere_on_a_spine():
    size = 31
    parent = [-1, *((v - 1) & ~1 for v in range(1, size))]  # (/ 1 (/ 1 ...))
    for at in range(2, size - 2, 2):
        symbols = ["/", "1"] * (size // 2) + ["1"]
        symbols[at] = "-"
        for mod in (None, 7):
            with pytest.raises(InputError, match=f"division by zero at node '{at - 2}'"):
                evaluate(Local(0.5, 1, block=3), parent, symbols, mod)


def run(cli, text, *options):
    result = cli("solve", "evaluate", "--summary", *options, input=text)
    return json.loads(result.stdout)["value"] if result.exit_code == 0 else result.stderr


@pytest.mark.parametrize(
    ("start", "steps"),
    [
        ("3", ["*1e300", "*1e-300"] * 300),
        ("1e-300", ["*1e300", "*1e300", "/1e300", "/1e300"] * 200),
        ("1e300", ["*0", "+1e300", "*1e8"] * 100 + ["*0", "+2"]),
        ("1e20", ["-1e20", "+1", "*1e20"] * 8),
        ("1", ["-1", "*1e300", "+1"] * 8),
        ("1", ["*10", "-9"] * 200),
        ("1", ["*0.5"] * 1500 + ["+1"]),
        ("0", ["+0.1"] * 2000),
    ],
)
def test_extreme_spines_agree_with_left_to_right(cli, start, steps):
    text = "(" * len(steps) + start + "".join(f"{step})" for step in steps)
    expected = reduce(lambda x, s: OPERATORS[s[0]](x, float(s[1:])), steps, float(start))
    assert run(cli, text) == pytest.approx(expected, rel=1e-12, abs=0)
    assert run(cli, f"1/{text}") == pytest.approx(1 / expected, rel=1e-12, abs=0)


def test_rounding_does_not_hide_a_division_by_zero(cli):
    seven = "(" * 3000 + "7" + "*3)+5)/3)*9)-15)/9)" * 500
    assert "division by zero at node '1'" in run(cli, f"1/({seven} - 7)")
    assert run(cli, f"({seven} - 7)*1e30 + 2") == 2


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("49/49", [], 1),
        ("(+ 0 1e20 -1e20 1)", [], 1),
        ("(* 1e-300 1e300 1e300 1e-300 0.5)", [], pytest.approx(0.5)),
        ("(- 10 1 2) (/ 24 2 3) (- 4) (/ 5)", [], [7, 4, -4, 5]),
        ("1" + "0" * 30 + "*2", [], 2e30),
        ("(+ 0 -1" + "0" * 5000 + ")", ["--mod", PRIME], -(10**5000) % PRIME),
        ("1/3", ["--mod", 7], 5),
        ("2 - 3*4", ["--mod", 12], 2),
        ("2 + 3", ["--mod", 1], 0),
        ("r - /\na r 1\nb r 4", [], 0.25),
    ],
    ids=lambda value: str(value)[:20],
)
def test_values(cli, text, options, expected):
    assert run(cli, text, *options) == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            "1/(1/(1/0))",
            [],
            "1:8: division by zero at node '5' ('/'): its operand, node '7' ('0'), is 0",
        ),
        ("0 *\n(1/(2 - 2))", [], "2:3: division by zero at node '3'"),
        ("1/(1e-300*1e-300)", [], "node '3' ('*'), is rounded to 0"),
        ("1/14", ["--mod", 7], "is 0 modulo 7"),
        ("1/(1e300*1e300)", [], "1:9: overflow at node '3'"),
        ("1/2", ["--mod", 9], "--mod must be a prime"),
        ("1 + 0.5", ["--mod", 7], "1:5: node '3' ('0.5'): --mod takes integers, not '0.5'"),
        ("(+ 1 (^ 2 3))", [], "1:6: node '3' ('^'): unknown operator '^'"),
        ("(+ 1 (*))", [], "1:6: node '3' ('*'): the operator '*' has no operands"),
        ("(1 2 3)", [], "1:1: node '1': the number '1' has children"),
        ("((* 2 3))", [], "node '1': it has children but no operator"),
        ("(+ 1 x)", [], "1:6: node '3' ('x'): 'x' is not a finite number"),
        ("a b", [], "nothing to evaluate"),
    ],
)
def test_errors(cli, text, options, message):
    assert message in run(cli, text, *options)


def test_primes():
    primes = [n for n in range(2, 2000) if all(n % d for d in range(2, n))]
    assert list(filter(is_prime, [*range(2000), 3215031751, PRIME])) == [*primes, PRIME]
