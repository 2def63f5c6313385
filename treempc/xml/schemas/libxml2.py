"""Running an XSD 1.0 or RELAX NG validator of libxml2, and finding the elements that it blames."""

import re
from typing import Any

from lxml import etree

from treempc.errors import quoted
from treempc.xml.schemas.schema import Finding, Subject, positions

_LINES = 65_534  # the line numbers that libxml2 can keep in an element
_BAD_VALUE = re.compile(
    r"Element '[^']*', attribute '([^']*)': '\s*([^'\s]+)\s*' is not a valid value of the (.*)"
)


def judge(validator: Any, subject: Subject) -> list[Finding]:
    """libxml2 tells where an error is only by a 16-bit line. So once there are errors, the
    elements get one digit of their position as their line, and are validated again for each digit.
    """
    errors = _errors(validator, subject.root)
    places, unit, last = [0] * len(errors), 1, 1
    while errors and unit <= last:
        root = subject.reread()
        for last, element in enumerate(root.iter("*")):
            element.sourceline = last // unit % _LINES + 1
        for at, (line, _) in enumerate(_errors(validator, root)[: len(errors)]):
            places[at] += max(line - 1, 0) * unit
        unit *= _LINES
    findings = [Finding(at, message) for at, (_, message) in zip(places, errors, strict=True)]
    if not any(_BAD_VALUE.match(finding.message) for finding in findings):
        return findings
    position = positions(subject.root)
    return [_as_repeated_id(finding, subject.root, position) for finding in findings]


def _errors(validator: Any, root: Any) -> list[tuple[int, str]]:
    try:
        if validator.validate(root):
            return []
        cause = "the document does not match the schema"
    except (etree.XMLSchemaValidateError, etree.RelaxNGValidateError) as error:
        cause = f"lxml could not finish validating: {error}"
    entries = validator.error_log.filter_from_errors()
    return [(entry.line, entry.message.strip()) for entry in entries] or [(0, cause)]


def _as_repeated_id(finding: Finding, root: Any, position: dict[Any, int]) -> Finding:
    """libxml2 calls the second use of an ID a bad value. The validated tree knows the first."""
    if found := _BAD_VALUE.match(finding.message):
        attribute, value, kind = found.groups()
        for first in root.xpath("id($value)", value=value):
            # A type of the schema's own is taken for an ID if it is one where the first stands.
            alike = "'xs:" not in kind and first.get(attribute, "").strip() == value
            if position[first] < finding.position and ("'xs:ID'" in kind or alike):
                message = f"the ID {quoted(value)} is used twice; it is already defined"
                return finding._replace(message=message, partner=position[first])
    return finding
