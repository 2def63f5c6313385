"""Compressing an output whose name asks for it."""

from collections.abc import Iterable, Iterator
from typing import Any

from treempc.io.chunks import Chunk, fetched


def packed(suffix: str, chunks: Iterable[Chunk]) -> Iterator[bytes]:
    """`suffix` is `gz`, `bz2` or `xz`."""
    packer = _packer(suffix)
    yield from map(packer.compress, fetched(chunks))
    yield packer.flush()


def _packer(suffix: str) -> Any:
    if suffix == "gz":
        import zlib

        return zlib.compressobj(wbits=zlib.MAX_WBITS | 16)
    if suffix == "bz2":
        import bz2

        return bz2.BZ2Compressor()
    import lzma

    return lzma.LZMACompressor()
