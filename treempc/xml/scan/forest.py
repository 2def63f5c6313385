"""Many small documents as one forest in one chunk, so that they share the cost of each step.

This only ever vouches for a document. One that it leaves in doubt gets a scan of its own.
"""

import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from treempc.engine.parser import CLOSE
from treempc.io.source import Source, Span
from treempc.mpc.rows import Array
from treempc.xml.diagnostics import Malformed
from treempc.xml.dtd.dtd import Dtd
from treempc.xml.dtd.entities import FACTOR, Entities, expansion_limit
from treempc.xml.encoding import codec_of, to_utf8
from treempc.xml.scan.chunk import Chunk, sound_chunk
from treempc.xml.scan.namespaces import check_namespaces
from treempc.xml.scan.prolog import epilog_faults, read_prolog

_BRANCHES = 8  # the parts into which a forest with a flaw is split
_PLAIN_PROLOG = re.compile(rb"(?:\xef\xbb\xbf)?(?:<\?xml[^<>]{0,99}>)?[ \t\r\n]{0,9}(?=<[^!?/\0])")
_LOOSE = re.compile(r"""\A.|[<>&"'\t\n\r]|.\Z""", re.S)
_REFERENCE = re.compile(rb"&(?!(?:lt|gt|amp|apos|quot);)([-.:\w\x80-\xff]+);")


class Forest(NamedTuple):
    documents: list[int]
    chunk: Chunk
    starts: Array
    elements: list[int]


def flawless(sources: Sequence[Source], doctypes: bool = True) -> dict[int, int]:
    """The documents that surely have no diagnostics, by position, with their element counts.

    Without `doctypes`, those that have one are left out.
    """
    bodies = {at: body for at, source in enumerate(sources) if (body := _body(source, doctypes))}
    forests = sound_forests(bodies, Entities(Dtd()))
    return {at: n for each in forests for at, n in zip(each.documents, each.elements, strict=True)}


def sound_forests(bodies: Mapping[int, bytes], entities: Entities) -> Iterator[Forest]:
    """Forests of those documents that are well-formed. Each is given from its root's start tag."""
    pending = [list(bodies)] if bodies else []
    while pending:
        documents = pending.pop()
        if forest := _forest(
            documents, [bodies[at].rstrip(b" \t\r\n") for at in documents], entities
        ):
            yield forest
        elif len(documents) > 2 * _BRANCHES:
            step = -(-len(documents) // _BRANCHES)
            pending += [documents[at : at + step] for at in range(0, len(documents), step)]


def _forest(documents: list[int], bodies: Sequence[bytes], entities: Entities) -> Forest | None:
    text = Source.of_bytes(b"".join(bodies), "")
    if (chunk := sound_chunk(Span(text, 0, text.size), entities)) is None:
        return None
    tags, borders = chunk.tags, np.cumsum([0, *map(len, bodies)])
    roots = np.flatnonzero(tags.inside < 0)
    if tags.left_open.any() or not np.array_equal(tags.start[roots], borders[:-1]):
        return None
    faults, _, undecided = check_namespaces(chunk, os.urandom(16))
    if faults or len(undecided.offset) or len(tags.left_closing):
        return None
    stops = tags.stop[np.append(roots[1:], len(tags.step)) - 1]
    for at in np.flatnonzero(stops != borders[1:]).tolist():
        if epilog_faults(Source.of_bytes(bodies[at], ""), stops[at] - borders[at]):
            return None
    elements = np.add.reduceat(tags.step != CLOSE, roots, dtype=np.intp)
    return Forest(documents, chunk, borders[:-1], elements.tolist())


def _body(source: Source, doctypes: bool) -> bytes:
    """All from the root's start tag on, such that it needs no prolog; or b""."""
    try:
        if (plain := _PLAIN_PROLOG.match(source.content)) and (codec := _codec_after(plain[0])):
            body = source.content[plain.end() :]
            return body if codec == "utf-8" else body.decode(codec).encode()
        source = to_utf8(source)
    except (Malformed, UnicodeError):
        return b""
    dtd, root, faults = read_prolog(source, expansion_limit(source.size))
    if root is None or faults or (dtd.root and not doctypes) or _bears_on_namespaces(dtd):
        return b""
    if any(b"&" in (rule.default or b"") for _, rule in dtd.rules.with_defaults):
        return b""
    body = source.read(root, source.size)
    return without_references(body, Entities(dtd)) if dtd.entities else body


@lru_cache(64)
def _codec_after(prolog: bytes) -> str:
    """The encoding of the documents that begin so, or "" if that needs a closer look."""
    sample = Source.of_bytes(prolog + b"<a/>", "")
    _, root, faults = read_prolog(sample, 0)
    return codec_of(sample) if root == len(prolog) and not faults else ""


def _bears_on_namespaces(dtd: Dtd) -> bool:
    for name, rule in dtd.rules.all_attributes():
        if name.startswith(b"xmlns") and (rule.default is not None or rule.type != b"CDATA"):
            return True
        if rule.default is not None and b":" in name.removeprefix(b"xml:"):
            return True
    return False


def without_references(body: bytes, entities: Entities) -> bytes:
    """With a stand-in for each reference, which is well-formed only where that is; or b""."""
    parts = _REFERENCE.split(body)
    uses = Counter(parts[1::2])
    verdicts = {name: entities.verdict(name, in_attribute=False) for name in uses}
    size = sum(verdicts[name].size * count for name, count in uses.items())
    if size > FACTOR * len(body) or not all(verdict.is_known for verdict in verdicts.values()):
        return b""
    stand_ins = {name: _stand_in(entities, name) for name in uses}
    if not all(stand_ins.values()):
        return b""
    parts[1::2] = map(stand_ins.__getitem__, parts[1::2])
    return b"".join(parts)


def _stand_in(entities: Entities, name: bytes) -> bytes:
    """It begins and ends with a character reference, so it cannot complete any markup around it."""
    if entities.verdict(name, in_attribute=True).is_known:
        text = entities.characters(b"&%s;" % name, in_attribute=True).decode()
        return _LOOSE.sub(lambda found: f"&#{ord(found[0])};", text).encode()
    markup = entities.expansion(name, in_attribute=False)
    return b"" if b"]]>" in markup or b"?>" in markup else b"&#32;<!---->%s&#32;" % markup
