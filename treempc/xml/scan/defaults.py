"""Namespaces that a DTD declares, or uses, by default: the tags at which that can matter.

A row for each of n defaults at each of n elements would take n² words. But a prefix keeps its
meaning from one declaration to the next, so a name that has it needs checking once in between; and
a declaration matters only where it is the nearest around a name that is checked. To know that takes
the whole document, so one that `has_many` such defaults is not cut into chunks.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache, lru_cache

import numpy as np

from treempc.engine.parser import CLOSE, OPEN, match_locally
from treempc.mpc.rows import Array
from treempc.xml.dtd.dtd import Rules
from treempc.xml.dtd.shared import REMEMBERED
from treempc.xml.scan import spans
from treempc.xml.scan.attributes import Default, Written, declares_namespace
from treempc.xml.scan.chunk import Chunk

FEW = 8
"""So many prefixed defaults may an element have and still get a row for each."""

_BINDS = b"xmlns:"


@lru_cache(REMEMBERED)
def has_many(rules: Rules) -> bool:
    return any(
        sum(b":" in name and rule.default is not None for name, rule in declared.items()) > FEW
        for declared in rules.attributes.values()
    )


def thinned(chunk: Chunk, which: Array, given: Written, defaults: list[Default]) -> list[Default]:
    """`which` are the start tags, and `given` their attributes that concern namespaces."""
    if not defaults or not has_many(chunk.entities.dtd.rules):
        return defaults
    scopes = _Scopes(chunk, which, given, defaults)
    uses = scopes.thin_uses([each for each in defaults if not declares_namespace(each.name)])
    return uses + [scopes.thin_binding(each) for each in defaults if declares_namespace(each.name)]


class _Scopes:
    def __init__(self, chunk: Chunk, which: Array, given: Written, defaults: list[Default]) -> None:
        self._tags = chunk.tags
        # Each holds arrays of tags: by prefix, or else by local name.
        self._declaring, self._using, self._naming = (
            defaultdict[bytes, list[Array]](list) for _ in range(3)
        )
        rows = spans.Groups(given.name, len(given.names))
        for code, name in enumerate(given.names):
            prefix, colon, local = name.partition(b":")
            if name.startswith(_BINDS):
                self._declaring[local].append(given.tag[rows[code]])
            elif colon:
                self._using[prefix].append(given.tag[rows[code]])
                self._naming[local].append(given.tag[rows[code]])
        code_of, elements = spans.intern(chunk.tags.data, *chunk.tags.names(which))
        rows = spans.Groups(code_of, len(elements))
        for code, name in enumerate(elements):
            if b":" in name:
                self._using[name.partition(b":")[0]].append(which[rows[code]])
        self._instances = {each.element: each.tags for each in defaults}
        self._binders: dict[bytes, tuple[bytes, ...]] = defaultdict(tuple)
        for each in defaults:
            if each.name.startswith(_BINDS):
                self._binders[each.name.removeprefix(_BINDS)] += (each.element,)
        self._nesting, self._users = cache(self._nesting_of), cache(self._users_of)

    def thin_uses(self, uses: list[Default]) -> list[Default]:
        """The attributes of one element with one local name go together, as they may collide."""
        groups = defaultdict(list)
        for each in uses:
            groups[each.element, each.name.partition(b":")[2]].append(each)
        kept, covered = [], set()
        for (element, local), group in groups.items():
            prefixes = [each.name.partition(b":")[0] for each in group]
            tags = group[0].tags
            # Prefixes that only the same elements declare are in scope in the same places.
            prefix = prefixes[0]
            alike = element, prefix if self._declaring[prefix] else self._binders[prefix]
            is_plain = len(group) == 1 and not self._naming[local]
            if is_plain and alike in covered:
                tags = tags[:1]
            else:
                covered |= {alike} if is_plain else set()
                tags = _first_from(tags, self._changes(element, prefixes, local))
            for each, prefix in zip(group, prefixes, strict=True):
                self._using[prefix].append(tags)
                kept.append(each._replace(tags=tags))
        return kept

    def thin_binding(self, default: Default) -> Default:
        """This comes after `thin_uses`, since it must serve those too."""
        tags = default.tags
        users = self._users(default.name.removeprefix(_BINDS))
        if len(users) >= len(tags):
            return default
        borders, innermost = self._nesting(default.element)
        nearest = innermost[borders.searchsorted(2 * users, "right")]
        # A bad declaration must be seen, at the first tag that does not write its own.
        own = _joined(self._declaring[default.name.removeprefix(_BINDS)])
        first = tags if default.name == b"xmlns" else tags[: len(own) + 1]
        return default._replace(tags=_joined([first, nearest[nearest >= 0]]))

    def _changes(self, element: bytes, prefixes: list[bytes], local: bytes) -> Array:
        """The tags from which on an element's attribute may have other prefixes or rivals."""
        others = {binder for prefix in prefixes for binder in self._binders[prefix]} - {element}
        written = [tags for prefix in prefixes for tags in self._declaring[prefix]]
        declaring = _joined(written + [self._instances[other] for other in others])
        rivals = _joined(self._naming[local])
        ends = self._tags.last[declaring] + 1
        return np.concatenate([[0], declaring, declaring + 1, ends, rivals, rivals + 1])

    def _users_of(self, prefix: bytes) -> Array:
        return _joined(self._using[prefix])

    def _nesting_of(self, element: bytes) -> tuple[Array, Array]:
        """Where its instances begin and end, and the innermost before each such border, or -1.

        A border counts in half tags, since an empty element begins and ends at one.
        """
        tags = self._instances[element]
        borders = np.concatenate([2 * tags, 2 * self._tags.last[tags] + 1])
        order = borders.argsort(kind="stable")
        steps = np.where(order < len(tags), OPEN, CLOSE).astype(np.int8)
        innermost = np.append(borders[order] // 2, -1)[np.append(match_locally(steps)[0], -1)]
        return borders[order], innermost


def _joined(arrays: Iterable[Array]) -> Array:
    return np.unique(np.concatenate([spans.NOWHERE, *arrays]))


def _first_from(tags: Array, points: Array) -> Array:
    """The first of some ascending tags at or after each point."""
    at = np.unique(tags.searchsorted(points))
    return tags[at[at < len(tags)]]
