"""UAI evidence: a count and that many pairs `variable state`, perhaps after a sample count of 1."""

from collections.abc import Mapping
from operator import index
from typing import NamedTuple

import numpy as np

from treempc import mpc
from treempc.formats.uai.words import read_words
from treempc.io.encodings import as_utf8
from treempc.io.source import Source
from treempc.mpc import Column


class Evidence(NamedTuple):
    source: Source
    state: Column
    """Per variable, as is `offsets`; -1 where it is not observed."""
    offsets: Column


def of_mapping(states: object) -> str | None:
    """The file for `{variable: state}`."""
    if not isinstance(states, Mapping):
        return None
    return f"{len(states)}" + "".join(f" {index(v)} {index(state)}" for v, state in states.items())


def read(given: Source, cardinality: Column) -> Evidence:
    backend, variables = cardinality.backend, len(cardinality)
    source = as_utf8(given, backend)
    words, none = read_words(source, backend), backend.full(variables, -1, np.int64)
    if not len(words):
        return Evidence(source, none, none)
    counts = words.counts(0, len(words))
    if (at := mpc.first(counts < 0)) is not None:
        raise words.expected("a count, a variable or a state", at)
    # With a sample count the number of words is even, and without one it is odd.
    start = 2 if len(words) % 2 == 0 and mpc.row(counts, 0) == 1 else 1
    if start + 2 * (pairs := mpc.row(counts, start - 1)) != len(words):
        raise words.error(
            f"expected {pairs} pairs of a variable and its state, but {len(words) - start} "
            "numbers follow; a file may hold only one sample of evidence",
            start - 1,
        )
    place = backend.arange(pairs) * 2 + start
    variable, offsets = mpc.lookup((counts, words.offsets), place)
    state = mpc.lookup(counts, place + 1)

    def refuse(mask: Column, fault: str, detail: Column) -> None:
        if (at := mpc.first(mask)) is not None:
            name, seen, other, word = mpc.row((variable, state, detail, place), at)
            message = f"variable {name} is observed in state {seen}, but {fault} {other}"
            raise words.error(message, word)

    refuse(variable >= variables, "the variables are 0 to", backend.full(pairs, variables - 1))
    highest = mpc.lookup(cardinality, variable) - 1
    refuse(state > highest, "its states are 0 to", highest)
    observed = mpc.reduce_by_key(np.maximum, state, variable, none)
    kept = mpc.lookup(observed, variable)
    refuse(state != kept, "also in state", kept)
    return Evidence(source, observed, mpc.reduce_by_key(np.maximum, offsets, variable, none))
