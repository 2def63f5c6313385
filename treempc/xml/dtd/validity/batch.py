"""Small documents that share a DTD, validated as one forest in one run of the engine."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import NamedTuple

from treempc.errors import UsageError
from treempc.io.source import Source
from treempc.mpc import Backend
from treempc.xml.diagnostics import Malformed
from treempc.xml.dtd.doctype import Outside
from treempc.xml.dtd.dtd import Dtd
from treempc.xml.dtd.entities import Entities, expansion_limit
from treempc.xml.dtd.shared import REMEMBERED
from treempc.xml.dtd.validity.attribute_rules import refers_by_default
from treempc.xml.dtd.validity.document import has_rules, valid_trees
from treempc.xml.encoding import to_utf8
from treempc.xml.loader import Loader
from treempc.xml.scan.defaults import has_many
from treempc.xml.scan.forest import sound_forest
from treempc.xml.scan.prolog import read_prolog
from treempc.xml.scan.scanner import scan
from treempc.xml.splicing import Utf8

_ENTITY_REFERENCE = re.compile(rb"&(?!#|(?:lt|gt|amp|apos|quot);)")
_entities_of = lru_cache(REMEMBERED)(Entities)


class _Document(NamedTuple):
    source: Source
    """In UTF-8."""
    root: int
    dtd: Dtd
    outside: Outside


def surely_valid(
    sources: Sequence[Source], backend: Backend, loader: Loader, dtd_file: str | None = None
) -> dict[int, int]:
    """The files that are valid and have no diagnostics, by position, with their element counts.

    The others need `validate`, which says what is wrong, if anything.
    """
    groups = defaultdict[Hashable, dict[int, _Document]](dict)
    for at, source in enumerate(sources):
        outside = Outside(loader.for_document(source.name), source.home, dtd_file)
        if document := _read(source, outside):
            source, root, dtd, _ = document
            groups[dtd if dtd.files else source.read(0, root)][at] = document
    shared = (group for group in groups.values() if len(group) > 1)
    return {at: size for group in shared for at, size in _valid(group, backend).items()}


def _read(source: Source, outside: Outside) -> _Document | None:
    try:
        source = to_utf8(source)
        dtd, root, faults = read_prolog(source, expansion_limit(source.size), outside)
    except (Malformed, UsageError, OSError):
        return None
    if root is None or faults or not has_rules(dtd, outside.dtd_file):
        return None
    return _Document(source, root, dtd, outside)


def _valid(group: dict[int, _Document], backend: Backend) -> dict[int, int]:
    source, root, dtd, (loader, _, dtd_file) = next(iter(group.values()))
    if refers_by_default(dtd) or has_many(dtd.rules):
        return {}
    # A document with nothing in it shows what is wrong with the DTD itself.
    bare = Utf8.over(source.rewritten([source.read(0, root), b"<bare/>"]))
    if scan(bare, backend, loader=loader, dtd_file=dtd_file).diagnostics:
        return {}
    entities = _entities_of(dtd)
    bodies = {at: each.source.read(each.root, each.source.size) for at, each in group.items()}
    if entities.may_run_away:  # the limit is for each document alone
        bodies = {at: body for at, body in bodies.items() if not _ENTITY_REFERENCE.search(body)}
    if not (forest := sound_forest(list(bodies.values()), entities)):
        return {}
    is_valid = valid_trees(forest.chunk, forest.starts, backend)
    verdicts = zip(bodies, forest.elements, is_valid, strict=True)
    return {at: elements for at, elements, valid in verdicts if valid}
