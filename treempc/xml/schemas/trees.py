"""lxml's tree of a document, with every other file read through the loader."""

from typing import Any

from lxml import etree

from treempc.errors import InputError
from treempc.io.source import Source
from treempc.xml.catalogs import address_of
from treempc.xml.encoding import to_utf8
from treempc.xml.loader import Loader, Refused

_NOTHING = b'<?xml version="1.0" encoding="UTF-8"?>'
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


def read_tree(source: Source, loader: Loader, whole_dtd: bool = False) -> "etree._Element":
    """The root of a well-formed document. Its external subset is read only for `whole_dtd`."""
    door, text = _Door(loader, source.home), to_utf8(source)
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
            text.read(0, text.size), parser, base_url=address_of(source.home or "-")
        )
    except etree.XMLSyntaxError:
        root = None
    log: Any = parser.error_log
    problems = [entry for entry in log if _spoils_the_tree(entry)]
    if not whole_dtd and any("UNDECLARED_ENTITY" in entry.type_name for entry in problems):
        return read_tree(source, loader, whole_dtd=True)
    if door.refused:
        raise Refused(door.refused[0])
    if problems or root is None:
        cause = problems[0].message.partition(", use XML_")[0] if problems else "no reason given"
        limited = problems and problems[0].type_name in _LIMITS
        verdict = "is beyond the limits of lxml" if limited else "cannot be read by lxml"
        message = f"the file {verdict}, which does XSD and RELAX NG validation: {cause.strip()}"
        here = problems and problems[0].filename == address_of(source.home or "-")
        raise InputError(message, source.name, problems[0].line if here else 1)
    return root


def _spoils_the_tree(entry: Any) -> bool:
    if "UNDECLARED_ENTITY" in entry.type_name:
        return True
    harmless = entry.domain_name == "VALID" or entry.type_name == "WAR_NS_URI"
    return entry.level >= etree.ErrorLevels.ERROR and not harmless
