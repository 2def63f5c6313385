"""The constraints on the attributes in one chunk.

Python sees each different pair of an element and an attribute once, and each different value of
those types that allow only a few. Values that may all differ, such as IDs, stay in NumPy.
"""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from treempc.engine.parser import CLOSE
from treempc.mpc import Text, rows
from treempc.mpc.rows import Array
from treempc.xml.diagnostics import MOST_ERRORS
from treempc.xml.dtd.dtd import Attribute, Dtd
from treempc.xml.dtd.validity import words
from treempc.xml.dtd.validity.grammar import listed
from treempc.xml.dtd.validity.identities import DEFAULT, ID, REFERENCE
from treempc.xml.scan import spans
from treempc.xml.scan.attributes import written
from treempc.xml.scan.chunk import Chunk
from treempc.xml.syntax import shown, trimmed

_NAME = "a name without a colon"
_FORMS = {
    b"ID": _NAME,
    b"IDREF": _NAME,
    b"IDREFS": "one or more names without colons",
    b"NMTOKEN": "a name token",
    b"NMTOKENS": "one or more name tokens",
}
_REFERENCES, _ENTITIES = (b"IDREF", b"IDREFS"), (b"ENTITY", b"ENTITIES")
_STANDALONE = "relies on an external declaration, despite 'standalone'"

Problem = tuple[int, str]
"""A position in the chunk, and a message."""


class StartTags(NamedTuple):
    """A chunk's elements: tag `tag[i]` has the name `names[name[i]]`."""

    tag: Array
    name_stop: Array
    """By tag."""
    name: Array
    names: list[bytes]


class Named(NamedTuple):
    """IDs and references."""

    at: Array
    role: Array
    name: Text


class _Pair(NamedTuple):
    element: bytes
    name: bytes
    rule: Attribute | None

    def __str__(self) -> str:
        return f"the attribute {shown(self.name)} of {shown(self.element)}"


