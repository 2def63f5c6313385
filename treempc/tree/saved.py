"""Saved clusterings: integers and JSON, as docs/saved-clusterings.md specifies.

Every version that was ever released must keep opening: a change to the layout of `Layer`, or to
what its numbers mean, needs a new version here and a migration from the old ones.
"""

import json
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from treempc import mpc
from treempc.engine.clustering import Clustering
from treempc.engine.layer import HOLE, ByKind, Layer, Members, Shape, by_kind, clusters_of
from treempc.errors import InputError
from treempc.io.source import Source, Span
from treempc.mpc import Column
from treempc.mpc.rows import Array
from treempc.tree.tree import Tree

VERSION = 1
_MAGIC = b"treempc clustering\n\0"
_HEAD = struct.Struct("<20sI")
_TAIL = struct.Struct("<QI")  # the length and the checksum of the contents list before it
_BLOCK = 1 << 22


def write(clustering: Clustering) -> Iterator[bytes]:
    yield _HEAD.pack(_MAGIC, VERSION)
    columns = [clustering.roots, clustering.tops]
    for layer in clustering.layers:
        columns += [*layer.shape, *(who.element for who in (*layer.members, layer.auxiliary))]
    entries = []
    for column in columns:
        dtype, checksums, size = column.dtype.newbyteorder("<"), list[int](), 0
        for chunk in column.backend.write(partial(_as_bytes, dtype), (column,)):
            yield chunk
            size = _extend(checksums, size, memoryview(chunk))
        entries.append({"type": dtype.str, "rows": len(column), "checksums": checksums})
    contents = {
        "nodes": len(clustering.parent),
        "fingerprint": fingerprint(clustering.parent),
        "delta": clustering.backend.delta,
        "capacity": clustering.capacity,
        "layers": [{"kind": layer.kind, "clusters": layer.size} for layer in clustering.layers],
        "columns": entries,
    }
    listing = json.dumps(contents).encode()
    yield listing + _TAIL.pack(len(listing), zlib.crc32(listing))


@dataclass(frozen=True)
class Saved:
    """A file whose version and list of contents have been checked."""

    source: Source
    contents: dict[str, Any]

    @classmethod
    def open(cls, source: Source, delta: float | None = None) -> "Saved":
        """`delta` is the one that the user asked for, if any."""
        head = source.read(0, _HEAD.size)
        if not head or not _MAGIC.startswith(head[: len(_MAGIC)]):
            raise source.error("this is not a saved clustering; `treempc cluster --save` makes one")
        if source.size < _HEAD.size + _TAIL.size:
            raise _damaged(source)
        if (version := _HEAD.unpack(head)[1]) > VERSION:
            raise source.error(
                f"this clustering has format version {version}, from a newer treempc, and this one "
                f"reads up to version {VERSION}; upgrade, or save the clustering again"
            )
        end = source.size - _TAIL.size
        length, checksum = _TAIL.unpack(source.read(end, source.size))
        if not version or not 0 < length <= end - _HEAD.size:
            raise _damaged(source)
        if zlib.crc32(listing := source.read(end - length, end)) != checksum:
            raise _damaged(source)
        contents = json.loads(listing)
        if _HEAD.size + sum(map(_bytes_of, contents["columns"])) + length != end:
            raise _damaged(source)
        if delta not in (None, contents["delta"]):
            raise source.error(
                f"this clustering was saved with delta {contents['delta']}, not {delta}; "
                "leave out --delta, or save it again"
            )
        return cls(source, contents)

    @property
    def delta(self) -> float:
        return self.contents["delta"]

    def attached(self, tree: Tree) -> Tree:
        """The tree with this clustering, if that was made for exactly the same parents."""
        with tree.backend.phase("parse"):
            return replace(tree, known_clustering=self._clustering(tree.parent))

    def _clustering(self, parent: Column) -> Clustering:
        nodes, problem = self.contents["nodes"], None
        if nodes != len(parent):
            problem = f"it has {nodes} nodes, but the input has {len(parent)}"
        elif self.contents["fingerprint"] != fingerprint(parent):
            problem = "the input has other edges, another root, or its nodes in another order"
        if problem:
            raise self.source.error(f"this clustering was saved for another tree: {problem}")
        parent.backend.size_for(nodes)
        columns = self._columns(parent.backend)
        roots, tops = next(columns), next(columns)
        layers: list[Layer] = []
        for entry in self.contents["layers"]:
            shape = Shape(*(next(columns) for _ in Shape._fields))
            first = sum(layer.size for layer in layers if layer.kind == entry["kind"])
            elements = [next(columns) for _ in range(HOLE)]
            layers.append(_layer(entry["kind"], first, entry["clusters"], shape, elements))
        return Clustering(parent, self.contents["capacity"], tuple(layers), roots, tops)

    def _columns(self, backend: mpc.Backend) -> Iterator[Column]:
        start = _HEAD.size
        for entry in self.contents["columns"]:
            stop = start + _bytes_of(entry)
            blocks = [
                _Block(Span(self.source, at, min(at + _BLOCK, stop)), checksum)
                for at, checksum in zip(range(start, stop, _BLOCK), entry["checksums"], strict=True)
            ]
            nothing = _Block(Span(self.source, start, start), 0)
            yield backend.read(partial(_from_bytes, np.dtype(entry["type"])), blocks or [nothing])[
                0
            ]
            start = stop


