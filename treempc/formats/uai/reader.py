"""From the words of a UAI file to a model and its factor graph."""

from dataclasses import dataclass

import numpy as np

from treempc import mpc
from treempc.errors import InputError, warn
from treempc.formats import incidence
from treempc.formats.options import ROOTING, UNDIRECTED, ReadOptions
from treempc.formats.uai.words import Words, read_words, records
from treempc.io.source import Source
from treempc.mpc import Backend, Column
from treempc.mpc.rows import Array
from treempc.tree import Tree

OPTIONS = (UNDIRECTED,)  # the forest has no direction until the reader roots it

_HUGE = 2**31  # more entries than a table can announce


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(Tree):
    graph: incidence.Incidence
    cardinality: Column
    """Per variable."""
    stride: Column
    """Per member: the step through its factor's table from one of its states to the next."""
    size: Column
    """Per factor: the number of entries."""
    scope_offsets: Column
    entries: Column
    """All tables, end to end."""
    factor: Column
    """Per entry."""


def read(source: Source, backend: Backend, options: ReadOptions) -> Model:
    incidence.refuse_tree_options(options, "uai")
    words = read_words(source, backend)
    if not len(words):
        raise source.error("the input is empty: it holds no model")
    backend.size_for(len(words))
    if words.text(0).upper() not in ("MARKOV", "BAYES"):
        raise words.expected("MARKOV or BAYES", 0)
    if not (variables := words.count("the number of variables", 1)):
        raise words.error("the model has no variables", 1)
    cardinality = words.counts(2, min(2 + variables, len(words)))
    if (at := mpc.first(mpc.concat(cardinality < 1, backend.full(1, True))) or 0) < variables:
        raise words.expected(f"the number of states of variable {at}", 2 + at)
    factors = words.count("the number of factors", 2 + variables)
    scopes, term, variable, end = _scopes(words, 3 + variables, factors, variables)

    radix = mpc.lookup(cardinality, variable)
    product = mpc.scan_runs(_times, radix, mpc.run_starts(term))
    size = mpc.reduce_by_key(np.maximum, product, term, backend.full(factors, 1, np.int64))
    entries, factor = _tables(words, end, size)
    if words.text(0).upper() == "BAYES":
        _warn_unless_conditional(words, end, size, term, radix, entries, factor)

    def cycle(at: int) -> InputError:
        message = f"not a tree: factor {at} lies on a cycle of factors and variables"
        return words.error(message, mpc.row(scopes, at))

    graph = incidence.build(variables, factors, term, variable, cycle, options[ROOTING])
    scope_offsets = mpc.lookup(words.offsets, scopes)
    offsets = mpc.window(words.offsets, 2, 2 + variables), mpc.lookup(scope_offsets, graph.hidden)
    return Model(
        graph.parent, graph.ids(0, b"factor"), source=source, offsets=mpc.concat(*offsets),
        graph=graph, cardinality=cardinality, stride=mpc.lookup(size, term) // product,
        size=size, scope_offsets=scope_offsets, entries=entries, factor=factor,
    )  # fmt: skip


def _scopes(
    words: Words, start: int, factors: int, variables: int
) -> tuple[Column, Column, Column, int]:
    """Each scope's first word; each member's factor and variable; and the word after them all."""
    counts = words.counts(start, len(words))
    if (fraction := mpc.first(counts < 0)) is not None:  # the scopes cannot reach past it
        counts = mpc.window(counts, 0, fraction)
    heads = records(counts, factors)
    last = mpc.row(heads, len(heads) - 1) if len(heads) else None
    stop = 0 if last is None else last + 1 + mpc.row(counts, last)
    reached = min(stop, len(counts))
    is_head = mpc.occurs(heads, reached)
    table = mpc.ranks(is_head) - 1, mpc.window(counts, 0, reached), counts.backend.arange(reached)
    term, variable, place = mpc.select(~is_head, table)

    def refuse(at: int | None, fault: str) -> None:
        if at is not None:
            message = f"factor {mpc.row(term, at)} names variable {mpc.row(variable, at)}{fault}"
            raise words.error(message, start + mpc.row(place, at))

    refuse(mpc.first(variable >= variables), f", but the variables are 0 to {variables - 1}")
    group, _ = mpc.number(term.astype(np.int64) * variables + variable)
    refuse(mpc.first(group != group.backend.arange(len(group))), " twice")
    if stop > reached:
        raise words.expected(f"a variable of factor {len(heads) - 1}", start + reached)
    if len(heads) < factors:
        raise words.expected(f"the number of variables of factor {len(heads)}", start + stop)
    return heads + start, term, variable, start + stop


def _tables(words: Words, start: int, size: Column) -> tuple[Column, Column]:
    """The entries and their factors. The scopes say where each table must begin."""
    number, heads = mpc.window(words.number, start, len(words)), mpc.offsets(size + 1)
    announced = mpc.lookup(number, mpc.where(heads < len(number), heads, -1), missing=np.nan)
    if (at := mpc.first(announced != size)) is not None:
        head, wanted = mpc.row((heads, size), at)
        if wanted == _HUGE:
            raise words.error(f"the table of factor {at} would have 2^31 entries or more", start)
        if head <= len(number):
            hint = f" (if the table of factor {at - 1} has the right length)" if at else ""
            raise words.expected(f"{wanted}, the size of factor {at}'s table{hint}", start + head)
    stop = mpc.total(np.add, size + 1)
    if stop > len(number):
        short = mpc.count(heads < len(number)) - 1
        raise words.expected(f"{mpc.row(size, short)} entries for factor {short}", len(words))
    if stop < len(number):
        last = f" after the table of factor {len(size) - 1}" if len(size) else ""
        raise words.expected(f"the end of the file{last}", start + stop)
    is_head = mpc.occurs(heads, stop)
    factor = mpc.ranks(is_head) - 1
    if (at := mpc.first(~(number >= 0))) is not None:
        what = "negative" if mpc.row(number, at) < 0 else "no number that floating point can hold"
        message = f"factor {mpc.row(factor, at)} has the entry {words.text(start + at)!r}"
        raise words.error(f"{message}, which is {what}", start + at)
    return mpc.select(~is_head, (number, factor))


def _warn_unless_conditional(
    words: Words,
    start: int,
    size: Column,
    term: Column,
    radix: Column,
    entries: Column,
    factor: Column,
) -> None:
    """A row of a BAYES table is a distribution of the last variable, unless it is transposed."""
    backend = size.backend
    none = backend.full(len(size), -1, np.int64)
    last = mpc.reduce_by_key(np.maximum, backend.arange(len(term)), term, none)
    width, begin = mpc.lookup((mpc.lookup(radix, last, missing=1), mpc.offsets(size)), factor)
    state = (backend.arange(len(entries)) - begin) % width
    sums = mpc.scan_runs(np.add, entries, state == 0)
    if (at := mpc.first((state == width - 1) & mpc.map(_is_not_one, sums, width))) is not None:
        which, total = mpc.row((factor, sums), at)
        message = (
            f"a row of factor {which}'s table sums to {total:.6g}, not to 1 as BAYES means; "
            "the last variable of a scope is the child, and changes fastest"
        )
        warn(words.error(message, start + at + which + 1))


def _is_not_one(sums: Array, terms: Array) -> Array:
    """Further from 1 than entries that were rounded to two places explain."""
    return np.asarray(np.abs(sums - 1) > np.minimum(0.005 * terms, 0.05) + 1e-9)


def _times(a: Array, b: Array) -> Array:
    return np.minimum(a * b, _HUGE)
