"""Namespaces within one chunk: names, declarations, and the prefixes that it cannot resolve.

The declarations of one prefix nest like parentheses, so the parser finds the one in scope.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from treempc.engine.parser import CLOSE, LEAF, OPEN, match_locally
from treempc.mpc import Text
from treempc.mpc.rows import Array, Rows
from treempc.xml import syntax
from treempc.xml.diagnostics import MOST_ERRORS, Fault, Kind
from treempc.xml.scan import spans
from treempc.xml.scan.attributes import (
    Attributes,
    declares_namespace,
    has_defaults,
    read_attributes,
)
from treempc.xml.scan.chunk import Chunk
from treempc.xml.scan.defaults import thinned
from treempc.xml.scan.tokens import given_twice
from treempc.xml.syntax import shown

_XML = b"http://www.w3.org/XML/1998/namespace"
_XMLNS = b"http://www.w3.org/2000/xmlns/"


class Bindings(NamedTuple):
    """The declarations on tags that a chunk leaves open. Prefixes and URIs are digests."""

    offset: Rows
    prefix: Rows
    uri: Rows


class Uses(NamedTuple):
    """The prefixed names on which a chunk cannot give a verdict alone."""

    offset: Rows
    prefix: Rows
    uri: Rows
    """0 where the chunk does not declare the prefix."""
    rivalry: Rows
    """Shared by the attributes of one tag that differ in their prefixes only; otherwise 0."""
    name: Rows


_NO_WORDS = np.zeros(0, np.int64)
_NO_BINDINGS = Bindings(_NO_WORDS, _NO_WORDS, _NO_WORDS)
_NO_USES = Uses(_NO_WORDS, _NO_WORDS, _NO_WORDS, _NO_WORDS, Text.of([]))


def check_namespaces(chunk: Chunk, salt: bytes) -> tuple[list[Fault], Bindings, Uses]:
    tags = chunk.tags
    which = _tags_concerned(chunk)
    if not len(which):
        return [], _NO_BINDINGS, _NO_USES
    thin = partial(thinned, chunk, which)
    found = read_attributes(chunk, which, _concerns_namespaces, declares_namespace, thin)
    start, stop = tags.names(which)
    element, elements = spans.intern(tags.data, start, stop)
    if not len(found.tag) and not any(b":" in name for name in elements):
        return [], _NO_BINDINGS, _NO_USES
    repeated = _repeats(found.tag * len(found.names) + found.name)
    faults = [*_attribute_faults(chunk, found, repeated)]
    faults += _faults(chunk, start, element, [_name_problem(n, True) for n in elements])

    # One row for each name: attributes first, then elements.
    names = found.names + elements
    name = np.append(found.name, element + len(found.names))
    tag, at = np.append(found.tag, which), np.append(found.at, start)
    parts = [n.partition(b":") if syntax.is_qualified(n) else (n, b"", b"") for n in names]
    is_attribute = np.arange(len(name)) < len(found.name)
    declares = np.array([p == b"xmlns" and bool(c) for p, c, _ in parts])[name] & is_attribute
    uses = np.array([p not in (b"xmlns", b"xml") and bool(c) for p, c, _ in parts])[name]
    uses[np.flatnonzero(repeated)] = False
    local = spans.digests([part[2] for part in parts], salt)[name]
    prefix = np.where(declares, local, spans.digests([part[0] for part in parts], salt)[name])
    uri = np.zeros(len(name), np.int64)
    uri[is_attribute] = spans.digests(found.values, salt)[found.value]

    declaring, using = np.flatnonzero(declares), np.flatnonzero(uses)
    scope = _in_scope(prefix[declaring], tag[declaring], prefix[using], tag[using], tags.last)
    uri[using] = np.append(uri[declaring], 0)[scope]
    rivalry = np.zeros(len(name), np.int64)
    rivals = using[is_attribute[using]]
    key = local[rivals] + spans.digests([b"%d" % chunk.span.start], salt) + tag[rivals]
    rivalry[rivals] = np.where(_repeats(key) | _repeats(key[::-1])[::-1], key, 0)

    # Between two leftover end tags the outer scope is the same, so one question will do.
    unknown = using[scope < 0]
    unknown = unknown[at[unknown].argsort(kind="stable")]
    asking = rivalry != 0
    asking[unknown[~_repeats(prefix[unknown] + tags.left_closing.searchsorted(tag[unknown]))]] = 1
    asked = np.flatnonzero(asking)
    asked = asked[at[asked].argsort(kind="stable")]
    texts = Text.of(names[n].decode(errors="replace") for n in name[asked].tolist())
    lasting = declaring[tags.left_open[tag[declaring]]]
    return (
        faults,
        Bindings(chunk.offsets(tags.start[tag[lasting]]), prefix[lasting], uri[lasting]),
        Uses(chunk.offsets(at[asked]), prefix[asked], uri[asked], rivalry[asked], texts),
    )


def _concerns_namespaces(name: bytes) -> bool:
    return b":" in name or name == b"xmlns"


def _tags_concerned(chunk: Chunk) -> Array:
    tags = chunk.tags
    if has_defaults(chunk, _concerns_namespaces):
        return np.flatnonzero(tags.step != CLOSE)
    marks = np.append(spans.find(tags.data, b":"), spans.find(tags.data, b"xmlns"))
    if not len(marks):
        return marks
    holds = np.zeros(len(tags.step) + 1, bool)
    holds[tags.holding(marks)] = True
    return np.flatnonzero(holds[:-1] & (tags.step != CLOSE))


def _repeats(keys: Array) -> Array:
    """Whether each key has appeared before."""
    repeats = np.ones(len(keys), bool)
    repeats[np.unique(keys, return_index=True)[1]] = False
    return repeats


def _in_scope(declared: Array, on: Array, used: Array, by: Array, last: Array) -> Array:
    """For each prefix `used` `by` a tag, which of those `declared` `on` tags holds, or -1."""
    count = len(declared)
    if not count:
        return np.full(len(used), -1)
    steps = np.repeat(np.array([OPEN, CLOSE, LEAF], np.int8), [count, count, len(used)])
    tag = np.concatenate([on, last[on], by])
    order = np.lexsort((3 * tag - steps, np.concatenate([declared, declared, used])))
    inside = np.empty_like(order)
    inside[order] = np.append(order, -1)[match_locally(steps[order])[0]]
    return inside[2 * count :]


def _attribute_faults(chunk: Chunk, found: Attributes, repeated: Array) -> Iterator[Fault]:
    names, size = found.names, len(found.values)
    yield from _faults(chunk, found.at[repeated], found.name[repeated], [*map(given_twice, names)])
    pairs, pair = np.unique(found.name * size + found.value, return_inverse=True)
    problems = [
        _name_problem(names[p // size], False)
        or _binding_problem(names[p // size], found.values[p % size])
        for p in pairs.tolist()
    ]
    by_default = found.at == chunk.tags.start[found.tag]
    yield from _faults(chunk, found.at[~by_default], pair[~by_default], problems)
    for fault in _faults(chunk, found.at[by_default], pair[by_default], problems):
        yield fault._replace(kind=Kind.FIRST_ONLY)


def _faults(chunk: Chunk, at: Array, code: Array, problems: list[str]) -> Iterator[Fault]:
    rows = np.flatnonzero(np.array([bool(p) for p in problems], bool)[code])
    rows = rows[at[rows].argsort()][: MOST_ERRORS + 1]
    for offset, problem in zip(chunk.offsets(at[rows]).tolist(), code[rows].tolist(), strict=True):
        yield Fault(offset, problems[problem])


def _name_problem(name: bytes, of_element: bool) -> str:
    if not syntax.is_qualified(name):
        return f"{shown(name)} is not of the form prefix:name"
    if of_element and name.startswith(b"xmlns:"):
        return "an element may not have the prefix 'xmlns'"
    return ""


def _binding_problem(name: bytes, uri: bytes) -> str:
    if not declares_namespace(name):
        return ""
    if name == b"xmlns:xmlns" or uri == _XMLNS:
        return "the prefix 'xmlns' and its namespace may not be declared"
    if (name == b"xmlns:xml") != (uri == _XML):
        return f"the prefix 'xml' and the namespace {shown(_XML)} go only with each other"
    if name != b"xmlns" and not uri:
        return f"{shown(name)} may not be empty"
    return ""
