"""The options that say which cells of a record are which."""

from treempc.formats.options import LABEL, VALUE
from treempc.options import Option


def _column(name: str, what: str) -> Option[str | None]:
    return Option(name, f"The column or JSON key that holds {what}.", metavar="COL")


ID, PARENT = _column("id", "the ids"), _column("parent", "the parents")
PATH = _column("path", "paths; or several, as A,B,C, with a level each")
LEVEL = _column("level", "the depths, of rows in preorder")
SEPARATOR = Option[str | None]("separator", "What separates the parts of a path.", metavar="S")
NO_QUOTES = Option[bool]("no_quotes", 'Read " as an ordinary character.', bool)

OF_RECORDS = (ID, PARENT, PATH, SEPARATOR, LEVEL, LABEL, VALUE)
