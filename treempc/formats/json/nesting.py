"""A whole JSON text as nested tokens, with the checks that need the nesting."""

import numpy as np

from treempc import mpc
from treempc.engine import parser
from treempc.errors import InputError
from treempc.formats.json.tokens import END_LIST, END_OBJECT, LIST, OBJECT, Tokens, cut, lex
from treempc.io.source import Source
from treempc.mpc import Backend, Column
from treempc.mpc.rows import Array


def parse(source: Source, backend: Backend) -> tuple[Tokens, Column, Column]:
    """The tokens, their steps and `Nesting.inside`, if the text is one sound JSON value."""
    (tokens,) = backend.read(lex, cut(source, backend))
    kind, steps = tokens.kind, mpc.map(_steps, tokens.kind)
    backend.size_for(len(kind))
    inside, stray, unclosed = parser.match(steps)

    def broken(message: str, token: int) -> InputError:
        return source.error(f"broken JSON: {message}", mpc.row(tokens.offset, token), column=True)

    position, closes = backend.arange(len(kind)), steps == parser.CLOSE
    sound = position < (len(kind) if stray is None else stray)
    around = mpc.lookup(kind, mpc.where(sound, inside, -1), missing=0)
    faults = {
        "expected ] but found }": (around == LIST) & (kind == END_OBJECT),
        "expected } but found ]": (around == OBJECT) & (kind == END_LIST),
        "a value in an object needs a key": (around == OBJECT) & ~closes & ~tokens.has_key,
        "an item of a list cannot have a key": (around == LIST) & tokens.has_key,
        "more follows the first value; put the values in a list": (
            sound & (around == 0) & (position > 0)
        ),
    }
    found = {fault: mpc.first(mask) for fault, mask in faults.items()}
    found["this bracket closes nothing"] = stray
    if firsts := [(token, fault) for fault, token in found.items() if token is not None]:
        token, fault = min(firsts)
        raise broken(fault, token)
    if unclosed is not None:
        raise broken("this bracket is never closed", unclosed)
    return tokens, steps, inside


def _steps(kind: Array) -> Array:
    steps = np.full(256, parser.LEAF, np.int8)
    steps[[OBJECT, LIST]], steps[[END_OBJECT, END_LIST]] = parser.OPEN, parser.CLOSE
    return steps.take(kind)
