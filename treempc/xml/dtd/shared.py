"""A file of declarations is read once, and serves every document that does not change it.

A document can change what such a file says in two ways only: by declaring first a parameter entity
that the file uses, and by being allowed to load other files. So each reading remembers what it
asked for and what it got, and holds wherever the answers are the same. A failure is kept too.
"""

import os
import threading
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from treempc.io.source import Source
from treempc.xml.diagnostics import Fault, Malformed
from treempc.xml.dtd.dtd import Dtd, Entity
from treempc.xml.dtd.entities import FREE_BYTES
from treempc.xml.dtd.external import Fingerprint, Request, answer, fingerprint
from treempc.xml.dtd.parameters import Abandoned, Inputs
from treempc.xml.dtd.subset import read_subset

REMEMBERED = 32
"""How many DTDs are kept for the next documents."""

_STEP = 1 << 20  # a reading's limit is rounded up to this, so that documents of a size share it
_one_at_a_time = threading.Lock()  # or each thread would read the DTD that they all need


@lru_cache(4 * REMEMBERED)
def shelf(key: Hashable) -> list[Any]:
    """The same list for the same key, for as long as that key is among the recent ones."""
    return []


@dataclass(eq=False)
class Reading:
    dtd: Dtd
    """What the file declares, with those that it takes in."""
    failure: Fault | None
    spent: int
    limit: int
    sources: set[Source]
    parameters: dict[bytes, Hashable]
    """For each parameter entity that it uses, what the document had made of it."""
    loaded: dict[Request, Fingerprint | str]

    def holds_for(self, inputs: Inputs) -> bool:
        assert inputs.loader
        earlier = inputs.dtd.parameters
        return (
            (self.spent <= FREE_BYTES or self.limit == _rounded_limit(inputs))
            and all(_meaning(earlier, name) == was for name, was in self.parameters.items())
            and all(answer(request, inputs.loader) == was for request, was in self.loaded.items())
        )


def take_in(inputs: Inputs, source: Source, name: bytes = b"") -> Reading:
    """Add a file's entities and faults to `inputs.dtd`. Its rules are left in the reading.

    `name` is that of the parameter entity, unless the file is the external subset.
    """
    dtd = inputs.dtd
    # Offsets count the files that came before.
    key = fingerprint(source), name, len(dtd.files), dtd.version, dtd.standalone
    with _one_at_a_time:
        known: list[Reading] = shelf(key)
        reading = next((each for each in known if each.holds_for(inputs)), None)
        if reading is None:
            reading = _read(inputs, source, name)
            known[:] = [reading, *known[: REMEMBERED // 4]]
    later = reading.dtd
    dtd.files += later.files[len(dtd.files) :]
    dtd.faults += later.faults
    if reading.failure:
        raise Abandoned(reading.failure)
    dtd.has_parameter_references |= later.has_parameter_references
    dtd.premature += [pair for pair in later.premature if pair[0] not in dtd.entities]
    for own, new in ((dtd.entities, later.entities), (dtd.parameters, later.parameters)):
        own.update({name: entity for name, entity in new.items() if name not in own})
    inputs.spent += reading.spent
    for each in reading.sources:
        inputs.count(each)
    return reading


def _read(outer: Inputs, source: Source, name: bytes) -> Reading:
    before, limit, failure = outer.dtd, _rounded_limit(outer), None
    dtd = Dtd(
        version=before.version, standalone=before.standalone, complete=True, files=before.files[:]
    )
    inputs = Inputs(dtd, outer.loader, limit, earlier=before.parameters)
    try:
        inputs.enter_file(source, name)
        read_subset(inputs)
    except (Abandoned, Malformed) as error:
        failure = error.fault
    parameters = {asked: _meaning(before.parameters, asked) for asked in inputs.asked}
    return Reading(dtd, failure, inputs.spent, limit, inputs.counted, parameters, inputs.loaded)


def _rounded_limit(inputs: Inputs) -> int:
    return -(-inputs.limit // _STEP) * _STEP


def _meaning(parameters: Mapping[bytes, Entity], name: bytes) -> Hashable:
    if (entity := parameters.get(name)) is None:
        return None
    return (entity.location, os.path.dirname(entity.base or "")) if entity.location else entity.text
