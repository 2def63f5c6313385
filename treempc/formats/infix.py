"""The `infix` format: `1 + 2*(3 - 4)`, read as its binary syntax tree.

In preorder, an operator stands where its left operand begins, before the earlier operators that
begin there too. For a sum that is the enclosing parenthesis, and for a product the start of its
term. So one sort gives Polish notation, in which each number but the last completes the left
operand of one binary operator: they nest like parentheses.
"""

import re
from typing import NamedTuple

import numpy as np

from treempc import mpc
from treempc.engine import parser
from treempc.errors import InputError, quoted, warn
from treempc.formats.options import ReadOptions
from treempc.formats.parens import balanced
from treempc.formats.text import pieces
from treempc.io.source import Source, Span
from treempc.mpc import Backend, Column, Text, rows
from treempc.mpc.rows import Array, Rows
from treempc.mpc.text import among
from treempc.tree import Tree
from treempc.tree.cells.decimals import WRONG, parse_numbers

_DIALECT = pieces.Dialect(border=rb"[\s()*/]|[^eE][-+]")
_COMMENT = rb"#[^\r\n]*"
_NUMBER = 0
_LEFT, _RIGHT, _PLUS, _MINUS, _TIMES, _OVER = _SIGNS = b"()+-*/"


class _Tokens(NamedTuple):
    kind: Column
    """The sign's byte, or `_NUMBER`."""
    text: Column
    offsets: Column


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    tokens, after_operand, group = _checked(source, backend)
    kind, position = tokens.kind, backend.arange(len(group))
    is_binary = after_operand & (kind != _RIGHT)
    is_node = is_binary | (kind == _NUMBER) | (kind == _MINUS)  # a unary plus leaves no trace
    token, group, is_sum = mpc.select(
        is_binary, (position, group + 1, (kind == _PLUS) | (kind == _MINUS))
    )
    begins = position
    if len(token):
        token, group, is_sum = mpc.lookup((token, group, is_sum), mpc.order(group))
        term = mpc.scan_runs(np.maximum, mpc.where(is_sum, token + 1, group), mpc.run_starts(group))
        begins = mpc.scatter(mpc.where(is_sum, group, term), token, into=position)
    token, begins = mpc.select(is_node, (position, begins))
    token = mpc.lookup(token, mpc.order(begins, len(position) - token))
    (kind, labels, offsets), is_binary = mpc.lookup((tokens, is_binary), token)

    is_number, node = kind == _NUMBER, backend.arange(len(token))
    steps = is_binary.astype(np.int8) - is_number.astype(np.int8)
    next_parent = mpc.where(is_number & (node < len(node) - 1), parser.match(steps).inside, node)
    parent, ids = mpc.previous(next_parent, -1), node.astype(np.int64) + 1
    return Tree(parent, ids, labels, format="infix", source=source, offsets=offsets)


def recognises(source: Source, backend: Backend, head: bytes) -> bool:
    """Whether the input is one expression, or a broken one. `head` is how it starts."""
    head = re.sub(_COMMENT, b"", head).strip()
    # One line like this is no array, and too long or too short for an edge with a value.
    is_line = re.fullmatch(rb"[-+]?[\d.][^\r\n,]*", head) and len(head.split()) != 3
    if is_line and re.search(rb"[+*/^(]", head):
        return True
    if re.search(rb"[^-+*/()\s\d.eE]|[\d)]\s+[\d(]", head):  # spares most inputs the full test
        return False
    try:
        _checked(source, backend)
    except InputError:
        return False
    if re.match(rb"\(-\s.*\s-[\d.]", head, re.DOTALL):
        message = "read as infix, but as sexpr it has another value; --from chooses the format"
        warn(source.error(message))
    return True


def _checked(source: Source, backend: Backend) -> tuple[_Tokens, Column, Column]:
    """The tokens, whether each follows a whole operand, and the parenthesis that each is in."""
    tokens = _Tokens(*backend.read(_lex, pieces.cut(source, backend, _DIALECT))[0])
    kind, last = tokens.kind, len(tokens.kind) - 1
    if last < 0:
        raise source.error("the input is empty: it holds no expression")
    backend.size_for(max(mpc.count((kind != _LEFT) & (kind != _RIGHT)), 1))

    def error(message: str, token: int) -> InputError:
        _, text, offset = mpc.row(tokens, token)
        return source.error(f"{message} {quoted(text)}", offset, column=True)

    ends_operand = (kind == _NUMBER) | (kind == _RIGHT)
    after_operand = mpc.previous(ends_operand, False)
    begins_operand = (kind == _NUMBER) | (kind == _LEFT)
    needs_operand = (kind == _TIMES) | (kind == _OVER) | (kind == _RIGHT)
    if (token := mpc.first(mpc.where(after_operand, begins_operand, needs_operand))) is not None:
        expected = "an operator" if mpc.row(after_operand, token) else "a number or ("
        raise error(f"expected {expected} but found", token)
    if not mpc.row(ends_operand, last):
        raise error("the expression ends too early: expected a number or ( after", last)
    steps = (kind == _LEFT).astype(np.int8) - (kind == _RIGHT).astype(np.int8)
    return tokens, after_operand, balanced(steps, tokens.offsets, source)


def _lex(span: Span) -> tuple[Rows]:
    data = b"  %b " % re.sub(_COMMENT, lambda comment: b" " * len(comment[0]), span.read())
    buffer, origin = np.frombuffer(data, np.uint8), span.start - 2
    is_sign = among(data, _SIGNS)
    is_sign[2:] &= ~(among(data, b"0123456789.")[:-2] & _exponent_signs(data))
    in_word = ~is_sign & ~among(data, b" \t\v\f\r\n")
    starts = np.flatnonzero(is_sign[1:] | (in_word[1:] & ~in_word[:-1])) + 1
    stops = np.flatnonzero(is_sign[:-1] | (in_word[:-1] & ~in_word[1:])) + 1
    text, words = Text.cut(buffer, starts, stops), np.flatnonzero(in_word[starts])
    wrong = words[parse_numbers(Text.cut(buffer, starts[words], stops[words]))[0] == WRONG]
    if len(wrong):
        message, skipped = _complaint(text[wrong[:1]].tolist()[0])
        raise span.source.error(message, origin + int(starts[wrong[0]]) + skipped, column=True)
    offsets = (starts + origin).astype(rows.index_type(span.source.size))
    return ((buffer[starts] * is_sign[starts], text, offsets),)


def _exponent_signs(data: bytes) -> Array:
    """From the third byte on, whether it is a sign after an `e`."""
    return among(data, b"eE")[1:-1] & among(data, b"+-")[2:]


def _complaint(word: str) -> tuple[str, int]:
    """What is wrong with a word that is no number, and how many bytes into it."""
    if re.search(r"[0-9],[0-9]", word):
        return f"{quoted(word)} is not a number; write a decimal point, and no commas", 0
    if operator := re.match(r"([0-9.eE+-]*)([^\w.+-]+)", word):
        return f"unknown operator {quoted(operator[2])}; there are + - * /", len(operator[1])
    return f"{quoted(word)} is not a finite number", 0
