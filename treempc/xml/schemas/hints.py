"""The schemas that a document names: in `xsi:schemaLocation`, or else in `<?xml-model?>`."""

import os
from collections.abc import Iterator
from typing import Any, NamedTuple

from lxml import etree

from treempc.errors import InputError, quoted
from treempc.io.source import Source
from treempc.xml.diagnostics import Kind
from treempc.xml.loader import Loader, Refused
from treempc.xml.schemas.linking import load_schema
from treempc.xml.schemas.schema import (
    OLD_SCHEMATRON,
    RNG,
    SCHEMATRON,
    XSD,
    Finding,
    first_use,
    positions,
)

DTD = "application/xml-dtd"
WORDS = (b"chemaLocation", b"<?xml-model", b"<!DOCTYPE")
"""A document without any of these names no schema."""

_XSI = "http://www.w3.org/2001/XMLSchema-instance"
_LANGUAGES = {  # by a namespace, a media type or an extension
    **dict.fromkeys([XSD, ".xsd"], XSD),
    **dict.fromkeys([RNG, "application/relax-ng-compact-syntax", ".rng", ".rnc"], RNG),
    **dict.fromkeys([SCHEMATRON, OLD_SCHEMATRON, ".sch"], SCHEMATRON),
    **dict.fromkeys([DTD, ".dtd"], DTD),
}


class Hint(NamedTuple):
    language: str
    files: tuple[tuple[str | None, Source], ...]
    """Each with the namespace that it is for, where `xsi:schemaLocation` gives one."""
    phase: str | None = None


def read_hints(root: Any, loader: Loader, base: str | None) -> tuple[list[Hint], list[Finding]]:
    """The schemas, and what is wrong with the way that they are named."""
    hints, findings = _locations(root, loader, base)
    if hints or findings:
        return hints, findings
    for model in _models(root):
        try:
            hints.append(_model(model, loader, base))
        except Refused as error:
            findings.append(Finding(0, f"in xml-model: {error}"))
    return hints, findings


def _locations(root: Any, loader: Loader, base: str | None) -> tuple[list[Hint], list[Finding]]:
    files: dict[str | None, Source] = {}
    refused: dict[str, tuple[Any, str]] = {}
    holders = "//*[@xsi:schemaLocation or @xsi:noNamespaceSchemaLocation]"
    for element in root.xpath(holders, namespaces={"xsi": _XSI}):
        try:
            for namespace, location in _pairs(element):
                if namespace not in files:
                    try:
                        files[namespace] = load_schema(loader, namespace, location, base)
                    except Refused as error:
                        refused.setdefault(namespace, (element, str(error)))
        except InputError as error:
            return [], [Finding(positions(root)[element], str(error))]
    findings, position = [], positions(root) if refused else {}
    for namespace, (element, why) in refused.items():
        if namespace not in files and (not files or first_use(root, namespace) is not None):
            return [], [Finding(position[element], why)]
        message = f"the document does not need this schema, which is left out: {why}"
        findings.append(Finding(position[element], message, Kind.WARNING))
    return [Hint(XSD, tuple(files.items()))] * bool(files), findings


def _pairs(element: Any) -> list[tuple[str, str]]:
    """Pairs of a namespace (or "") and a location."""
    words = element.get(f"{{{_XSI}}}schemaLocation", "").split()
    if len(words) % 2:
        raise InputError(
            "xsi:schemaLocation must hold pairs of a namespace and a location,"
            f" but {quoted(words[-1])} has no partner"
        )
    plain = element.get(f"{{{_XSI}}}noNamespaceSchemaLocation", "").strip()
    return [*zip(words[::2], words[1::2], strict=True), *[("", plain)] * bool(plain)]


def _models(root: Any) -> Iterator[dict[str, str]]:
    """Those in a `group` are alternatives, which apply only on request."""
    for instruction in reversed(list(root.itersiblings(etree.PI, preceding=True))):
        if instruction.target == "xml-model":
            try:  # its content is written like attributes, references and all
                model: Any = etree.fromstring(f"<model {instruction.text or ''}/>").attrib
            except etree.XMLSyntaxError:
                model = {}
            if not model.get("group"):
                yield dict(model)


def _model(model: dict[str, str], loader: Loader, base: str | None) -> Hint:
    if not (href := model.get("href")):
        raise Refused('it must be written as <?xml-model href="..."?>')
    extension, media_type = os.path.splitext(href)[1].lower(), model.get("type", "")
    kind = model.get("schematypens") or (media_type if media_type in _LANGUAGES else extension)
    if kind not in _LANGUAGES:
        known = "XSD, RELAX NG, Schematron or a DTD"
        raise Refused(f"neither 'schematypens' nor the name says that {quoted(href)} is {known}")
    return Hint(_LANGUAGES[kind], ((None, loader.load(None, href, base)),), model.get("phase"))
