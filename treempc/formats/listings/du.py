"""The `du` format: a size, a tab and a path. A size includes the sizes below it."""

import re
from dataclasses import replace

import numpy as np

from treempc import mpc
from treempc.errors import warn
from treempc.formats.listings.paths import with_separator
from treempc.formats.options import VALUE, ReadOptions
from treempc.formats.records import lines
from treempc.formats.records.options import SEPARATOR
from treempc.formats.records.paths import path_tree
from treempc.io.source import Source
from treempc.mpc import Backend
from treempc.mpc.pointers import climb
from treempc.mpc.rows import Array
from treempc.problems.exact import magnitude, require_summable
from treempc.tree import Tree
from treempc.tree.cells.decimals import MISSING, parse_numbers

OPTIONS = (SEPARATOR,)


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    if re.match(rb"\d+\t\d{4}-\d\d-\d\d[^\t\n/]*\t", source.read(0, 256)):
        raise source.error("a time stands before the path; run du without --time", 0)
    records = lines.records(source, backend, ["size", "path"], _split, lines.after_comments(source))
    tree = path_tree(records, ["path"], with_separator(source, options).but(value="size"))
    assert tree.values is not None
    kind, size, _ = mpc.map(parse_numbers, tree.values)
    require_summable(magnitude(size))
    # A size is part of the nearest one above it, which in a filtered listing may be far up.
    above, listed = tree.parent, kind != MISSING
    if mpc.count(~listed & mpc.lookup(listed, above, missing=False)):
        above = mpc.lookup(climb(mpc.where(listed, -1, above))[0], above, missing=-1)
    own = mpc.where(listed, mpc.reduce_by_key(np.add, 0 - size, above, size), 0)
    if (node := mpc.first(own < 0)) is not None and options[VALUE] is None:
        message = f"{tree.name(node)} is smaller than what it holds, so its value is negative"
        warn(tree.error(f"{message}; if these sizes are from du -S, give --value size", node))
    return replace(tree, values=own, used_columns=("path",))


def _split(found: lines.Lines) -> dict[str, tuple[Array, Array]]:
    starts = found.blanks.skip(found.starts)
    gap = found.blanks.starts.searchsorted(starts)
    stops, path = found.blanks.starts[gap], found.blanks.stops[gap]
    found.refuse(stops >= found.stops, "a size, a tab and a path")
    is_tab = found.buffer[stops] == ord("\t")  # after which a blank is part of the path
    expected = "a whole number as the size (du -h rounds, so run du -k or du -b)"
    found.refuse(~found.are_integers(starts, stops), expected)
    return {"size": (starts, stops), "path": (np.where(is_tab, stops + 1, path), found.stops)}
