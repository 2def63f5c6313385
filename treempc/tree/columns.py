"""The input's further columns: finding one by name, and carrying them into the output."""

import warnings
from collections.abc import Collection, Iterable, Mapping

from treempc.errors import InputError, InputWarning, UsageError, did_you_mean, quoted
from treempc.mpc import Column
from treempc.tree.tree import Tree
from treempc.tree.values import row_values


def find(names: Iterable[str], wanted: str) -> str | None:
    """The name itself, or else the only one that differs from it in case alone."""
    alike = {name for name in names if name.casefold() == wanted.casefold()}
    return wanted if wanted in alike else alike.pop() if len(alike) == 1 else None


def kept_columns(tree: Tree, wanted: Collection[str]) -> dict[str, Column]:
    """The columns that `--keep` names, each of its uses being one name or a list with commas."""
    columns, values = {}, row_values(tree) if wanted else None
    for item in wanted:
        for name in [item] if item in tree.columns else map(str.strip, item.split(",")):
            found = find(tree.columns, name)
            if found is None and name == "value" and values is not None:
                columns[name] = values
            elif found is None:
                raise _unknown(tree, name)
            else:
                columns[found] = _cells(tree, found)
    return columns


def further_columns(tree: Tree) -> dict[str, Column]:
    """The columns that say more than the ids, parents, labels and values do."""
    columns, lost = {}, []
    for name in (name for name in tree.columns if name not in tree.used_columns):
        try:
            columns[name] = _cells(tree, name)
        except InputError:
            lost.append(name)
    if lost:
        message = f"cannot be read as one column, and left out: {', '.join(map(quoted, lost))}"
        warnings.warn(message, InputWarning, stacklevel=2)
    return columns


def renamed(columns: Mapping[str, Column], taken: Collection[str]) -> dict[str, Column]:
    """The columns, with `input_` before each name that is taken, in any case."""
    result, reserved = {}, {name.casefold() for name in taken}
    for name, column in columns.items():
        new = name
        while new.casefold() in reserved or new in result or (new != name and new in columns):
            new = f"input_{new}"
        if new != name:
            message = f"the input's column {quoted(name)} is written as {quoted(new)}"
            warnings.warn(f"{message}, because its name is taken", InputWarning, stacklevel=2)
        result[new] = column
    return result


def _cells(tree: Tree, name: str) -> Column:
    column = tree.columns[name]
    if tree.first_nested and (node := tree.first_nested(name)) is not None:
        raise tree.error(f"the key {quoted(name)} holds objects, which fit in no cell", node)
    return column


def _unknown(tree: Tree, name: str) -> UsageError:
    names = [*tree.columns] or ["value"] * (tree.values is not None)
    listed = ", ".join(map(quoted, names[:20])) + ", ..." * (len(names) > 20)
    hint = did_you_mean(name, names) or f"this {tree.format} input has {listed or 'none'}"
    return UsageError(f"--keep {quoted(name)} names no column; {hint}")
