"""What one `include` element asks for."""

import codecs
from typing import NamedTuple

from treempc.errors import quoted
from treempc.io.source import Source
from treempc.xml import syntax
from treempc.xml.assembly.part import XINCLUDE, Misused, Part
from treempc.xml.loader import Loader, Refused, rebased
from treempc.xml.splicing import origin
from treempc.xml.syntax import shown


class Target(NamedTuple):
    file: Source
    pointer: bytes | None
    encoding: bytes | None
    """Set if the file is wanted as text."""


def fallback(part: Part, tag: int) -> int | None:
    """The child that stands in for a file that is missing."""
    if part.directives[tag] == b"fallback":
        raise Misused("a fallback belongs directly inside an include")
    found = [
        child
        for child in part.children(tag)
        if part.namespace(child, part.name(child).rpartition(b":")[0]) in XINCLUDE
    ]
    if len(found) > 1 or (found and part.directives.get(found[0]) != b"fallback"):
        raise Misused("an include may hold one fallback, and no other element of XInclude")
    return found[0] if found else None


def target(loader: Loader, part: Part, tag: int) -> Target:
    href, parse, pointer, encoding = (
        part.attribute(tag, name) for name in (b"href", b"parse", b"xpointer", b"encoding")
    )
    if parse not in (None, b"xml", b"text"):
        raise Misused(f"'parse' must be 'xml' or 'text', not {shown(parse or b'')}")
    if parse == b"text" and pointer is not None:
        raise Misused("an include of text may not have an 'xpointer'")
    if parse != b"text" and not href and pointer is None:
        raise Misused("an include needs 'href' or 'xpointer'")
    if b"#" in (href or b""):
        raise Misused("'href' may not hold a fragment ('#'); name the element in 'xpointer'")
    written_in, _ = origin(part.source, part.start(tag))
    if parse == b"text":
        file = _load(loader, part, tag, href, written_in) if href else written_in
        return Target(file, None, encoding or b"utf-8")
    return Target(
        _load(loader, part, tag, href, written_in) if href else part.source, pointer, None
    )


def _load(loader: Loader, part: Part, tag: int, href: bytes, written_in: Source) -> Source:
    # An external entity is relative to its own file, whatever stands around its reference.
    bases = (
        (part.attribute(holder, b"xml:base") or b"").decode()
        for holder in part.around(tag, b"xml:base").tolist()
        if origin(part.source, part.start(holder))[0] is written_in
    )
    return loader.load(None, rebased(href.decode(), bases), written_in.home)


def text(file: Source, encoding: bytes) -> bytes:
    """A file as character data."""
    it = quoted(file.name, 200)
    try:
        data = (
            file.read(0, file.size).decode(encoding.decode()).encode().removeprefix(codecs.BOM_UTF8)
        )
    except LookupError:
        raise Refused(f"cannot load {it}: unknown encoding {shown(encoding)}") from None
    except ValueError:
        raise Misused(f"{it} is not in {shown(encoding)}; name its 'encoding'") from None
    for fault in syntax.character_faults(data):
        raise Misused(f"in {it}, {fault.message}")
    return data.replace(b"&", b"&amp;").replace(b"<", b"&lt;").replace(b">", b"&gt;")


def no_match(pointer: bytes, file: Source) -> str:
    message = f"the xpointer {shown(pointer)} matches no element of {quoted(file.name, 200)}"
    if pointer.startswith(b"element(/"):
        return message
    return f"{message}; an ID is an xml:id, or an attribute that the file's DTD declares as one"
