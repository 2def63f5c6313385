"""General entities: whether each may be used, what it would cost, and what it stands for.

Every entity is judged once, from its own text and the verdicts on those it refers to. So the size
of an expansion is known before a byte of it is made.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from treempc.engine.parser import CLOSE, OPEN
from treempc.xml import syntax
from treempc.xml.diagnostics import Fault, Kind
from treempc.xml.dtd.dtd import Dtd, Entity
from treempc.xml.loader import Refused
from treempc.xml.scan import tokens
from treempc.xml.scan.tokens import Reference, Tag
from treempc.xml.syntax import Cursor, shown

FREE_BYTES, FACTOR = 10_000_000, 10
ENTRY_COST = 30
"""The bytes charged for entering a parameter or external entity, which is slow even if empty."""
_DESPITE_STANDALONE = "is declared in an external DTD or a parameter entity, despite 'standalone'"
_NOT_PLAIN = re.compile(rb"[<&\]]")
_BLANKS = bytes.maketrans(b"\t\r\n", b"   ")

_Use = tuple[bytes, bool]  # a name, and whether it is used in an attribute's value


def expansion_limit(size: int) -> int:
    return FREE_BYTES + FACTOR * size


def over_limit(limit: int, what: str = "entities") -> str:
    rule = f"{FREE_BYTES // 10**6} MB plus {FACTOR} times the size of the files read"
    return f"{what} expand to more than {limit:,} bytes; the limit is {rule}"


class Verdict(NamedTuple):
    size: int = 0
    """The bytes of all the replacement texts that one reference brings in."""
    has_markup: bool = False
    error: str = ""
    warning: str = ""
    """Why a part of the text is unknown, though the reference is well-formed."""
    warning_kind: Kind = Kind.WARNING

    @property
    def is_known(self) -> bool:
        return not (self.error or self.warning)


class Included(NamedTuple):
    """An external entity's text, which is well-formed but for its references."""

    text: bytes = b""
    references: Sequence[Reference] = ()
    offset: int = 0


Include = Callable[[bytes, Entity], Included]
"""Reads an external entity, or raises `Refused`."""


