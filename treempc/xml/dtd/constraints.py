"""The validity constraints on the declarations themselves, whatever the document holds."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache

from treempc.xml import syntax
from treempc.xml.diagnostics import Fault, Kind
from treempc.xml.dtd.dtd import Attribute, Dtd, Element, Notation, Rules
from treempc.xml.dtd.entities import Entities
from treempc.xml.dtd.shared import REMEMBERED
from treempc.xml.syntax import shown

_LISTS = (b"IDREFS", b"ENTITIES", b"NMTOKENS")


def dtd_faults(entities: Entities) -> Iterator[Fault]:
    """The defaults must be free of `Entities.default_faults`, since they are expanded."""
    dtd = entities.dtd
    yield from dtd.faults
    yield from (fault for _, fault in dtd.premature)
    yield from _shared_rule_faults(dtd.rules)
    notations = {notation.name for notation in (*dtd.rules.notations, *dtd.own_notations)}
    yield from _entity_faults(dtd, notations)
    for name, attribute in dtd.rules.with_defaults:
        if problem := _default_problem(attribute, entities):
            yield Fault(attribute.offset, f"the attribute {shown(name)} {problem}")


@lru_cache(REMEMBERED)
def _shared_rule_faults(rules: Rules) -> list[Fault]:
    return list(_rule_faults(rules))


def _rule_faults(rules: Rules) -> Iterator[Fault]:
    yield from _declared_twice("element", rules.elements)
    yield from _declared_twice("notation", rules.notations)
    for offset, name, model, _ in rules.elements:
        for child in _repeated(model[3:-2:2] if b"#PCDATA" in model else ()):
            yield Fault(offset, f"the mixed content of {shown(name)} lists {shown(child)} twice")
    empty = {element.name for element in rules.elements if element.model == (b"EMPTY",)}
    for element, declared in rules.attributes.items():
        yield from _list_faults(element, declared, element in empty)
    notations = {notation.name for notation in rules.notations}
    for name, attribute in rules.all_attributes():
        for problem in _type_problems(name, attribute, notations):
            yield Fault(attribute.offset, f"the attribute {shown(name)} {problem}")


def _repeated(names: Sequence[bytes]) -> list[bytes]:
    if len(set(names)) == len(names):
        return []
    return [name for name, count in Counter(names).items() if count > 1]


def _declared_twice(what: str, declarations: Sequence[Element | Notation]) -> Iterator[Fault]:
    first: dict[bytes, int] = {}
    for declaration in declarations:
        if (name := declaration.name) in first:
            message = f"the {what} {shown(name)} is already declared"
            yield Fault(declaration.offset, message, partner=first[name])
        first.setdefault(name, declaration.offset)


def _entity_faults(dtd: Dtd, notations: set[bytes]) -> Iterator[Fault]:
    for entity in (*dtd.entities.values(), *dtd.parameters.values()):
        if entity.location and b"#" in (entity.location.system or b""):
            yield Fault(entity.offset, "a system identifier may not hold a fragment ('#')")
    for name, entity in dtd.entities.items():
        if entity.notation and entity.notation not in notations:
            yield Fault(entity.offset, f"the notation {shown(entity.notation)} is not declared")
        if (meant := syntax.PREDEFINED.get(name)) and not _escapes(entity.text or b"", meant):
            message = f"the entity {shown(name)} is predefined, and this other value is ignored"
            yield Fault(entity.offset, message, Kind.WARNING)


def _escapes(text: bytes, character: bytes) -> bool:
    if (found := syntax.REFERENCE.fullmatch(text)) and (found[1] or found[2]):
        return syntax.character(found) == character
    return text == character and character not in b"<&"


def _list_faults(element: bytes, declared: dict[bytes, Attribute], empty: bool) -> Iterator[Fault]:
    it = f"the element {shown(element)}"
    for kind in (b"ID", b"NOTATION"):
        names = [name for name, attribute in declared.items() if attribute.type == kind]
        for name in names[1:]:
            message = f"{it} may have only one {kind.decode()} attribute, and has {shown(names[0])}"
            yield Fault(declared[name].offset, message)
        if names and empty and kind == b"NOTATION":
            message = f"{it} is EMPTY, so it may not have a NOTATION attribute"
            yield Fault(declared[names[0]].offset, message)


def _type_problems(name: bytes, attribute: Attribute, notations: set[bytes]) -> Iterator[str]:
    kind, choices = attribute.type, attribute.choices
    yield from (f"lists {shown(choice)} twice" for choice in _repeated(choices))
    for choice in choices if kind == b"NOTATION" else ():
        if choice not in notations:
            yield f"lists the notation {shown(choice)}, which is not declared"
    if name == b"xml:space" and (kind or not {b"default", b"preserve"}.issuperset(choices)):
        yield "must be declared as (default|preserve), or as one of the two"


def _default_problem(attribute: Attribute, entities: Entities) -> str:
    kind, choices = attribute.type, attribute.choices
    if kind == b"CDATA":
        return ""
    if kind == b"ID":
        return "is an ID, so it must be #IMPLIED or #REQUIRED"
    value = syntax.trimmed(entities.characters(attribute.default or b"", in_attribute=True))
    if choices:
        fits, wanted = value in choices, "is not among its values"
    else:
        fits = all(_fits(kind, word) for word in (value.split(b" ") if kind in _LISTS else [value]))
        wanted = f"does not fit the type {kind.decode()}"
    return "" if fits else f"has the default {shown(value)}, which {wanted}"


def _fits(kind: bytes, word: bytes) -> bool:
    if kind.startswith(b"NMTOKEN"):
        return bool(word) and syntax.is_name(b"_" + word)
    return syntax.is_name(word) and b":" not in word
