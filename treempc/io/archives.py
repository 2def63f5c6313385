"""Gzip, bzip2 and xz, known by their first bytes and unpacked a chunk at a time."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from treempc.errors import InputError

FREE_BYTES = 256 << 20
MOST_RATIO = 200
"""An archive may unpack to `FREE_BYTES`, and this many bytes more for each one read so far."""

SUFFIX = re.compile(r"\.(gz|bz2|xz)\Z", re.IGNORECASE)
_MAGIC = re.compile(rb"(?P<gzip>\x1f\x8b)|(?P<bzip2>BZh[1-9](?:1AY&SY|\x17rE8P))|(?P<xz>\xfd7zXZ)")
_CHUNK = 1 << 20


def packer(head: bytes) -> str | None:
    """What packed the input that begins with these ten or more bytes."""
    return found.lastgroup if (found := _MAGIC.match(head)) else None


def unpack(kind: str, chunks: Iterable[bytes], name: str) -> Iterator[bytes]:
    """All streams of the archive. The standard file classes would skip a damaged later one."""
    decoder, room = None, FREE_BYTES
    for data in chunks:
        room, more = room + MOST_RATIO * len(data), False
        while data or more:
            if decoder is None:
                if not (data := data.lstrip(b"\0")):  # padding between streams
                    break
                decoder, fault = _decoder(kind)
            try:
                unpacked = decoder.decompress(data, _CHUNK)
            except fault as error:
                raise InputError(f"this {kind} file is damaged: {error}", name) from None
            if (room := room - len(unpacked)) < 0:
                raise InputError(
                    f"this {kind} file unpacks to more than the limit of {FREE_BYTES >> 20} MiB "
                    f"plus {MOST_RATIO} times its size; if you trust it, unpack it first",
                    name,
                )
            yield unpacked
            if decoder.eof:
                data, more, decoder = decoder.unused_data, False, None
            else:
                data, more = getattr(decoder, "unconsumed_tail", b""), len(unpacked) == _CHUNK
    if decoder is not None:
        raise InputError(f"this {kind} file is truncated: it ends in the middle of its data", name)


def _decoder(kind: str) -> tuple[Any, type[Exception]]:
    """A decoder for one stream, and what it raises."""
    if kind == "gzip":
        import zlib

        return zlib.decompressobj(zlib.MAX_WBITS | 16), zlib.error
    if kind == "bzip2":
        import bz2

        return bz2.BZ2Decompressor(), OSError
    import lzma

    return lzma.LZMADecompressor(lzma.FORMAT_XZ, memlimit=1 << 31), lzma.LZMAError
