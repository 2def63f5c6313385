"""What a call asks for. The fields are the options of `treempc check`."""

import os
import re
from dataclasses import dataclass, replace

from treempc.xml.catalogs import Catalogs
from treempc.xml.diagnostics import Unusable
from treempc.xml.loader import Loader, Refused, short_name

Paths = tuple[str, ...]


@dataclass(frozen=True)
class Demands:
    """By default, well-formedness alone."""

    valid: bool = False
    dtd: Paths = ()
    xsd: Paths = ()
    rng: Paths = ()
    schematron: Paths = ()
    entities: bool = False
    xinclude: bool = False
    catalog: Paths = ()
    allow: Paths = ()
    exclude: tuple[str, ...] = ()
    extension: tuple[str, ...] = ()

    @property
    def schemas(self) -> Paths:
        return self.xsd + self.rng + self.schematron

    @property
    def uses_dtd(self) -> bool:
        return self.valid or bool(self.dtd)

    @property
    def validates(self) -> bool:
        return self.uses_dtd or bool(self.schemas)

    @property
    def opens_files(self) -> bool:
        return self.validates or self.entities or self.xinclude

    def catalogs(self) -> Catalogs:
        inherited = os.environ.get("XML_CATALOG_FILES", "").split()
        return Catalogs.read(self.catalog, inherited) if self.opens_files else Catalogs()

    def located(self, catalogs: Catalogs) -> "Demands":
        """With a local file in place of each address."""
        dtd, xsd, rng, schematron = (
            tuple(_located(name, catalogs) for name in names)
            for names in (self.dtd, self.xsd, self.rng, self.schematron)
        )
        for path in dtd:
            if not os.path.isfile(path):
                raise Unusable(f"cannot open {path}: there is no such regular file", path)
        return replace(self, dtd=dtd, xsd=xsd, rng=rng, schematron=schematron)


def _located(name: str, catalogs: Catalogs) -> str:
    if not re.match(r"[A-Za-z][-+.\w]+:", name) or os.path.exists(name):
        return name
    try:
        return short_name(Loader(catalogs=catalogs).locate(None, name, None))
    except Refused as refusal:
        raise Unusable(str(refusal), name) from None
