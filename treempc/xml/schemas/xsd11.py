"""XSD 1.1, which libxml2 lacks, on the optional package xmlschema."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from lxml import etree

from treempc.errors import InputError
from treempc.xml.schemas.schema import XSD, Finding, Subject, positions

_PREFIXES = {"xs": XSD, "vc": "http://www.w3.org/2007/XMLSchema-versioning"}
_TYPES = ("anyAtomicType", "dateTimeStamp", "dayTimeDuration", "yearMonthDuration", "error")
_NOVELTIES = " | ".join(
    [
        "//@vc:*",
        "//xs:assert | //xs:assertion | //xs:alternative | //xs:override | //xs:explicitTimezone",
        "//xs:openContent | //xs:defaultOpenContent",
        "//xs:*[@notNamespace or @notQName or @inheritable or @defaultAttributes]",
        "//xs:*[@xpathDefaultNamespace] | //xs:element[@targetNamespace]",
        "//xs:attribute[@targetNamespace] | //xs:unique[@ref] | //xs:key[@ref] | //xs:keyref[@ref]",
        "//xs:all/xs:any | //xs:all/xs:group",
        "//xs:all/*[@maxOccurs > 1 or @maxOccurs='unbounded']",
        "//xs:element[contains(normalize-space(@substitutionGroup), ' ')]",
    ]
)


def is_needed(root: Any) -> bool:
    """Whether a schema's file has something that XSD 1.0 does not."""
    names = root.xpath("//xs:*/@type | //xs:*/@base | //xs:*/@itemType", namespaces=_PREFIXES)
    for name in names:
        prefix, _, local = name.strip().rpartition(":")
        if local in _TYPES and name.getparent().nsmap.get(prefix or None) == XSD:
            return True
    return bool(root.xpath(_NOVELTIES, namespaces=_PREFIXES))


def compiled(address: str, folder: str) -> Callable[[Subject], list[Finding]]:
    """The schema may open the files in `folder` and no others. An error's `file` is an address."""
    try:
        import xmlschema
    except ImportError:
        raise InputError("it needs XSD 1.1: pip install 'treempc[xsd11]'", address) from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of imports without a location, which we have judged
            schema = xmlschema.XMLSchema11(
                address, base_url=folder, allow="sandbox", defuse="always", use_fallback=False
            )
    except (xmlschema.XMLSchemaException, RecursionError) as error:
        message = getattr(error, "message", None) or str(error)
        at = f", at {path}" if (path := getattr(error, "path", None)) else ""
        raise InputError(message + at, getattr(error, "schema_url", None) or address) from None
    return partial(_judge, schema)


def _judge(schema: Any, subject: Subject) -> list[Finding]:
    from elementpath import ElementPathError
    from xmlschema import XMLSchemaException

    # xmlschema would take these for children, and miss the text that follows them.
    etree.strip_elements(subject.root, etree.Comment, etree.PI, with_tail=False)
    try:
        errors = list(schema.iter_errors(subject.root, use_location_hints=False))
    except (XMLSchemaException, ElementPathError, RecursionError) as error:
        cause = "it nests too deeply" if isinstance(error, RecursionError) else error
        return [Finding(0, f"xmlschema could not finish validating: {cause}")]
    position = positions(subject.root) if errors else {}
    return [Finding(position.get(_blamed(error), 0), _message(error)) for error in errors]


def _blamed(error: Any) -> Any:
    child = getattr(error, "invalid_child", None)
    return error.elem if child is None else child


def _message(error: Any) -> str:
    reason = " ".join((error.reason or error.message).split())
    if (test := getattr(error.validator, "path", None)) and test not in reason:
        reason += f": {test}"
    return reason if error.elem is None else f"Element '{error.elem.tag}': {reason}"
