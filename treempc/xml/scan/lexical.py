"""The fast verdict on a chunk's characters, names, attributes and references, by libxml2.

The chunk is made a document by giving its leftover tags partners. No tree is built, and no DOCTYPE
is shown, so libxml2 has nothing to load and nothing to expand.
"""

import numpy as np
from lxml import etree

from treempc.mpc import Text
from treempc.mpc.rows import Array
from treempc.xml.scan import sections, spans
from treempc.xml.scan.tags import Tags

_STEP = 1 << 22
_NO_TAG = spans.one_of(b"!?")
_TARGET_END = spans.one_of(b" \t\r\n?:")


class _BuildNothing:
    def close(self) -> None:
        pass


def complaint(tags: Tags, references: Array) -> str:
    """Why the chunk is not well-formed, or "". `references` are the `&` that `entities` judges."""
    data, buffer = tags.data, spans.view(tags.data)
    if len(references):
        buffer = buffer.copy()
        buffer[references] = ord("_")  # `_name;` is as good as `&name;` in the same places
    closing, opening = tags.left_closing[::-1], np.flatnonzero(tags.left_open)[::-1]
    if len(closing) and _NO_TAG[buffer.take(tags.start[closing] + 2, mode="clip")].any():
        return "an end tag has no name"  # and its partner would open a section
    instructions = tags.sections.start[tags.sections.kind == sections.INSTRUCTION]
    if (
        len(instructions)
        and spans.begins(data, spans.seek(data, instructions + 2, _TARGET_END), b":").any()
    ):
        return "a processing instruction has a colon in its target"
    parser = etree.XMLParser(
        target=_BuildNothing(),  # type: ignore[arg-type]
        encoding="utf-8",
        huge_tree=True,
        no_network=True,
    )
    try:
        # Only `feed` takes any depth.
        parser.feed(b"<_>" + _partners(tags, closing, b"<"))
        for at in range(0, len(data), _STEP):
            parser.feed(
                buffer[at : at + _STEP].tobytes() if len(references) else data[at : at + _STEP]
            )
        parser.feed(_partners(tags, opening, b"</") + b"</_>")
        parser.close()
    except etree.XMLSyntaxError as error:
        return str(error.msg).partition(", line ")[0] or "not well-formed"
    return ""


def _partners(tags: Tags, which: Array, opener: bytes) -> bytes:
    if not len(which):
        return b""
    start, stop = tags.names(which)
    # Each row is three spans of one buffer: the opener, the name and the `>`.
    names = Text.cut(spans.view(tags.data), start, stop)
    buffer, size = np.append(names.data, spans.view(opener + b">")), len(names.data)
    ends = np.full(len(which), size + len(opener))
    starts = np.stack([ends - len(opener), names.offsets[:-1], ends], axis=1)
    stops = np.stack([ends, names.offsets[1:], ends + 1], axis=1)
    return Text.cut(buffer, starts.ravel(), stops.ravel()).data.tobytes()
