import pytest

from treempc.formats import ReadOptions, read_tree
from treempc.io.source import Source


@pytest.fixture
def read(backend, monkeypatch):
    """Read text or bytes as a file called `name`, in pieces of a few bytes."""

    def read(content, name="input", values=None, piece=7, **options):
        monkeypatch.setattr("treempc.io.source.PIECE_BYTES", piece)
        content = content.encode() if isinstance(content, str) else content
        if values is not None:
            values = Source.of_bytes(values.encode(), "weights")
        options = ReadOptions(values=values, **options)
        return read_tree(Source.of_bytes(content, name), backend, options)

    return read


@pytest.fixture
def parent_of(backend):
    """A tree as (id, parent's id or None) in node order."""

    def parent_of(tree):
        ids, parents = (array.tolist() for array in backend.collect((tree.ids, tree.parent)))
        return [(str(i), None if p < 0 else str(ids[p])) for i, p in zip(ids, parents, strict=True)]

    return parent_of