class Entities:
    """Complete once built, and only read from then on.

    With `include`, it knows in content only the `used` entities and those that they lead to.
    """

    def __init__(
        self, dtd: Dtd, include: Include | None = None, used: Iterable[bytes] = ()
    ) -> None:
        self.dtd = dtd
        self.included_faults: list[Fault] = []
        """Those of references in external entities. Such an entity then counts as empty."""
        self._texts = {n: e.text for n, e in dtd.entities.items() if n not in syntax.PREDEFINED}
        self._offsets: dict[_Use, int] = {}  # of the included ones
        self._inner: dict[_Use, Sequence[Reference]] = {}
        self._verdicts: dict[_Use, Verdict] = {}
        # A DTD may have thousands that stand for a character each. They need no judging.
        self._plain = {
            name: len(text)
            for name, text in self._texts.items()
            if text is not None and not dtd.standalone and not _NOT_PLAIN.search(text)
        }
        others = [name for name in self._texts if name not in self._plain]
        for name in used if include else others:
            self._judge((name, False), include)
        for name in others:
            self._judge((name, True), None)

    def length(self, name: bytes) -> int:
        return len(self._texts[name] or b"")

    def references(self, name: bytes) -> Sequence[Reference]:
        return self._inner.get((name, False), ())

    def verdict(self, name: bytes, in_attribute: bool) -> Verdict:
        if (known := self._verdicts.get((name, in_attribute))) is not None:
            return known
        if name in self._plain:
            return Verdict(self._plain[name])
        problem = f"the entity {shown(name)} is not declared"
        if not self.dtd.may_declare_elsewhere or b":" in name:
            return Verdict(error=problem)
        if self.dtd.complete:
            return Verdict(warning=problem, warning_kind=Kind.UNDECLARED)
        return Verdict(warning=f"{problem} in the document itself, and is left as it is")

    @property
    def may_run_away(self) -> bool:
        """Whether some entity is longer than the limit grants for a reference to it."""
        judged = ((name, verdict.size) for (name, _), verdict in self._verdicts.items())
        sizes = chain(self._plain.items(), judged)
        return any(size > FACTOR * (len(name) + 2) for name, size in sizes)

    def default_faults(self, limit: int) -> Iterator[Fault]:
        """The faults of references in the attributes' default values."""
        spent = 0
        for _, attribute in self.dtd.rules.with_defaults:
            for token in tokens.references(attribute.default or b"", 0, in_attribute=True):
                if isinstance(token, Reference):
                    size, _, error, warning, kind = self.verdict(token.name, True)
                    error = warning if kind == Kind.UNDECLARED else error
                    if attribute.external and error.endswith(_DESPITE_STANDALONE):
                        continue  # only a document that relies on the default is at fault
                    if (spent := spent + size) > limit or error:
                        yield Fault(attribute.offset, error or over_limit(limit), Kind.FATAL)

    def markup(self, name: bytes) -> bytes:
        """An entity's text, with the entities in it that hold markup replaced by theirs."""
        return self._joined(name, everything=False)

    def expansion(self, name: bytes, in_attribute: bool) -> bytes:
        """What to write in place of a sound reference, for a reader who knows no entity.

        In content, an entity that was not read counts as empty.
        """
        if not in_attribute:
            return self._joined(name, everything=True)
        return syntax.escaped(self.characters(b"&%s;" % name, in_attribute=True))

    def _joined(self, name: bytes, everything: bool) -> bytes:
        parts, pending = [], [self._parts(name, everything)]
        while pending:
            for text, inner in pending[-1]:
                # Two pieces of character data must not form `]]>`.
                parts.append(text[:-1] + b"&#93;" if text.endswith(b"]") else text)
                if inner:
                    pending.append(self._parts(inner, everything))
                    break
            else:
                pending.pop()
        return b"".join(parts)

    def characters(self, text: bytes, in_attribute: bool) -> bytes:
        """What text without markup stands for. An entity that was not read stays as written."""
        parts, pending = [], [(syntax.unify_line_ends(text), 0)]
        while pending:
            text, at = pending.pop()
            found = syntax.REFERENCE.search(text, at)
            plain = text[at : found.start() if found else None]
            parts.append(plain.translate(_BLANKS) if in_attribute else plain)
            if found is None:
                continue
            pending.append((text, found.end()))
            if found[1] or found[2]:
                parts.append(syntax.character(found) or b"")
            elif (inner := self._texts.get(found[3])) is None:
                parts.append(syntax.PREDEFINED.get(found[3], found[0]))
            elif not self.verdict(found[3], in_attribute).error:
                pending.append((inner, 0))
        return b"".join(parts)

    def _parts(self, name: bytes, everything: bool) -> Iterator[tuple[bytes, bytes]]:
        """Pieces of an entity's text, each with the name of any entity that follows it."""
        text, at = self._texts.get(name) or b"", 0
        for offset, inner, in_attribute in self.references(name):
            if everything or self.verdict(inner, in_attribute).has_markup:
                if in_attribute:
                    yield text[at:offset] + self.expansion(inner, True), b""
                else:
                    yield text[at:offset], inner
                at = offset + len(inner) + 2
        yield text[at:], b""

    def _judge(self, use: _Use, include: Include | None) -> None:
        """Depth first. Until its verdict is in, an entity counts as referring to itself."""
        pending: list[tuple[_Use, Verdict | None]] = [(use, None)]
        while pending:
            use, own = pending.pop()
            if own is not None:
                self._verdicts[use] = self._combine(use, own)
            elif use not in self._verdicts and use[0] in self._texts and use[0] not in self._plain:
                own, self._inner[use] = self._read(*use, include)
                self._verdicts[use] = Verdict(error=f"the entity {shown(use[0])} refers to itself")
                pending.append((use, own))
                pending += [((r.name, r.in_attribute), None) for r in self._inner[use]]

    def _combine(self, use: _Use, own: Verdict) -> Verdict:
        inner = self._inner[use]
        verdicts = [own, *(self.verdict(r.name, r.in_attribute) for r in inner)]
        if error := next((v.error for v in verdicts if v.error), ""):
            if use in self._offsets:
                return self._blame(use, verdicts[1:])
            return Verdict(error=error)
        size = min(sum(v.size for v in verdicts), 1 << 44)
        worst = max(verdicts, key=lambda v: (v.warning_kind == Kind.UNDECLARED, bool(v.warning)))
        return worst._replace(size=size, has_markup=any(v.has_markup for v in verdicts))

    def _blame(self, use: _Use, verdicts: list[Verdict]) -> Verdict:
        self.included_faults += [
            Fault(self._offsets[use] + reference.offset, verdict.error, Kind.FIRST_ONLY)
            for reference, verdict in zip(self._inner[use], verdicts, strict=True)
            if verdict.error
        ]
        self._texts[use[0]], self._inner[use] = b"", ()
        return Verdict()

    def _read(
        self, name: bytes, in_attribute: bool, include: Include | None
    ) -> tuple[Verdict, Sequence[Reference]]:
        entity, text, it = self.dtd.entities[name], self._texts[name], f"the entity {shown(name)}"
        if entity.notation:
            return Verdict(error=f"{it} is unparsed (NDATA), so nothing may refer to it"), []
        if entity.external and self.dtd.standalone:
            return Verdict(error=f"{it} {_DESPITE_STANDALONE}"), []
        if in_attribute and (entity.location or b"<" in (text or b"")):
            why = "is external" if entity.location else "holds a '<'"
            return Verdict(error=f"{it} {why}, so an attribute's value may not refer to it"), []
        if entity.location and include:
            try:
                text, inner, self._offsets[name, False] = include(name, entity)
            except Refused as refusal:
                return Verdict(error=f"{it}: {refusal}"), []
            self._texts[name] = text
            return Verdict(len(text) + ENTRY_COST, b"<" in text), inner
        if text is None:
            return Verdict(warning=f"{it} is in another file, which is not read"), []
        cursor = Cursor(text, beyond="the end of the entity")
        found = list(tokens.references(text, 0, True) if in_attribute else tokens.tokens(cursor))
        if problem := _first_problem(found):
            return Verdict(error=f"in {it}: {problem}"), []
        return Verdict(len(text), b"<" in text), [t for t in found if isinstance(t, Reference)]


def _first_problem(found: list[Tag | Reference | Fault]) -> str:
    """An entity must close the elements that it opens, and no others."""
    opened = []
    for token in found:
        if isinstance(token, Fault):
            return token.message
        if isinstance(token, Tag) and token.step == OPEN:
            opened.append(token.name)
        elif isinstance(token, Tag) and token.step == CLOSE:
            if opened[-1:] != [token.name]:
                return f"the end tag of {shown(token.name)} has no start tag to match"
            opened.pop()
    return f"the element {shown(opened[-1])} is never closed" if opened else ""
