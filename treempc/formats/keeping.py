"""`--keep`: which columns go into an output, and under which names."""

import re
from collections.abc import Collection, Mapping

from treempc.errors import InputError, quoted, warn
from treempc.formats.records import headers
from treempc.mpc import Column
from treempc.tree import Tree, columns

ALL = "*"

_TAKEN_FOR_IDS = re.compile("(node|child|unique|tax)?id|node|child")


def kept(tree: Tree, wanted: Collection[str], links: bool = False) -> dict[str, Column]:
    """The columns that `--keep` names. With `links`, `*` includes the parents and the values."""
    found = dict[str, Column]()
    for name in (name for item in wanted for name in columns.listed(tree, item)):
        if name != ALL or name in tree.columns:
            found[columns.spelt(tree, name, "--keep")] = columns.cells(tree, name, "--keep")
        elif links:
            found |= _as_a_tree(tree)
        else:
            found |= _further(tree)
    return found


def unused(tree: Tree) -> list[str]:
    """The columns that say more than the ids, parents, labels and values do."""
    return [name for name in tree.columns if name not in tree.used_columns]


def renamed(kept: Mapping[str, Column], taken: Collection[str]) -> dict[str, Column]:
    """The columns, with `input_` before each name that is taken, in any case."""
    result, reserved = {}, {name.casefold() for name in taken}
    for name, column in kept.items():
        new = name
        while new.casefold() in reserved or new in result or (new != name and new in kept):
            new = f"input_{new}"
        if new != name:
            message = f"the input's column {quoted(name)} is written as {quoted(new)}"
            warn(f"{message}, because its name is taken")
        result[new] = column
    return result


def _further(tree: Tree) -> dict[str, Column]:
    found = {}
    for name in unused(tree):
        try:
            found[name] = columns.cells(tree, name, "--keep")
        except InputError as error:
            warn(f"{error}; the output leaves it out")
    return found


def _as_a_tree(tree: Tree) -> dict[str, Column]:
    """What a table needs, after `node`, to read back as this tree with all its columns."""
    made, further = columns.built_in(tree), _further(tree)
    links = {name: made[name]() for name in ("parent", "value") if name in made}
    if tree.valued:  # the others are among the further columns
        del links["value"]
        if "value" in tree.valued and "value" not in tree.columns:
            links["value"] = columns.cells(tree.valued["value"], "value", "--keep")
    like_ids = [name for name in further if _TAKEN_FOR_IDS.fullmatch(headers.plain(name))]
    return links | renamed(further, [*links, *like_ids, *headers.parent_names(further)])
