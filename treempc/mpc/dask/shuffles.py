"""The two ends of an all-to-all: splitting a partition by destination, and using what arrives."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from treempc.mpc import rows
from treempc.mpc.dask.tasks import INSIDE, number
from treempc.mpc.rows import Array, Rows
from treempc.mpc.text import Text


class Split(NamedTuple):
    """A letter for each destination, and the rows that each came from."""

    letters: list[Rows]
    origins: list[Array]


def letter(destination: int, split: Split) -> Rows:
    return split.letters[destination]


def _origins(destination: Array, count: int) -> list[Array]:
    """The rows for each destination, in order. Those for -1 go nowhere."""
    destination = destination.astype(np.int8 if count < 128 else np.int32)
    if count <= 8:
        return [np.flatnonzero(destination == to).astype(np.int32) for to in range(count)]
    order = rows.stable_order(destination)
    borders = np.searchsorted(destination[order], np.arange(count + 1))
    return [order[start:stop].copy() for start, stop in pairwise(borders)]


def split_index(share: int, count: int, index: Array, table: Rows = None) -> Split:
    """Address rows to the partitions that `index` points into, with the position there."""
    origins = _origins(index // share, count)
    places = [(index.take(at) - to * share).astype(np.int32) for to, at in enumerate(origins)]
    if table is None:
        return Split(places, origins)
    return Split([(p, rows.take(table, at)) for p, at in zip(places, origins, strict=True)], [])


def answer(table: Rows, places: Array) -> Rows:
    return INSIDE.collect(INSIDE.lookup(*INSIDE.distribute((table, places))))


def answer_or(spare: Rows, table: Rows, places: Array) -> Rows:
    return INSIDE.collect(INSIDE.lookup_or(*INSIDE.distribute((table, places, spare))))


def receive(size: int, spare: Rows, split: Split, *answers: Rows) -> Rows:
    """The answers in the order of their questions, and `spare` for rows that asked nobody."""

    def place(missing: Any, *parts: Any) -> Any:
        if isinstance(parts[0], Text):
            source = np.full(size, sum(map(len, parts)))
            source[np.concatenate(split.origins)] = np.arange(sum(map(len, parts)))
            return rows.concatenate([*parts, missing])[source]
        result = rows.blank(parts[0], size)
        if len(missing):
            result[:] = missing
        for at, part in zip(origins, parts, strict=True):
            rows.put(result, at, part)
        return result

    origins = [at.astype(np.intp) for at in split.origins]
    return rows.each(place, spare, *answers)


def scatter(into: Rows, *letters: Rows) -> Rows:
    places, table = rows.concatenate(letters)
    return INSIDE.collect(INSIDE.scatter(*INSIDE.distribute((table, places, into))))


def split_values(operation: np.ufunc, share: int, count: int, index: Array, values: Array) -> Split:
    """Where more than a fair share goes to one partition, equal keys are combined first."""
    letters = split_index(share, count, index, values).letters
    for to, (places, sent) in enumerate(letters):
        if len(places) > max(2 * share // count, 1):
            order = rows.stable_order(places)
            firsts = np.flatnonzero(rows.run_starts(places[order]))
            letters[to] = (
                places[order[firsts]],
                operation.reduceat(sent[order], firsts, dtype=sent.dtype),
            )
    return Split(letters, [])


def reduce_by_key(operation: np.ufunc, into: Array, *letters: Rows) -> Array:
    places, values = rows.concatenate(letters)
    # An array that has travelled has a copy of its type, on which `ufunc.at` is ten times slower.
    values, into = (array.view(array.dtype.type) for array in (values, into))
    return INSIDE.reduce_by_key(operation, *INSIDE.distribute((values, places, into))).data


def sort(keys: Array, positions: Array) -> tuple[Array, Array]:
    order = rows.stable_order(keys)
    return keys.take(order), positions.take(order)


def sample(count: int, run: Rows) -> Rows:
    return rows.take(run, np.linspace(0, rows.count(run) - 1, count).astype(np.intp))


def split_sorted(splitters: Rows, run: Rows) -> Split:
    """Cut a sorted run of (key, position). The position divides a key that many rows have."""
    (keys, positions), borders = run, [0]
    for key, position in zip(*splitters, strict=True):
        low, high = (np.searchsorted(keys, key, side) for side in ("left", "right"))
        borders.append(int(low + np.searchsorted(positions[low:high], position)))
    return Split([rows.take(run, slice(*span)) for span in pairwise([*borders, len(keys)])], [])


def merge_sorted(*runs: Rows) -> tuple[Array]:
    return (sort(*rows.concatenate(runs))[1],)


class Distinct(NamedTuple):
    split: Split
    ids: Array
    """For each row, which of its partition's distinct keys it has."""


def split_distinct(count: int, keys: Any, positions: Array) -> Distinct:
    """Send each distinct key, with the position of its first row, to the partition of its hash."""
    ids, firsts = number(keys)
    keys, positions = keys[firsts], positions[firsts]
    words = keys.fingerprints() if isinstance(keys, Text) else keys.astype(np.uint64)
    origins = _origins((words * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(40)) % count, count)
    return Distinct(Split([(keys[at], positions[at]) for at in origins], origins), ids)


def first_positions(*letters: Rows) -> Split:
    """Answer each key with the first position at which any partition has it."""
    keys, positions = rows.concatenate(letters)
    ids, firsts = number(keys)
    borders = np.cumsum([len(letter[1]) for letter in letters])
    return Split(np.split(positions[firsts][ids], borders[:-1]), [])


def receive_firsts(distinct: Distinct, *answers: Array) -> Array:
    size = sum(map(len, answers))
    return receive(size, answers[0][:0], distinct.split, *answers).take(distinct.ids)
