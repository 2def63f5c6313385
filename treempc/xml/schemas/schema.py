"""What a compiled schema is, in any language."""

from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from treempc.xml.diagnostics import Diagnostic, Kind
from treempc.xml.loader import Loader

XSD = "http://www.w3.org/2001/XMLSchema"
RNG = "http://relaxng.org/ns/structure/1.0"
SCHEMATRON = "http://purl.oclc.org/dsdl/schematron"
OLD_SCHEMATRON = "http://www.ascc.net/xml/schematron"


class Finding(NamedTuple):
    """A `Fault` whose places are the positions of elements in document order."""

    position: int
    message: str
    kind: int = Kind.ERROR
    partner: int = -1


class Subject(NamedTuple):
    """The document to be judged."""

    root: Any
    reread: Callable[[], Any]
    """Gives a fresh root, as validation leaves its marks on a tree."""
    loader: Loader


class Schema(NamedTuple):
    judge: Callable[[Subject], list[Finding]]
    paths: Sequence[str]
    """The files that the loader gave."""
    skipped: Mapping[str, Diagnostic] = MappingProxyType({})
    """For each namespace that is missing because its import could not be loaded, why."""
    warnings: Sequence[Diagnostic] = ()


def positions(root: Any) -> dict[Any, int]:
    return {element: at for at, element in enumerate(root.iter("*"))}


def first_use(root: Any, namespace: str) -> int | None:
    """The position of the first element that is in a namespace, or has an attribute in it."""
    test = "namespace-uri() = $wanted"
    found = root.xpath(f"(//*[{test} or @*[{test}]])[1]", wanted=namespace)
    return positions(root)[found[0]] if found else None
