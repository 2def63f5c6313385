"""`--join`: the columns of a side table, for the nodes that its key column names."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from treempc import mpc
from treempc.errors import InputError, did_you_mean, quoted, warn
from treempc.formats.records.records import Records
from treempc.mpc import Column
from treempc.tree import Places, Tree
from treempc.tree.columns import Joined, UnknownColumnError, find
from treempc.tree.names import first_repeat, naming_rows
from treempc.tree.values import is_given

_GLIMPSE = 200


@dataclass(frozen=True)
class _Side(Mapping[str, Column]):
    records: Records
    names: Sequence[str]

    def __getitem__(self, name: str) -> Column:
        return self.records.cells(name)[1]

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)


def joined(tree: Tree, records: Records, on: str | None) -> Tree:
    source = records.source
    if len(records.names) < 2:
        raise source.error("a table to join needs a header, a column of names, and one more")
    if (key := records.names[0] if on is None else find(records.names, on)) is None:
        hint = did_you_mean(on or "", records.names) or f"there are {', '.join(records.names[:20])}"
        raise UnknownColumnError(f"--on {quoted(on)} names no column of {source.name}; {hint}")
    offsets, keys = records.cells(key)
    if not len(keys):
        raise source.error("the table to join has a header but no rows")
    named_in, keys = mpc.select(mpc.map(is_given, keys), (offsets, keys))
    hint = f"; the key column is {quoted(key)}, unless --on names another" * (on is None)
    if repeat := first_repeat(keys):
        first, again = (mpc.row(named_in, row) for row in repeat)
        lines = f"on lines {source.place(first)[0]} and {source.place(again)[0]}"
        message = f"the key {quoted(mpc.row(keys, repeat[1]))} is given twice, {lines}"
        raise source.error(message + hint, again)
    if len(keys) < len(offsets):  # rows without a key count as rows that match no node
        keys = records.cells(key)[1]
    rows = Places(source, offsets)
    try:
        row = naming_rows(tree, keys, "--join", rows, lenient=True)
    except InputError as error:
        raise InputError(error.message + hint, error.file, error.line) from None
    others = [name for name in dict.fromkeys(records.names) if name != key]
    if hidden := [name for name in others if find(tree.columns, name) is not None]:
        shown = ", ".join(map(quoted, hidden))
        warn(source.error(f"the tree keeps its own {shown}; rename a column to join it"))
    side = _Side(records, [name for name in others if name not in hidden])
    glimpse = partial(_glimpse, tree, side)
    return replace(tree, columns=Joined(tree.columns, side, row, rows), glimpse=glimpse)


def _glimpse(tree: Tree, side: _Side) -> Mapping[str, Sequence[str]]:
    found = dict(tree.glimpse() if tree.glimpse else {})
    for name, cells in zip(side.names, side.records.load(side.names)[1:], strict=True):
        head = mpc.window(cells, 0, min(_GLIMPSE, len(cells)))
        found[name] = [
            cell for part in tree.backend.write(mpc.Text.tolist, (head,)) for cell in part
        ]
    return found
