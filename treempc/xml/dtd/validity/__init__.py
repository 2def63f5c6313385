"""Validity of a document against its DTD."""

from treempc.xml.dtd.validity.batch import surely_valid
from treempc.xml.dtd.validity.document import has_rules, validate

__all__ = ["has_rules", "surely_valid", "validate"]
