"""From the names that users give to the positions of nodes."""

import re
from functools import partial

from treempc import mpc
from treempc.errors import InputError, quoted
from treempc.io.source import Source
from treempc.mpc import Column, Text
from treempc.mpc.rows import Array
from treempc.mpc.text import as_text


def find_root(ids: Column, name: str | None, source: Source | None) -> int | None:
    """The position of the node that `--root` names."""
    if name is None:
        return None
    found = mpc.first(mpc.map(partial(_is_named, name), ids))
    if found is None:
        raise InputError(f"--root {quoted(name)} is not a node", source.name if source else None)
    return found


def _is_named(name: str, ids: Array | Text) -> Array:
    if not isinstance(ids, Text) and re.fullmatch("0|-?[1-9][0-9]{0,17}", name):
        return ids == int(name)
    return as_text(ids).equals(name)
