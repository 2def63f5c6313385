"""Schematron, compiled to XSLT 1.0 by the ISO skeleton that comes with lxml.

We resolve the includes ourselves, and `document()` is answered through the loader, so that libxslt
opens no file.
"""

from copy import deepcopy
from typing import Any

from lxml import etree, isoschematron  # type: ignore[attr-defined]

from treempc.errors import InputError, TreempcError, quoted
from treempc.io.source import Source
from treempc.xml.catalogs import address_of
from treempc.xml.diagnostics import Kind
from treempc.xml.dtd.entities import ENTRY_COST, expansion_limit, over_limit
from treempc.xml.loader import Loader, Refused
from treempc.xml.schemas.schema import (
    OLD_SCHEMATRON,
    RNG,
    SCHEMATRON,
    XSD,
    Finding,
    Schema,
    Subject,
    positions,
)
from treempc.xml.schemas.trees import read_file

_SCH, _SVRL = f"{{{SCHEMATRON}}}", "{http://purl.oclc.org/dsdl/svrl}"
_XSL, _OURS = "{http://www.w3.org/1999/XSL/Transform}", "urn:treempc"
_ELEMENTS = {
    "active", "assert", "diagnostic", "diagnostics", "dir", "emph", "extends", "key", "let", "name",
    "ns", "p", "param", "pattern", "phase", "properties", "property", "report", "rule", "schema",
    "span", "title", "value-of",
}  # fmt: skip
_MILD_ROLES = {"warning", "warn", "info", "information"}
_ACCESS = etree.XSLTAccessControl(  # type: ignore[call-arg]
    read_file=True, write_file=False, create_dir=False, read_network=False, write_network=False
)


def compile_schematron(source: Source, loader: Loader, phase: str | None = None) -> Schema:
    """The rules may also be embedded in an XSD or RELAX NG schema."""
    root, paths = _with_includes(source, loader)
    if (language := etree.QName(root).namespace) in (XSD, RNG):
        extract = isoschematron.extract_xsd if language == XSD else isoschematron.extract_rng
        root = extract(root).getroot()
    if root is None or root.tag != _SCH + "schema" or root.find(f".//{_SCH}rule") is None:
        raise InputError("it holds no Schematron rule", source.name)
    _refuse_what_would_be_ignored(root, source, phase)
    try:
        rules = isoschematron.iso_abstract_expand(root)
        chosen = {"phase": etree.XSLT.strparam(phase)} if phase else {}
        sheet = isoschematron.iso_svrl_for_xslt1(rules, **chosen)
        return Schema(_Rules(sheet.getroot(), source).judge, paths)
    except etree.XSLTError as error:
        raise InputError(_cause(error), source.name) from None


def _refuse_what_would_be_ignored(root: Any, source: Source, phase: str | None) -> None:
    if (binding := root.get("queryBinding", "xslt")).lower() not in ("xslt", "xslt1", "exslt"):
        message = f"it has the query binding {quoted(binding)}, but lxml runs only XSLT 1.0"
        raise InputError(message, source.name, root.sourceline)
    for element in root.iter(_SCH + "*"):
        if (name := etree.QName(element).localname) not in _ELEMENTS:
            raise InputError(f"Schematron has no element {quoted(name)}", source.name)
    phases = {None, "#ALL", "#DEFAULT", *(each.get("id") for each in root.iter(_SCH + "phase"))}
    for wanted in {phase, root.get("defaultPhase")} - phases:
        raise InputError(f"it has no phase {quoted(wanted)}", source.name)


def _with_includes(source: Source, loader: Loader) -> tuple[Any, list[str]]:
    root, roots = _read(source, loader), dict[Source, Any]()
    # Each link waits with the file that holds it, and with all that led there.
    pending: list[tuple[Any, Source, tuple[str, ...]]]
    pending = [(link, source, (source.home or "",)) for link in _links(root)]
    spent = 0
    while pending:
        link, holder, chain = pending.pop()
        href, _, name = link.get("href", "").partition("#")
        try:
            file = loader.load(None, href, holder.home) if href else holder
        except Refused as refusal:
            raise InputError(str(refusal), holder.name, link.sourceline) from None
        if file not in roots:
            roots[file] = _read(file, loader)
        found = roots[file].xpath("//*[@id = $name]" if name else "/*", name=name)
        key = (file.home or "") + f"#{name}" * bool(name)
        if not found or key in chain:
            problem = "includes itself" if found else f"has no element with the id {quoted(name)}"
            raise InputError(f"{quoted(file.name, 200)} {problem}", holder.name, link.sourceline)
        spent += ENTRY_COST + len(etree.tostring(found[0]))
        if spent > (limit := expansion_limit(source.size + sum(each.size for each in roots))):
            raise InputError(over_limit(limit, "includes"), holder.name, link.sourceline)
        copy = deepcopy(found[0])
        pending += [(inner, file, (*chain, key)) for inner in _links(copy)]
        # `extends` wants the content of a rule, and `include` the element itself.
        for element in list(copy) if link.tag == _SCH + "extends" else [copy]:
            link.addprevious(element)
        link.getparent().remove(link)
    return root, [file.home for file in roots if file.home]


def _links(root: Any) -> list[Any]:
    found = root.iter(_SCH + "include", _SCH + "extends")
    return [link for link in found if "href" in link.attrib]


def _read(source: Source, loader: Loader) -> Any:
    """Schematron 1.5, which xmllint takes, differs from ISO's in little but its namespace."""
    root = read_file(source, loader)
    for element in list(root.iter(f"{{{OLD_SCHEMATRON}}}*")):
        element.tag = _SCH + etree.QName(element).localname
    return root


class _Rules(etree.Resolver):
    """A compiled stylesheet. It answers that stylesheet's calls of `document()`, too."""

    def __init__(self, sheet: Any, source: Source) -> None:
        self._base, self._refused = source.home, list[str]()
        self._position: dict[Any, int] = {}
        # The skeleton spells a place as a path, which is slow and not always unique.
        for template in sheet.iterfind(_XSL + "template[@mode='schematron-get-full-path']"):
            template[:], template.text = [], None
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
