"""From the scanner's tags to a tree."""

from functools import partial

import numpy as np

from treempc import mpc
from treempc.engine import parser
from treempc.errors import warn
from treempc.formats.estimate import NodeMark
from treempc.formats.options import DECIMAL_COMMA, THOUSANDS, VALUE, ReadOptions
from treempc.formats.xml.columns import Columns, glimpse, own_text
from treempc.formats.xml.document import Document, scanned
from treempc.io.source import Source
from treempc.mpc import Backend
from treempc.tree import Places, Tree
from treempc.tree.values import is_given
from treempc.xml.scan.elements import extract

OPTIONS = (VALUE,)
NODE_MARK = NodeMark(rb"<[A-Za-z]", rb"<!|-->|\]\]>")


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    name = options[VALUE] or "@value"
    name = name if name == "text" or name.startswith("@") else "@"  # which no element has
    attribute = None if name == "text" else name[1:].encode(errors="replace")
    result = scanned(source, backend, partial(extract, attribute))
    tokens, elements, contents = result.tables
    inside = parser.match(tokens.step).inside
    parent = parser.parents(tokens.step, inside)
    values = own_text(tokens, inside) if attribute is None else elements.value
    known = {name: values} if mpc.count(mpc.map(is_given, values)) else {}
    if options[DECIMAL_COMMA] or options[THOUSANDS] is not None:  # else `convert` copies `1,5`
        values = options.as_values(values, Places(result.source, elements.offset))
    used = ["tag", *known]
    if not mpc.count(elements.is_relabelled):
        known["tag"] = elements.label
    elif not mpc.count(contents.may_have_other_labels):
        used.append("@label")
    start, root = mpc.row((elements.offset, elements.label), 0)
    if options.format is None and root.rpartition(":")[2] == "phyloxml":
        message = "this is phyloXML, read as XML with a node for every element"
        warn(source.error(f"{message}; --from phyloxml reads its clades"))
    document = Document(result.source, result.dtd, start, backend)
    columns = Columns(document, elements._replace(value=None), contents, known)
    return Tree(
        parent,
        backend.arange(len(parent)).astype(np.int64) + 1,
        elements.label,
        values if name in known else None,
        columns=columns,
        given_empty=columns.given_empty,
        used_columns=used,
        glimpse=partial(glimpse, document),
        positional=True,
        format="xml",
        source=result.source,
        offsets=elements.offset,
    )
