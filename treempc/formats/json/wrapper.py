"""A tree that lies under a key of the top-level object, as in `{"meta": {...}, "tree": {...}}`."""

from itertools import chain
from operator import methodcaller

import numpy as np

from treempc import mpc
from treempc.engine import parser
from treempc.formats.json.tokens import EMPTY_LIST, LIST, OBJECT, Tokens
from treempc.formats.records import headers
from treempc.io.source import Source
from treempc.mpc import Column, Text

_MOST_KEYS = 1000


def unwrapped(
    source: Source, parsed: tuple[Tokens, Column, Column], children: str, at: str | None
) -> tuple[Tokens, Column, Column]:
    """The tokens, steps and nesting of the value under `at`, or of the only one with children."""
    tokens, steps, inside = parsed
    first = _only_holder(tokens, inside, children) if at is None else _under(source, parsed, at)
    if first is None:
        return parsed
    last = mpc.first((steps == parser.CLOSE) & (inside == first)) or first
    tokens, steps, inside = mpc.window(parsed, first, last + 1)
    is_inner = steps.backend.arange(len(steps)) > 0
    tokens = tokens._replace(has_key=tokens.has_key & is_inner)
    return tokens, steps, mpc.where(is_inner, inside - first, -1)


def _under(source: Source, parsed: tuple[Tokens, Column, Column], at: str) -> int:
    tokens, _, inside = parsed
    is_member = (inside == 0) & tokens.has_key
    if not mpc.count(is_member & mpc.map(methodcaller("equals", at), tokens.key)):
        keys = mpc.select(is_member, tokens.key)
        keys = mpc.window(keys, 0, min(len(keys), _MOST_KEYS))
        names = list(chain.from_iterable(inside.backend.write(Text.tolist, (keys,))))
        at = headers.chosen(source, names, "top-level key", "--at", at)
    found = mpc.positions(is_member & mpc.map(methodcaller("equals", at), tokens.key))
    kind, offset = mpc.row(tokens[:2], token := mpc.row(found, len(found) - 1))
    if len(found) > 1:
        raise source.error("the key that --at names is given twice", offset, column=True)
    if kind not in (OBJECT, LIST, EMPTY_LIST):
        raise source.error("--at must name an object or a list of objects", offset, column=True)
    return token


def _only_holder(tokens: Tokens, inside: Column, children: str) -> int | None:
    """The top's one member that is an object with children, or a list with such an object."""
    if mpc.row(tokens.kind, 0) != OBJECT:
        return None
    owner = mpc.select(
        tokens.has_key & mpc.map(methodcaller("equals", children), tokens.key), inside
    )
    if not len(owner) or mpc.count(owner == 0):
        return None
    around = mpc.lookup(inside, owner)
    kind, above = mpc.lookup((tokens.kind, inside), around)
    holder = mpc.where(around == 0, owner, around)
    holder = mpc.select((around == 0) | ((above == 0) & (kind == LIST)), holder)
    if len(holder) and mpc.total(np.minimum, holder) == mpc.total(np.maximum, holder):
        return mpc.row(holder, 0)
    return None