class AttributeCheck:
    """Fills `problems` and `named`."""

    def __init__(self, chunk: Chunk, starts: StartTags) -> None:
        opening, _, element, elements = starts
        self._chunk, self._dtd = chunk, chunk.entities.dtd
        self._given = given = written(chunk.tags, opening, starts.name_stop)
        self._owner = np.cumsum(chunk.tags.step != CLOSE)[given.tag] - 1
        size = max(len(given.names), 1)
        keys, self._pair = _distinct(element[self._owner] * size + given.name)
        names = [(elements[key // size], given.names[key % size]) for key in keys.tolist()]
        self._pairs = [_Pair(e, n, self._dtd.attributes.get(e, {}).get(n)) for e, n in names]
        self._named = [Named(spans.NOWHERE, np.zeros(0, np.int8), Text.of([]))]
        self.problems = [
            *self._undeclared(),
            *self._choices(),
            *self._tokens(),
            *self._trimmed(),
            *islice(self._absent(chunk.tags.start[opening], element, elements), MOST_ERRORS + 1),
        ]
        self.named: Named = rows.concatenate(self._named)

    def _having(self, test: Callable[[Attribute], bool]) -> Array:
        """For each written attribute, whether its declaration passes a test."""
        passes = [pair.rule is not None and test(pair.rule) for pair in self._pairs]
        return np.array(passes, bool)[self._pair]

    def _each(self, which: Array) -> Iterator[tuple[int, _Pair]]:
        pairs = map(self._pairs.__getitem__, self._pair[which].tolist())
        return zip(self._given.at[which].tolist(), pairs, strict=True)

    def _undeclared(self) -> Iterator[Problem]:
        for at, pair in self._each(~self._having(bool)):
            yield at, f"{pair} is not declared"

    def _choices(self) -> Iterator[Problem]:
        """Fixed values, enumerations, notations and entities."""
        given = self._given
        if not len(which := np.flatnonzero(self._having(_has_few_values))):
            return
        code, texts = spans.intern(self._chunk.tags.data, given.start[which], given.stop[which])
        keys, key = _distinct(self._pair[which] * len(texts) + code)
        cases = [divmod(each, len(texts)) for each in keys.tolist()]
        objections = [self._objection(self._pairs[pair], texts[text]) for pair, text in cases]
        wrong = np.array(list(map(bool, objections)), bool)[key]
        for at, case in zip(given.at[which[wrong]].tolist(), key[wrong].tolist(), strict=True):
            yield at, objections[case]

    def _value(self, rule: Attribute, raw: bytes) -> bytes:
        value = self._chunk.entities.characters(raw, in_attribute=True)
        return value if rule.type == b"CDATA" else trimmed(value)

    def _objection(self, pair: _Pair, raw: bytes) -> str:
        rule = pair.rule
        assert rule is not None
        value, wanted = self._value(rule, raw), ""
        if rule.presence == b"#FIXED" and value != (
            fixed := self._value(rule, rule.default or b"")
        ):
            wanted = f"its fixed value {shown(fixed)}"
        elif rule.choices and value not in rule.choices:
            wanted = listed(rule.choices)
        elif rule.type in _ENTITIES:
            names = value.split(b" ") if rule.type == b"ENTITIES" else [value]
            for name in names:
                if not ((entity := self._dtd.entities.get(name)) and entity.notation):
                    return f"{pair} names {shown(name)}, which is not an unparsed (NDATA) entity"
        return wanted and f"{pair} must be {wanted}, not {shown(value)}"

    def _words(self, which: Array) -> tuple[Text, words.Words, Array]:
        """Some attributes' values, their words, and how many each has."""
        values = words.normalised(self._chunk, self._given.start[which], self._given.stop[which])
        found = words.split(values)
        return values, found, np.bincount(found.value, minlength=len(which))

    def _tokens(self) -> Iterator[Problem]:
        if not len(which := np.flatnonzero(self._having(lambda rule: rule.type in _FORMS))):
            return
        values, (value, text), count = self._words(which)
        is_list = self._having(lambda rule: rule.type.endswith(b"S"))[which]
        is_id = self._having(lambda rule: rule.type == b"ID")[which]
        needs_name = is_id | self._having(lambda rule: rule.type in _REFERENCES)[which]
        is_token, is_name = words.classify(text)
        wrong = (count == 0) | ((count > 1) & ~is_list)
        wrong[value[~np.where(needs_name[value], is_name, is_token)]] = True
        for row, (at, pair) in zip(np.flatnonzero(wrong), self._each(which[wrong]), strict=True):
            assert pair.rule is not None
            seen = shown(values[row : row + 1].joined().tobytes())
            yield at, f"{pair} must be {_FORMS[pair.rule.type]}, not {seen}"
        kept = np.flatnonzero((needs_name & ~wrong)[value])
        names = Text.cut(text.data, text.offsets[kept], text.offsets[kept + 1])
        role = np.where(is_id[value[kept]], np.int8(ID), np.int8(REFERENCE))
        self._named.append(Named(self._given.at[which][value[kept]], role, names))

    def _trimmed(self) -> Iterator[Problem]:
        """Values that a reader of the standalone document alone would leave with more blanks."""
        if self._dtd.standalone:
            which = np.flatnonzero(self._having(lambda r: r.external and r.type != b"CDATA"))
            values, (value, text), count = self._words(which)
            shortest = np.bincount(value, text.lengths, len(which)) + np.maximum(count - 1, 0)
            for at, pair in self._each(which[shortest != values.lengths]):
                yield at, f"dropping the spare blanks in {pair} {_STANDALONE}"

    def _absent(self, at: Array, element: Array, elements: list[bytes]) -> Iterator[Problem]:
        """Required attributes, and those defaults that mean something where they are used."""
        written_pairs = {pair[:2]: number for number, pair in enumerate(self._pairs)}
        tags, pairs = (
            spans.Groups(element, len(elements)),
            spans.Groups(self._pair, len(self._pairs)),
        )
        for code, owner in enumerate(elements):
            for name, rule in self._dtd.attributes.get(owner, {}).items():
                if not self._matters_if_absent(rule):
                    continue
                number = written_pairs.get((owner, name))
                having = spans.NOWHERE if number is None else self._owner[pairs[number]]
                if len(having) < len(tags[code]):
                    yield from self._lacking(_Pair(owner, name, rule), at, tags[code], having)

    def _matters_if_absent(self, rule: Attribute) -> bool:
        if rule.default is None:
            return rule.presence == b"#REQUIRED"
        return rule.type in _REFERENCES + _ENTITIES or (rule.external and self._dtd.standalone)

    def _lacking(self, pair: _Pair, at: Array, every: Array, having: Array) -> Iterator[Problem]:
        """Of `every` element of one name, only some are `having` the attribute."""
        rule = pair.rule
        assert rule is not None
        if rule.default is None:
            message = f"{pair} is required"
        elif rule.external and self._dtd.standalone:
            message = f"the default for {pair} {_STANDALONE}"
        else:
            message = self._objection(pair, rule.default)
        if not message:
            every = every[: len(having) + 1]  # a default is the same wherever it applies
        at = at[every[~spans.is_among(every, having)]]
        if message:
            yield from ((position, message) for position in at.tolist())
        if rule.default is not None and rule.type in _REFERENCES:
            names = Text.of(self._value(rule, rule.default).decode(errors="replace").split())
            role = np.full(len(names), DEFAULT, np.int8)
            self._named.append(Named(np.repeat(at[:1], len(names)), role, names))


def refers_by_default(dtd: Dtd) -> bool:
    """Such a reference is noted once in a chunk, so documents cannot share one."""
    return any(rule.type in _REFERENCES for _, rule in dtd.rules.with_defaults)


def _distinct(keys: Array) -> tuple[Array, Array]:
    """The different keys, and the position of each key among those."""
    distinct = np.sort(keys)
    distinct = distinct[rows.run_starts(distinct)]
    return distinct, distinct.searchsorted(keys)


def _has_few_values(rule: Attribute) -> bool:
    return rule.presence == b"#FIXED" or bool(rule.choices) or rule.type in _ENTITIES
