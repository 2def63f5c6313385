"""The DOCTYPE: its internal subset, then the external one, which documents can share."""

import os
from collections.abc import Hashable
from typing import NamedTuple

from treempc.io.source import Source
from treempc.xml.diagnostics import Malformed
from treempc.xml.dtd import declarations
from treempc.xml.dtd.dtd import Dtd
from treempc.xml.dtd.entities import FREE_BYTES
from treempc.xml.dtd.external import Request, fingerprint
from treempc.xml.dtd.parameters import Abandoned, Input, Inputs
from treempc.xml.dtd.subset import read_subset
from treempc.xml.loader import Loader, Refused
from treempc.xml.syntax import Cursor

REMEMBERED = 16
"""How many DTDs are kept for the next documents."""


class Outside(NamedTuple):
    """How to reach the parts of a DTD that are not in the document."""

    loader: Loader | None = None
    base: str | None = None
    """The document's path."""
    dtd_file: str | None = None


_known: dict[Hashable, tuple[Dtd, dict[Request, tuple[Source, int]]]] = {}


def read_doctype(cursor: Cursor, dtd: Dtd, limit: int, outside: Outside) -> Dtd:
    """Fill `dtd` from the DOCTYPE, if one comes next, and give it or an equal one from before.

    Parameter entities may add `limit` bytes, and more for each file that is read.
    """
    inputs, start, internal = Inputs(dtd, outside.loader, limit), cursor.at, None
    dtd.complete = bool(outside.loader and (outside.dtd_file or cursor.sees(b"<!DOCTYPE")))
    if cursor.take(b"<!DOCTYPE"):
        cursor.need_space()
        dtd.root = declarations.qualified_name(cursor, "the root element's name")
        if cursor.space() and not (cursor.sees(b"[") or cursor.sees(b">")):
            start, dtd.external = cursor.at, declarations.external_id(cursor)
            cursor.space()
        if cursor.take(b"["):
            opened = cursor.at
            inputs.stack.append(Input(cursor, outside.base))
            read_subset(inputs)
            internal = opened, cursor.data[opened : cursor.at], os.path.dirname(outside.base or "")
            cursor.space()
        cursor.need(b">", "to end the DOCTYPE")
    if outside.loader and outside.dtd_file:
        _set_aside(dtd)
        return _with_subset(inputs, outside.loader, Source.open(outside.dtd_file), (internal, True))
    if outside.loader and dtd.external:
        try:
            subset = Request(dtd.external, outside.base).load(outside.loader)
        except Refused as refusal:
            raise Malformed(start, str(refusal)) from None
        return _with_subset(inputs, outside.loader, subset, (internal, False))
    if dtd.premature and dtd.must_declare and not dtd.complete:
        raise Malformed(*dtd.premature[0][:2])
    return dtd


def _set_aside(dtd: Dtd) -> None:
    """Under a DTD that the user names, a document keeps its entities but sets no rules."""
    dtd.elements, dtd.attributes, dtd.parameters, dtd.overridden = [], {}, {}, []
    dtd.premature = []
    dtd.own_notations, dtd.notations = dtd.notations, []
    dtd.standalone &= dtd.external is not None


def _with_subset(inputs: Inputs, loader: Loader, subset: Source, before: Hashable) -> Dtd:
    dtd = inputs.dtd
    key = fingerprint(subset), before, dtd.root, dtd.version, dtd.standalone
    if (known := _known.get(key)) and _unchanged(known[1], loader):
        return known[0]
    try:
        inputs.enter_file(subset)
    except Abandoned as error:
        raise Malformed(*error.fault[:2]) from None
    read_subset(inputs)
    if inputs.spent <= FREE_BYTES:  # within any document's limit
        if len(_known) >= REMEMBERED:
            _known.clear()
        _known[key] = dtd, inputs.loaded
    return dtd


def _unchanged(loaded: dict[Request, tuple[Source, int]], loader: Loader) -> bool:
    """Whether this document's loader leads to the same files, and may read them."""
    try:
        return all(fingerprint(request.load(loader)) == was for request, was in loaded.items())
    except Refused:
        return False
