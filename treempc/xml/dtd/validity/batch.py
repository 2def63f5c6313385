"""Small documents that share their rules, validated as one forest in one run of the engine."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import cache
from itertools import compress
from typing import NamedTuple

from treempc.errors import UsageError
from treempc.io.source import Source
from treempc.mpc import Backend
from treempc.xml.diagnostics import Malformed
from treempc.xml.dtd.constraints import dtd_faults
from treempc.xml.dtd.doctype import Outside
from treempc.xml.dtd.dtd import Dtd
from treempc.xml.dtd.entities import FREE_BYTES, Entities, expansion_limit
from treempc.xml.dtd.validity.attribute_rules import refers_by_default
from treempc.xml.dtd.validity.document import has_rules, valid_trees
from treempc.xml.encoding import to_utf8
from treempc.xml.loader import Loader
from treempc.xml.scan.defaults import has_many
from treempc.xml.scan.forest import sound_forests, without_references
from treempc.xml.scan.prolog import read_prolog


class _Suitable(NamedTuple):
    """A DTD without faults, whose documents can be validated together."""

    entities: Entities
    key: Hashable
    """Equal for the DTDs that judge alike a text without references to entities."""


def surely_valid(
    sources: Sequence[Source], backend: Backend, loader: Loader, dtd_file: str | None = None
) -> dict[int, tuple[int, Dtd]]:
    """The files that are valid and have no diagnostics, by position, with element count and DTD.

    The others need `validate`, which says what is wrong, if anything.
    """
    groups: dict[Hashable, dict[int, bytes]] = defaultdict(dict)
    entities: dict[int, Entities] = {}
    suitable = cache(_suitable)
    for at, dtd, text in _documents(sources, loader, dtd_file):
        if (found := suitable(dtd)) and (body := without_references(text, found.entities)):
            groups[found.key][at], entities[at] = body, found.entities
    valid = {}
    for bodies in groups.values():
        if len(bodies) == 1:
            continue
        for forest in sound_forests(bodies, entities[min(bodies)]):
            is_valid = valid_trees(forest.chunk, forest.starts, backend)
            for at, elements in compress(
                zip(forest.documents, forest.elements, strict=True), is_valid
            ):
                valid[at] = elements, entities[at].dtd
    return valid


def _documents(
    sources: Sequence[Source], loader: Loader, dtd_file: str | None
) -> Iterator[tuple[int, Dtd, bytes]]:
    """Each with its position, its DTD and its text from the root on."""
    own: dict[bytes, Dtd] = {}  # those that lie wholly in their documents
    for at, source in enumerate(sources):
        outside = Outside(loader.for_document(source.name), source.home, dtd_file)
        try:
            source = to_utf8(source)
            dtd, root, faults = read_prolog(source, expansion_limit(source.size), outside)
        except (Malformed, UsageError, OSError):
            continue
        if root is not None and not faults and has_rules(dtd, dtd_file):
            dtd = dtd if dtd.files else own.setdefault(source.read(0, root), dtd)
            yield at, dtd, source.read(root, source.size)


def _suitable(dtd: Dtd) -> _Suitable | None:
    entities = Entities(dtd)
    if any(entities.default_faults(FREE_BYTES)) or any(dtd_faults(entities)):
        return None
    if refers_by_default(dtd) or has_many(dtd.rules):
        return None
    if any(b"&" in (rule.default or b"") for _, rule in dtd.rules.with_defaults):
        return _Suitable(entities, dtd)
    unparsed = frozenset(name for name, entity in dtd.entities.items() if entity.notation)
    return _Suitable(entities, (dtd.rules, dtd.root, dtd.standalone, unparsed))
