"""The pieces in which output travels: bytes at hand, or bytes on another machine."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import TypeAlias


class Parcel(ABC):
    """Output that still lies on the machines that rendered it."""

    size: int

    @abstractmethod
    def __iter__(self) -> Iterator[bytes]:
        """Fetch it, in pieces of whole rows."""

    @abstractmethod
    def write_into(self, path: str, offset: int) -> bool:
        """Have the machines write it into an existing file. False if they cannot see that."""


Chunk: TypeAlias = bytes | Parcel


def fetched(chunks: Iterable[Chunk]) -> Iterator[bytes]:
    for chunk in chunks:
        yield from [chunk] if isinstance(chunk, bytes) else chunk
