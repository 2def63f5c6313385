"""The Schematron rules of a file as one tree, with nothing in it that would be ignored.

lxml's own stylesheets for includes and for embedded rules open any file, so they are not used.
"""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any, NamedTuple

from lxml import etree

from treempc.errors import InputError, quoted
from treempc.io.source import Source
from treempc.xml.diagnostics import Diagnostic
from treempc.xml.dtd.entities import ENTRY_COST, expansion_limit, over_limit
from treempc.xml.loader import Loader, Refused
from treempc.xml.schemas.linking import Linked
from treempc.xml.schemas.schema import OLD_SCHEMATRON, RNG, SCHEMATRON, XSD
from treempc.xml.schemas.trees import read_file

SCH, _PREFIXES = f"{{{SCHEMATRON}}}", {"s": SCHEMATRON}
_ELEMENTS = {
    "active", "assert", "diagnostic", "diagnostics", "dir", "emph", "extends", "key", "let", "name",
    "ns", "p", "param", "pattern", "phase", "properties", "property", "report", "rule", "schema",
    "span", "title", "value-of",
}  # fmt: skip
_PARENTS = {"schema": None, "pattern": "schema", "rule": "pattern"}
_REFERENCES = {  # the names that must be defined, and what defines them
    "phase": ("/*/@defaultPhase", "//s:phase"),
    "pattern": ("//s:active/@pattern", "//s:pattern[not(@abstract='true')]"),
    "abstract pattern": ("//s:pattern/@is-a", "//s:pattern[@abstract='true']"),
    "abstract rule": ("//s:extends/@rule", "//s:rule[@abstract='true']"),
}


class Rules(NamedTuple):
    root: Any
    paths: list[str]
    """The files that the loader gave."""
    warnings: Sequence[Diagnostic] = ()


def read_rules(source: Source, loader: Loader, phase: str | None) -> Rules:
    """They may also be embedded in an XSD or RELAX NG schema. `phase` becomes their default."""
    root = _in_iso(read_file(source, loader))
    if (language := etree.QName(root).namespace or "") in (XSD, RNG):
        rules = _embedded(Linked(language, source, loader), loader)
    else:
        rules = Rules(root, _include(root, source, loader))
    if rules.root.tag != SCH + "schema" or rules.root.find(f".//{SCH}rule") is None:
        raise InputError("it holds no Schematron rule", source.name)
    if phase and phase != "#DEFAULT":
        rules.root.set("defaultPhase", phase)
    if objection := _objection(rules.root):
        raise InputError(objection, source.name)
    return rules


def _embedded(linked: Linked, loader: Loader) -> Rules:
    whole, paths = etree.Element(SCH + "schema"), list(linked.paths)
    outermost = "//s:*[not(self::s:schema or ancestor::s:*[not(self::s:schema)])]"
    for source, root, _ in linked.files.values():
        paths += _include(_in_iso(root), source, loader)
        whole.extend(root.xpath(outermost, namespaces=_PREFIXES))
    return Rules(whole, paths, linked.warnings)


def _objection(root: Any) -> str:
    """What the skeleton would pass over in silence, or ""."""
    if (binding := root.get("queryBinding", "xslt")).lower() not in ("xslt", "xslt1", "exslt"):
        return f"it has the query binding {quoted(binding)}, but lxml runs only XSLT 1.0"
    for element in root.iterdescendants(SCH + "*"):
        if (name := etree.QName(element).localname) not in _ELEMENTS:
            return f"Schematron has no element {quoted(name)}"
        is_out_of_place = element.getparent().tag != f"{SCH}{_PARENTS.get(name)}"
        if name in _PARENTS and is_out_of_place and element.get("abstract") != "true":
            return f"a {name} may not stand in {quoted(etree.QName(element.getparent()).localname)}"
        if name == "pattern" and "documents" in element.attrib:
            return "lxml does not run a pattern with 'documents'"
    for kind, (uses, definitions) in _REFERENCES.items():
        defined = {"#ALL", *root.xpath(f"{definitions}/@id", namespaces=_PREFIXES)}
        for name in root.xpath(uses, namespaces=_PREFIXES):
            if name not in defined:
                return f"it has no {kind} {quoted(name)}"
    return ""


def _include(root: Any, source: Source, loader: Loader) -> list[str]:
    """Put in its place all that `root` includes, and give the paths of those files."""
    roots: dict[Source, Any] = {}
    # Each link waits with the file that holds it, and with all that led there.
    pending: list[tuple[Any, Source, tuple[str, ...]]]
    pending = [(link, source, (source.home or "",)) for link in _links(root) if link is not root]
    spent = 0
    while pending:
        link, holder, chain = pending.pop()
        href, _, name = link.get("href", "").partition("#")
        try:
            file = loader.load(None, href, holder.home) if href else holder
        except Refused as refusal:
            raise InputError(str(refusal), holder.name, link.sourceline) from None
        if file not in roots:
            roots[file] = _in_iso(read_file(file, loader))
        found = roots[file].xpath("//*[@id = $name]" if name else "/*", name=name)
        key = (file.home or "") + f"#{name}" * bool(name)
        if not found or key in chain:
            problem = "includes itself" if found else f"has no element with the id {quoted(name)}"
            raise InputError(f"{quoted(file.name, 200)} {problem}", holder.name, link.sourceline)
        spent += ENTRY_COST + len(etree.tostring(found[0]))
        if spent > (limit := expansion_limit(source.size + sum(each.size for each in roots))):
            raise InputError(over_limit(limit, "includes"), holder.name, link.sourceline)
        copy = deepcopy(found[0])
        links = _links(copy)
        pending += [(inner, file, (*chain, key)) for inner in links]
        # `extends` wants an element's content, and `include` the element, unless that is a schema.
        is_unwrapped = link.tag == SCH + "extends" or copy.tag == SCH + "schema"
        for element in list(copy) if is_unwrapped and copy not in links else [copy]:
            link.addprevious(element)
        link.getparent().remove(link)
    return [file.home for file in roots if file.home]


def _links(root: Any) -> list[Any]:
    found = root.iter(SCH + "include", SCH + "extends")
    return [link for link in found if "href" in link.attrib]


def _in_iso(root: Any) -> Any:
    """Schematron 1.5, which xmllint takes, differs from ISO's in little but its namespace."""
    for element in list(root.iter(f"{{{OLD_SCHEMATRON}}}*")):
        element.tag = SCH + etree.QName(element).localname
    return root
