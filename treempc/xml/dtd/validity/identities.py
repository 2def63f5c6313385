"""IDs are unique, and each reference names one. Names are compared by their digests."""

from typing import NamedTuple

import numpy as np

from treempc import mpc
from treempc.errors import quoted
from treempc.mpc.rows import Rows
from treempc.xml.diagnostics import Fault, Kind
from treempc.xml.dtd.validity.content import reported

ID, REFERENCE, DEFAULT = range(3)
"""A `DEFAULT` is a reference that the DTD supplies."""


class Mentions(NamedTuple):
    """A row for each ID and each reference. The IDs are in document order."""

    digest: Rows
    role: Rows
    offset: Rows
    name: Rows


def identity_faults(mentions: Mentions) -> list[Fault]:
    digest, role, offset, name = mentions
    if not (size := len(digest)):
        return []
    is_id, (group, firsts) = role == ID, mpc.number(digest)
    position = digest.backend.arange(size)
    undefined = digest.backend.full(len(firsts), size, position.dtype)
    first = mpc.reduce_by_key(np.minimum, position, mpc.where(is_id, group, -1), undefined)
    first = mpc.lookup(first, group)
    faults = reported(first == size, _dangling, offset, name, role)
    if mpc.count(is_repeat := is_id & (first != position)):
        partner = mpc.lookup(offset, mpc.minimum(first, position))
        faults += reported(is_repeat, _repeated, offset, name, partner)
    return faults


def _dangling(offset: int, name: str, role: int) -> Fault:
    kind = Kind.FIRST_ONLY if role == DEFAULT else Kind.ERROR
    return Fault(offset, f"no element has the ID {quoted(name)}", kind)


def _repeated(offset: int, name: str, first: int) -> Fault:
    return Fault(offset, f"the ID {quoted(name)} is already defined", partner=first)
