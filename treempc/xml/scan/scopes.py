"""Namespaces across chunks: the parser nests each prefix's declarations around its uses."""

from collections.abc import Iterator
from functools import partial
from itertools import chain

import numpy as np

from treempc import mpc
from treempc.engine.parser import CLOSE, LEAF, OPEN, match
from treempc.errors import quoted
from treempc.mpc import Column, Text
from treempc.mpc.rows import Array
from treempc.xml.diagnostics import Fault, Kind, worth_reporting
from treempc.xml.scan.namespaces import Bindings, Uses


def scope_faults(bindings: Bindings, uses: Uses, offset: Column, end: Column) -> list[Fault]:
    """`offset` and `end` say where each leftover tag and its partner stand."""
    uri = uses.uri
    if len(bindings.offset):
        uri = mpc.where(uri != 0, uri, _resolve(bindings, uses, offset, end))
    faults = _report(uri == 0, uses, undeclared=True)
    if mpc.count(rivals := (uses.rivalry != 0) & (uri != 0)):
        key, uses = mpc.select(rivals, (uses.rivalry ^ uri, uses))
        group, first = mpc.number(key)
        later = mpc.lookup(first, group) != key.backend.arange(len(key))
        faults += _report(later, uses, undeclared=False)
    return faults


def _resolve(bindings: Bindings, uses: Uses, offset: Column, end: Column) -> Column:
    backend, count, asked = offset.backend, len(bindings.offset), len(uses.offset)
    tag = mpc.window(
        mpc.number(mpc.concat(offset, bindings.offset))[0], len(offset), len(offset) + count
    )
    steps, at, prefix, uri = mpc.concat(
        (backend.full(asked, LEAF, np.int8), uses.offset, uses.prefix, uses.uri),
        (backend.full(count, OPEN, np.int8), *bindings),
        (backend.full(count, CLOSE, np.int8), mpc.lookup(end, tag), bindings.prefix, bindings.uri),
    )
    order = mpc.order(mpc.number(prefix)[0], 3 * at - steps)
    steps, uri = mpc.lookup((steps, uri), order)
    found = mpc.lookup(uri, match(steps).inside, missing=0)
    return mpc.window(mpc.permute(found, order), 0, asked)


def _report(wrong: Column, uses: Uses, undeclared: bool) -> list[Fault]:
    found = wrong.backend.write(partial(_describe, undeclared), (wrong, uses.offset, uses.name))
    return worth_reporting(chain.from_iterable(found))


def _describe(undeclared: bool, wrong: Array, offset: Array, name: Text) -> list[Fault]:
    def faults() -> Iterator[Fault]:
        for at, text in zip(offset[wrong].tolist(), name[wrong].tolist(), strict=True):
            if undeclared:
                message = f"the namespace prefix {quoted(text.partition(':')[0])} is not declared"
                yield Fault(at, message, Kind.FIRST_ONLY)
            else:
                yield Fault(at, f"{quoted(text)} has the namespace and name of another attribute")

    return list(faults())
