"""Conditions on a node's columns, such as `rank=genus` or `size>=100`, for `--where`."""

import math
import operator
import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import partial, reduce

from treempc import mpc
from treempc.errors import InputError, UsageError, did_you_mean, quoted
from treempc.mpc import Column, Text
from treempc.tree import columns
from treempc.tree.cells.commas import matches, with_points
from treempc.tree.numbers import numbers_of
from treempc.tree.tree import Tree

_SIGN = re.compile(r"!=|<=|>=|[=~<>]")
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")


def meeting(tree: Tree, conditions: Sequence[str]) -> Column:
    """Whether each node meets all of one or more conditions."""
    return reduce(operator.and_, (_meets(tree, condition) for condition in conditions))


def _meets(tree: Tree, condition: str) -> Column:
    name, sign, text = _parts(tree, condition)
    if sign in _ORDERS:
        return _compared(tree, name, sign, text.strip())
    cells = columns.column(tree, name, "--where")
    if sign == "~":
        return mpc.map(partial(matches, _checked(text)), cells)
    same = mpc.map(partial(Text.equals, other=text), cells)
    if sign == "=" and text.startswith(("=", "~", "<", ">")) and not mpc.count(same):
        meant = f"{name}{text[0]}{'=' * (text[0] in '<>')}{text[1:]}"
        raise UsageError(f"no node meets {quoted(condition)}; did you mean {quoted(meant)}?")
    return same if sign == "=" else ~same


def _parts(tree: Tree, condition: str) -> tuple[str, str, str]:
    """The column, the sign and the rest. A column's name may itself hold a sign."""
    names, signs = columns.column_names(tree), list(_SIGN.finditer(condition))
    if not signs:
        hint = did_you_mean(condition, [f"{name}=TEXT" for name in names])
        raise UsageError(
            f"cannot read --where {quoted(condition)}: expected a column, one of = != ~ < <= > >=, "
            "and a text or a number" + f"; {hint}" * bool(hint)
        )
    known = (sign for sign in signs if columns.find(names, condition[: sign.start()].strip()))
    sign = next(known, signs[0])
    name, text = condition[: sign.start()], condition[sign.end() :]
    spaced = name != name.rstrip()  # as in `rank = genus`
    return columns.spelt(tree, name.strip(), "--where"), sign[0], text.strip() if spaced else text


def _checked(pattern: str) -> str:
    try:
        matches(pattern, Text.of([""]))
    except ValueError as error:
        cause = str(error).removeprefix("Invalid regular expression: ")
        raise UsageError(f"cannot read the regular expression {quoted(pattern)}: {cause}") from None
    return pattern


def _compared(tree: Tree, name: str, sign: str, text: str) -> Column:
    if not _NUMBER.fullmatch(text):
        raise UsageError(f"--where with {sign} needs a number, not {quoted(text)}; = compares text")
    blame = partial(columns.cell_error, tree, name)
    cells = columns.cells(tree, name, "--where")
    cells = with_points(cells, tree.decimal_comma, tree.thousands, blame)

    def error(node: int, fault: str) -> InputError:
        cell = f"the {quoted(name)} of node {tree.name(node)}, {quoted(mpc.row(cells, node))},"
        return blame(f"{cell} {fault}", node)

    values, present, places = numbers_of(cells, error)
    bound: float = float(text)
    if values.dtype.kind != "f":  # the whole number that decides in the same way
        exact = Fraction(Decimal(text)) * 10**places
        bound = math.ceil(exact) if sign in ("<", ">=") else math.floor(exact)
    holds = _ORDERS[sign](values, bound)
    return holds if present is None else holds & present