def _layer(kind: int, first: int, size: int, shape: Shape, elements: list[Column]) -> Layer:
    cluster = clusters_of(shape)
    clusters = mpc.split(by_kind, shape.kind, cluster)
    *members, auxiliary = map(Members, clusters, elements)
    return Layer(kind, first, size, cluster, shape, ByKind(*members), auxiliary)


class _Block(NamedTuple):
    span: Span
    checksum: int


def fingerprint(parent: Column) -> str:
    """120 bits of sums over the edges, so that it does not matter which machine holds which."""
    parts = mpc.map(_edge_hashes, parent.backend.arange(len(parent)), parent)
    return "".join(f"{mpc.total(np.add, part) % 2**30:08x}" for part in parts)


def _edge_hashes(node: Array, parent: Array) -> tuple[Array, ...]:
    first = _scrambled(_scrambled(node.astype(np.uint64)) + parent.astype(np.uint64))
    words = first, _scrambled(first + node.astype(np.uint64))
    return tuple(
        (word >> shift & 2**30 - 1).astype(np.int32) for word in words for shift in (0, 32)
    )


def _scrambled(word: Array) -> Array:
    """SplitMix64's step."""
    word = word + 0x9E3779B97F4A7C15
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        word ^= word >> shift
        word *= factor
    return word ^ word >> 31


def _as_bytes(dtype: np.dtype[Any], array: Array) -> bytes:
    return array.astype(dtype, copy=False).tobytes()


def _from_bytes(dtype: np.dtype[Any], block: _Block) -> tuple[Array]:
    if zlib.crc32(data := block.span.read()) != block.checksum:
        raise _damaged(block.span.source)
    return (np.frombuffer(data, dtype).astype(dtype.newbyteorder("="), copy=False),)


def _extend(checksums: list[int], size: int, data: memoryview) -> int:
    """Carry on the checksums of a column's blocks, after `size` bytes. Returns the new size."""
    while data:
        if not size % _BLOCK:
            checksums.append(0)
        part = data[: _BLOCK - size % _BLOCK]
        checksums[-1] = zlib.crc32(part, checksums[-1])
        size, data = size + len(part), data[len(part) :]
    return size


def _bytes_of(entry: dict[str, Any]) -> int:
    return entry["rows"] * np.dtype(entry["type"]).itemsize


def _damaged(source: Source) -> InputError:
    return source.error("this saved clustering is truncated or damaged; save it again")
