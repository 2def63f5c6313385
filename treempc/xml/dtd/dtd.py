"""What a DOCTYPE declares. Names and values are UTF-8.

An offset is a byte of the document or, from `FILE_STRIDE` on, of one of `Dtd.files`. A
declaration is `external` if it stands in the external subset or in a parameter entity, so that a
standalone document may not rely on it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from treempc.io.source import Source
from treempc.xml.diagnostics import Fault


class ExternalId(NamedTuple):
    public: bytes | None
    system: bytes | None


class Entity(NamedTuple):
    offset: int
    text: bytes | None
    """The replacement text, or `None` for an entity in another file."""
    location: ExternalId | None = None
    notation: bytes | None = None
    """Set for an unparsed entity."""
    external: bool = False
    base: str | None = None
    """The path of the file that declares it, to which `location` is relative."""


class Element(NamedTuple):
    offset: int
    name: bytes
    model: tuple[bytes, ...]
    """`EMPTY`, `ANY`, or a content model's tokens: names, `#PCDATA` and `( ) | , ? * +`."""
    external: bool = False


class Attribute(NamedTuple):
    offset: int
    type: bytes
    """`CDATA`, `ID`, ..., `NOTATION`, or empty for an enumeration."""
    choices: tuple[bytes, ...]
    presence: bytes
    """`#REQUIRED`, `#IMPLIED`, `#FIXED` or empty."""
    default: bytes | None
    """As written, references and all."""
    external: bool = False


class Notation(NamedTuple):
    offset: int
    name: bytes
    location: ExternalId


@dataclass(eq=False)
class Rules:
    """All but the entities. The first declaration of an attribute binds; the lists keep repeats.

    Documents that differ only in their entities share one of these, so it can be the key of a
    cache. It does not change once the DOCTYPE has been read.
    """

    elements: list[Element] = field(default_factory=list)
    notations: list[Notation] = field(default_factory=list)
    attributes: dict[bytes, dict[bytes, Attribute]] = field(default_factory=dict)
    """By element, then by name."""
    overridden: list[tuple[bytes, Attribute]] = field(default_factory=list)
    """The declarations of attributes that do not bind, with their names."""

    def __bool__(self) -> bool:
        return bool(self.elements or self.notations or self.attributes)

    def declare(self, element: bytes, name: bytes, attribute: Attribute) -> None:
        declared = self.attributes.setdefault(element, {})
        if name in declared:
            self.overridden.append((name, attribute))
        else:
            declared[name] = attribute

    def extend(self, later: "Rules") -> None:
        self.elements += later.elements
        self.notations += later.notations
        self.overridden += later.overridden
        for element, declared in later.attributes.items():
            for name, attribute in declared.items():
                self.declare(element, name, attribute)

    def all_attributes(self) -> Iterator[tuple[bytes, Attribute]]:
        for declared in self.attributes.values():
            yield from declared.items()
        yield from self.overridden

    @cached_property
    def with_defaults(self) -> list[tuple[bytes, Attribute]]:
        return [pair for pair in self.all_attributes() if pair[1].default is not None]

    @cached_property
    def attribute_names(self) -> set[bytes]:
        return {name for declared in self.attributes.values() for name in declared}


@dataclass(eq=False)
class Dtd:
    """The first declaration of an entity binds.

    Documents with the same DTD share one of these, so it can be the key of a cache.
    """

    root: bytes | None = None
    """`None` without a DOCTYPE."""
    external: ExternalId | None = None
    version: bytes = b"1.0"
    standalone: bool = False
    has_parameter_references: bool = False
    complete: bool = False
    """Whether there is a DTD and its external parts are read too, as validation requires."""
    files: list[Source] = field(default_factory=list)
    """The external subset and parameter entities, in UTF-8."""
    rules: Rules = field(default_factory=Rules)
    own_notations: list[Notation] = field(default_factory=list)
    """Those of a document whose DTD the user has replaced. Its entities may still name them."""
    entities: dict[bytes, Entity] = field(default_factory=dict)
    parameters: dict[bytes, Entity] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    """The errors that did not stop the reading."""
    premature: list[tuple[bytes, Fault]] = field(default_factory=list)
    """Entities that a default names before they are declared: errors only if `must_declare`."""

    @property
    def attributes(self) -> dict[bytes, dict[bytes, Attribute]]:
        return self.rules.attributes

    @property
    def may_declare_elsewhere(self) -> bool:
        """Whether a document with an undeclared entity is still well-formed (section 4.1)."""
        return bool(self.external or self.has_parameter_references) and not self.standalone

    @property
    def must_declare(self) -> bool:
        """Whether an undeclared entity is an error, since nothing unread could declare it."""
        return self.complete or not self.may_declare_elsewhere
