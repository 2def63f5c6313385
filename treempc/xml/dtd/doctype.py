"""The DOCTYPE: its internal subset, then the external one."""

import os
from collections.abc import Hashable
from typing import NamedTuple

from treempc.io.source import Source
from treempc.xml.diagnostics import Malformed
from treempc.xml.dtd import declarations
from treempc.xml.dtd.dtd import Dtd, Rules
from treempc.xml.dtd.external import Request
from treempc.xml.dtd.parameters import Abandoned, Input, Inputs
from treempc.xml.dtd.shared import Reading, shelf, take_in
from treempc.xml.dtd.subset import read_subset
from treempc.xml.loader import Loader, Refused
from treempc.xml.syntax import Cursor


class Outside(NamedTuple):
    """How to reach the parts of a DTD that are not in the document."""

    loader: Loader | None = None
    base: str | None = None
    """The document's path."""
    dtd_file: str | None = None
    """A DTD to read in place of the DOCTYPE's."""


def read_doctype(cursor: Cursor, dtd: Dtd, limit: int, outside: Outside) -> Dtd:
    """Fill `dtd` from the DOCTYPE, if one comes next, and give it or an equal one from before.

    Parameter entities may add `limit` bytes, and more for each file that is read.
    """
    dtd.complete = bool(outside.loader and (outside.dtd_file or cursor.sees(b"<!DOCTYPE")))
    parts = _Parts(dtd, outside, limit)
    named_at = parts.read_declaration(cursor) if cursor.take(b"<!DOCTYPE") else cursor.at
    try:
        if outside.loader and outside.dtd_file:
            parts.set_aside()
            parts.add_file(Source.open(outside.dtd_file))
        elif outside.loader and dtd.external:
            parts.add_file(Request(dtd.external, outside.base).load(outside.loader))
    except Refused as refusal:
        raise Malformed(named_at, str(refusal)) from None
    except Abandoned as error:
        raise Malformed(error.fault.offset, error.fault.message) from None
    if dtd.premature and dtd.must_declare and not dtd.complete:
        _, fault = dtd.premature[0]
        raise Malformed(fault.offset, fault.message)
    return parts.joined()


class _Parts:
    """A DTD while it is read: the document's own declarations, and shared files among them."""

    def __init__(self, dtd: Dtd, outside: Outside, limit: int) -> None:
        self.dtd, self.outside = dtd, outside
        self.inputs = Inputs(dtd, outside.loader, limit, share=self.add_file)
        self.internal: Hashable = None
        self.readings: list[Reading] = []
        self.rules: list[Rules] = []  # those that come before `dtd.rules`

    def read_declaration(self, cursor: Cursor) -> int:
        """From after `<!DOCTYPE` to past its `>`. Returns where it names the external subset."""
        cursor.need_space()
        self.dtd.root = declarations.qualified_name(cursor, "the root element's name")
        spaced, named_at = cursor.space(), cursor.at
        if spaced and not (cursor.sees(b"[") or cursor.sees(b">")):
            self.dtd.external = declarations.external_id(cursor)
            cursor.space()
        if cursor.take(b"["):
            opened, base = cursor.at, self.outside.base
            self.inputs.stack.append(Input(cursor, base))
            read_subset(self.inputs)
            self.internal = opened, cursor.data[opened : cursor.at], os.path.dirname(base or "")
            cursor.space()
        cursor.need(b">", "to end the DOCTYPE")
        return named_at

    def add_file(self, source: Source, name: bytes = b"") -> None:
        reading = take_in(self.inputs, source, name)
        self.readings.append(reading)
        self.rules += [self.dtd.rules, reading.dtd.rules]
        self.dtd.rules = Rules()

    def set_aside(self) -> None:
        """Under a DTD that the user names, a document keeps its entities but sets no rules."""
        dtd = self.dtd
        dtd.own_notations = [each for part in (*self.rules, dtd.rules) for each in part.notations]
        self.rules, dtd.rules, dtd.parameters, dtd.premature = [], Rules(), {}, []
        dtd.standalone &= dtd.external is not None

    def joined(self) -> Dtd:
        dtd = self.dtd
        if not self.readings:
            return dtd
        made_of = (self.internal, *self.readings, *self.inputs.loaded.values())
        known: list[Dtd] = shelf((made_of, dtd.root, dtd.external, self.outside.dtd_file))
        if not known:
            parts, dtd.rules = [part for part in (*self.rules, dtd.rules) if part], Rules()
            if len(parts) == 1:
                dtd.rules = parts.pop()
            for part in parts:
                dtd.rules.extend(part)
            known.append(dtd)
        return known[0]
