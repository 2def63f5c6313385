"""Validity of a document against its DTD."""

from treempc.xml.dtd.validity.batch import surely_valid
from treempc.xml.dtd.validity.document import validate

__all__ = ["surely_valid", "validate"]
