"""A document with its entities written out, so that it can be read without its DTD."""

from functools import cache

from treempc.io.source import Source
from treempc.mpc.local import Local
from treempc.xml.scan import cutting
from treempc.xml.scan.references import find_references
from treempc.xml.scan.scanner import Scan
from treempc.xml.scan.tags import Tags
from treempc.xml.splicing import Splicer


def expanded(document: Scan) -> Source:
    """The text of a well-formed document, whose scan has held the expansion to its limit."""
    source, entities = document.source, document.entities
    assert entities
    if not document.dtd.entities and not document.diagnostics:
        return source
    text, expansion = Splicer(), cache(entities.expansion)
    text.copy(source, 0, document.root)
    for chunk in cutting.cut(source, document.root, Local(jobs=1)):
        data, done = chunk.read(), 0
        found = find_references(Tags(data), entities)
        for start, stop, use in zip(*(column.tolist() for column in found[:3]), strict=True):
            text.add(data[done:start], source, chunk.start + done, is_copy=True)
            text.add(expansion(found.names[use], bool(use % 2)), source, chunk.start + start)
            done = stop
        text.add(data[done:], source, chunk.start + done, is_copy=True)
    return text.result(source)
