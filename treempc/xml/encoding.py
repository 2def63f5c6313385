"""From any declared encoding to UTF-8, which is all that the rest of the scanner reads."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import replace

from treempc.errors import quoted
from treempc.io.source import Source
from treempc.xml.diagnostics import BOM, Malformed
from treempc.xml.splicing import Utf8

_STEP = 1 << 20
# Appendix F of the specification: first bytes, and a codec that can read the declaration.
_SIGNATURES = {
    b"\x00\x00\xfe\xff": "utf-32-be",
    b"\xff\xfe\x00\x00": "utf-32-le",
    b"\x00\x00\x00<": "utf-32-be",
    b"<\x00\x00\x00": "utf-32-le",
    b"\xfe\xff": "utf-16-be",
    b"\xff\xfe": "utf-16-le",
    b"\x00<\x00?": "utf-16-be",
    b"<\x00?\x00": "utf-16-le",
    b"\x4c\x6f\xa7\x94": "cp037",
}
_ALIASES = {
    "iso-10646-ucs-2": "utf-16",
    "ucs-2": "utf-16",
    "iso-10646-ucs-4": "utf-32",
    "ucs-4": "utf-32",
    "windows-31j": "cp932",
    "windows-874": "cp874",
    "windows-949": "cp949",
    "x-sjis": "shift_jis",
    "x-euc-jp": "euc_jp",
    "x-mac-roman": "mac_roman",
    "latin-9": "iso8859-15",
}
# Registered names that Python spells without the padding, or without the writing direction.
_RESPELLED = re.compile(r"(?:ibm|cp|ccsid)0+(\d+)|(iso[-_]8859-[68])-[ie]")
_NOT_CHARSETS = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined", "charmap"}
_DECLARED = re.compile(r"""\ufeff?<\?xml\s[^>]*?encoding\s*=\s*["']([A-Za-z][\w.-]*)["']""", re.A)

# Undecodable bytes become a lone surrogate. That is invalid UTF-8, and reported in its place.
codecs.register_error("treempc.mark", lambda error: ("\udcff", getattr(error, "end", 0)))


def to_utf8(source: Source) -> Source:
    """The same text in UTF-8, with the same lines and columns."""
    if isinstance(source, Utf8) or (codec := codec_of(source)) == "utf-8":
        return source
    return Utf8.over(source.rewritten(_transcoded(source, codec)))


def in_memory(source: Source) -> Source:
    """The same input, which no longer needs its file to be opened for each read."""
    if source.path is None:
        return source
    return replace(source, path=None, content=source.read(0, source.size), copy_of=source.home)


def holds(text: Source, *words: bytes) -> bool:
    """Whether any of the words stands anywhere in the text."""
    overlap = max(map(len, words))
    blocks = (text.read(at, at + _STEP + overlap) for at in range(0, text.size, _STEP))
    return any(word in block for block in blocks for word in words)


def codec_of(source: Source) -> str:
    size = 256
    head = source.read(0, size)
    family = next((c for start, c in _SIGNATURES.items() if head.startswith(start)), "utf-8")
    while ">" not in (text := head.decode(family, "replace")) and size < source.size:
        if not text.lstrip("\ufeff").startswith("<?xml"):
            break
        head = source.read(0, size := 4 * size)
    declared = _DECLARED.match(text)
    if declared is None:
        if family != "utf-8" and not text.startswith("\ufeff"):
            raise Malformed(0, f"the bytes look like {family}, but no encoding is declared")
        return family
    name = declared[1]
    try:
        codec = codecs.lookup(_python_name(name.lower())).name.removesuffix("-sig")
        if codec in _NOT_CHARSETS:
            raise LookupError(codec)
        reread = head.decode(codec, "replace")
    except LookupError:
        raise Malformed(0, f"unknown encoding {quoted(name)}") from None
    if family.startswith(codec) or (codec == "ascii" and head.startswith(BOM)):
        return family
    if head.startswith(BOM) or family.startswith(("utf-16", "utf-32")):
        raise Malformed(0, f"the encoding is declared as {quoted(name)}, but the file is {family}")
    if not reread.startswith("<?xml"):
        raise Malformed(0, f"the encoding is declared as {quoted(name)}, but the file is not")
    return codec


def is_ascii(name: bytes) -> bool:
    try:
        return codecs.lookup(name.decode()).name == "ascii"
    except LookupError:
        return False


def _python_name(name: str) -> str:
    if found := _RESPELLED.fullmatch(name):
        return found[2] or f"cp{found[1]:0>3}"
    return _ALIASES.get(name, name)


def _transcoded(source: Source, codec: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(codec)("treempc.mark")
    for start in range(0, source.size, _STEP):
        text = decoder.decode(source.read(start, start + _STEP), start + _STEP >= source.size)
        yield text.encode("utf-8", "surrogatepass")
