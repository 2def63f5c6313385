"""lxml's tree of a document, with every other file read through the loader.

libxml2 parses an entity's text out of context, where its elements lose their namespaces. So it is
given documents whose entities are written out.
"""

from typing import Any

from lxml import etree

from treempc.errors import InputError
from treempc.io.source import Source
from treempc.mpc.local import Local
from treempc.xml.assembly.expanding import expanded
from treempc.xml.catalogs import address_of
from treempc.xml.loader import Loader
from treempc.xml.scan.scanner import scan_with_entities

_NOTHING = b'<?xml version="1.0" encoding="UTF-8"?>'
_HARMLESS = {"WAR_NS_URI", "WAR_UNDECLARED_ENTITY"}  # the latter can only be in the DTD
_LIMITS = {"ERR_RESOURCE_LIMIT", "ERR_NAME_TOO_LONG", "ERR_NO_MEMORY", "ERR_INTERNAL_ERROR"}


class _Door(etree.Resolver):
    """It always answers and never raises, or else libxml2 would fetch the file itself."""

    def __init__(self, loader: Loader, base: str | None) -> None:
        self.loader, self.base = loader, base
        self.refused: list[str] = []

    def resolve(self, system: str | None, public: str | None, context: Any) -> Any:  # type: ignore[override]
        try:
            source = self.loader.load(public, system, self.base)
            text, address = source.read(0, source.size), address_of(source.home or "")
        except Exception as error:
            self.refused.append(str(error))
            text, address = b"", "refused"
        return self.resolve_string(text or _NOTHING, context, base_url=address)


def read_file(source: Source, loader: Loader) -> Any:
    """The root of a schema, or of a file that one asks for. Any error is an `InputError`."""
    with Local(jobs=1) as machine:
        found = scan_with_entities(source, machine, loader)
    for each in found.diagnostics:
        if each.severity == "error":
            raise InputError(each.message, each.file, each.line, each.column)
    return read_tree(expanded(found), loader, found.dtd.complete)


def read_tree(source: Source, loader: Loader, whole_dtd: bool) -> Any:
    """The root of an `expanded` document. The DTD's defaults are added only for `whole_dtd`."""
    door = _Door(loader, source.home)
    parser = etree.XMLParser(
        encoding="utf-8",
        load_dtd=whole_dtd,
        attribute_defaults=whole_dtd,
        resolve_entities=True,
        no_network=True,
        huge_tree=True,
        recover=True,  # the log is judged below, where validity errors in the DTD do not count
    )
    parser.resolvers.add(door)
    try:
        root = etree.fromstring(
            source.read(0, source.size), parser, base_url=address_of(source.home or "-")
        )
    except etree.XMLSyntaxError:
        root = None
    log: Any = parser.error_log
    problems = [entry for entry in log if _spoils_the_tree(entry)]
    if door.refused:
        raise InputError(door.refused[0], source.name)
    if problems or root is None:
        cause = problems[0].message.partition(", use XML_")[0] if problems else "no reason given"
        limited = problems and problems[0].type_name in _LIMITS
        verdict = "is beyond the limits of lxml" if limited else "cannot be read by lxml"
        message = f"the file {verdict}, which validates against schemas: {cause.strip()}"
        here = problems and problems[0].filename == address_of(source.home or "-")
        raise InputError(message, source.name, problems[0].line if here else 1)
    return root


def _spoils_the_tree(entry: Any) -> bool:
    harmless = entry.domain_name == "VALID" or entry.type_name in _HARMLESS
    return entry.level >= etree.ErrorLevels.ERROR and not harmless
