"""A tree's values or labels as arithmetic: each node's number, and its role under its parent."""

from functools import partial

import numpy as np

from treempc import mpc
from treempc.errors import InputError, quoted, warn
from treempc.mpc import Column, Text
from treempc.mpc.rows import Array
from treempc.tasks.evaluate.moebius import ADDED, DIVISOR, FACTOR, SUBTRACTED, Operand
from treempc.tree import Tree
from treempc.tree.cells import render
from treempc.tree.cells.decimals import ABSENT, FRACTION, HUGE, MISSING, WRONG, parse_numbers
from treempc.tree.values import value_places

_PLUS, _MINUS, _TIMES, _OVER = _OPERATORS = range(WRONG + 1, WRONG + 5)


def operands(tree: Tree, modulus: int | None) -> Operand:
    """Numbers are residues if there is a modulus, and floats if not."""
    if tree.clash:
        raise tree.clash
    tree.clustering  # noqa: B018 (building it refuses a cycle)
    if tree.values is None and tree.labels is None:
        raise tree.error(tree.doubted("nothing to evaluate: the nodes have no values or labels"))
    symbols = mpc.map(_symbols, tree.values, tree.labels)
    kind, numbers = mpc.map(partial(_parse, modulus), symbols)
    size, node = len(tree), tree.backend.arange(len(tree))
    children = mpc.histogram(tree.parent, size)
    is_leaf, is_operator = children == 0, kind > WRONG

    def refuse(mask: Column, message: str) -> None:
        if (at := mpc.first(mask)) is not None:
            message = message.format(quoted(mpc.row(symbols, at)))
            raise node_error(tree, tree.doubted(f"node {tree.name(at)}: {message}"), at)

    refuse(~is_leaf & (kind == WRONG), "unknown operator {}; there are + - * /")
    refuse(~is_leaf & (kind == MISSING), "it has children but no operator")
    refuse(~is_leaf & ~is_operator, "the number {} has children; only + - * / take operands")
    refuse(is_leaf & is_operator, "the operator {} has no operands")
    refuse(kind == WRONG, "{} is not a finite number")
    if modulus is not None:
        refuse(kind == FRACTION, "--mod takes integers, not {}; write a fraction as a division")
    if (at := mpc.first(kind == MISSING)) is not None:
        message = f"leaves without a value count as 0: there are {mpc.count(kind == MISSING)}"
        warn(f"{message}, the first at node {tree.name(at)}")

    eldest = mpc.reduce_by_key(np.minimum, node, tree.parent, node * 0 + size)
    above = mpc.lookup((kind, eldest, children), tree.parent, missing=(_PLUS, -1, 0))
    return Operand(mpc.map(_role, node, *above), is_leaf, numbers)


def node_error(tree: Tree, message: str, node: int) -> InputError:
    """An error at the node's line and, in an expression, its column."""
    if (places := value_places(tree)) is None:
        return InputError(message)
    column = tree.format in ("infix", "sexpr", "treebank") and places.source is tree.source
    return places.source.error(message, mpc.row(places.offsets, node), column)


def _symbols(values: Array | Text | None, labels: Text | None) -> Text:
    """A node's value, or its label if it has none."""
    if values is None:
        assert labels is not None
        return labels
    if not isinstance(values, Text):
        values = render.replace(render.to_text(values), np.isnan(values) | (values == ABSENT))
    if labels is None:
        return values
    return render.join_cells(values, render.replace(labels, values.lengths > 0))


def _parse(modulus: int | None, symbols: Text) -> tuple[Array, Array]:
    """Each symbol's kind of number or its operator, and its number."""
    operator = np.select([symbols.equals(sign) for sign in "+-*/"], list(_OPERATORS))
    kind, integers, floats = parse_numbers(render.replace(symbols, operator > 0))
    huge = np.flatnonzero(kind == HUGE)
    if modulus is None:
        floats[huge] = [float(digits) for digits in symbols[huge].tolist()]
        kind[np.isinf(floats)] = WRONG
    else:
        integers %= modulus
        integers[huge] = [_residue(digits.strip(), modulus) for digits in symbols[huge].tolist()]
    return np.maximum(kind, operator).astype(np.int8), floats if modulus is None else integers


def _residue(integer: str, modulus: int) -> int:
    """In stretches, because Python refuses to convert a very long integer."""
    digits, rest = integer.lstrip("+-"), 0
    for start in range(0, len(digits), 500):
        stretch = digits[start : start + 500]
        rest = (rest * 10 ** len(stretch) + int(stretch)) % modulus
    return -rest % modulus if integer.startswith("-") else rest


def _role(node: Array, operator: Array, eldest: Array, siblings: Array) -> Array:
    later = node != eldest
    negated = (operator == _MINUS) & (later | (siblings == 1))
    conditions = [negated, (operator == _OVER) & later, operator >= _TIMES]
    return np.select(conditions, [SUBTRACTED, DIVISOR, FACTOR], ADDED).astype(np.int8)
