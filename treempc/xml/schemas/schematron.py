"""Schematron, compiled to XSLT 1.0 by the ISO skeleton that comes with lxml.

`document()` is answered through the loader, so that libxslt opens no file.
"""

import re
from typing import Any

from lxml import etree, isoschematron  # type: ignore[attr-defined]

from treempc.errors import InputError, TreempcError, quoted
from treempc.io.source import Source
from treempc.xml.catalogs import address_of
from treempc.xml.diagnostics import Kind
from treempc.xml.loader import Loader
from treempc.xml.schemas.rules import SCH, read_rules
from treempc.xml.schemas.schema import Finding, Schema, Subject, positions
from treempc.xml.schemas.trees import read_file

_SVRL = "{http://purl.oclc.org/dsdl/svrl}"
_XSL, _OURS = "{http://www.w3.org/1999/XSL/Transform}", "urn:treempc"
_NODE_TEST = re.compile(r"(?:node|text|comment|processing-instruction)\s*\(")
_EVERY_NODE = {"only-child-elements": "'false'", "visit-text": "'true'"}
_MILD_ROLES = {"warning", "warn", "info", "information"}
_ACCESS = etree.XSLTAccessControl(  # type: ignore[call-arg]
    read_file=True, write_file=False, create_dir=False, read_network=False, write_network=False
)


def compile_schematron(source: Source, loader: Loader, phase: str | None = None) -> Schema:
    root, paths, warnings = read_rules(source, loader, phase)
    for number, pattern in enumerate(root.iterfind(SCH + "pattern[@is-a]")):
        pattern.set("id", pattern.get("id") or f"treempc-{number}")  # or it gets no parameters
    try:
        root = isoschematron.iso_abstract_expand(root)
        # Unless told otherwise, the skeleton visits only elements and attributes.
        contexts = " ".join(rule.get("context", "") for rule in root.iter(SCH + "rule"))
        settings = _EVERY_NODE if _NODE_TEST.search(contexts) else {}
        sheet = isoschematron.iso_svrl_for_xslt1(root, **settings)
        return Schema(_Stylesheet(sheet.getroot(), source).judge, paths, warnings=warnings)
    except etree.XSLTError as error:
        raise InputError(_cause(error), source.name) from None


class _Stylesheet(etree.Resolver):
    """The compiled rules. It answers their calls of `document()`, too."""

    def __init__(self, sheet: Any, source: Source) -> None:
        self._base, self._refused = source.home, list[str]()
        self._position: dict[Any, int] = {}
        # The skeleton spells a place as a path, which is slow and not always unique.
        for template in sheet.iterfind(_XSL + "template[@mode='schematron-get-full-path']"):
            template[:], template.text = [], None
            template.set("match", "/ | node() | @*")
            select = {"select": "treempc:position(ancestor-or-self::*[1])"}
            etree.SubElement(template, _XSL + "value-of", select, {"treempc": _OURS})
        parser = etree.XMLParser(no_network=True, resolve_entities=False, huge_tree=True)
        parser.resolvers.add(self)
        sheet = etree.fromstring(
            etree.tostring(sheet), parser, base_url=address_of(self._base or "-")
        )
        functions: Any = {(_OURS, "position"): self._position_of}
        self._transform = etree.XSLT(sheet, extensions=functions, access_control=_ACCESS)

    def judge(self, subject: Subject) -> list[Finding]:
        self._loader, self._position, self._refused = subject.loader, positions(subject.root), []
        try:
            report = self._transform(subject.root.getroottree()).getroot()
        except etree.XSLTError as error:
            return [Finding(0, f"the Schematron rules could not be run: {_cause(error)}")]
        finally:
            self._position = {}
        findings, rule_role = [Finding(0, message) for message in self._refused], ""
        for entry in report.iterchildren(_SVRL + "*"):
            if entry.tag == _SVRL + "fired-rule":
                rule_role = entry.get("role", "")
            elif entry.tag in (_SVRL + "failed-assert", _SVRL + "successful-report"):
                findings.append(_finding(entry, entry.get("role", rule_role)))
        return findings

    def resolve(self, system: str | None, public: str | None, context: Any) -> Any:  # type: ignore[override]
        """It always answers, or else libxslt would fetch the file itself."""
        try:
            file = self._loader.load(None, system, self._base)
            text = etree.tostring(read_file(file, self._loader))
        except (TreempcError, OSError) as error:
            self._refused.append(f"in document() of the Schematron rules: {error}")
            text = b"<refused/>"
        return self.resolve_string(text, context, base_url=system)

    def _position_of(self, context: Any, elements: list[Any]) -> str:
        return str(self._position.get(elements[0], 0) if elements else 0)


def _finding(entry: Any, role: str) -> Finding:
    is_assertion = entry.tag == _SVRL + "failed-assert"
    said = " ".join(" ".join(entry.itertext()).split())
    outcome = "does not hold" if is_assertion else "holds"
    is_error = is_assertion and role.lower() not in _MILD_ROLES
    return Finding(
        int(entry.get("location") or 0),
        said or f"the test {quoted(entry.get('test'), 200)} {outcome}",
        Kind.ERROR if is_error else Kind.ADVICE,
    )


def _cause(error: Any) -> str:
    said = " ".join(" ".join(entry.message for entry in error.error_log).split()) or str(error)
    if "read rights" in said or "read for" in said:
        return "document() names a web address, and the network is never used"
    return said
