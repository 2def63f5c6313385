"""The `kraken` format: a report of Kraken or Bracken, whose names are indented two blanks a level.

99.73   1356924   0   R   1       root
99.73   1356924   0   D   10239     Viruses
"""

from functools import partial

import numpy as np

from treempc import mpc
from treempc.errors import warn
from treempc.formats.estimate import ROW, NodeMark
from treempc.formats.options import ReadOptions
from treempc.formats.records import levels, lines
from treempc.formats.records.ids import distinct_ids
from treempc.formats.records.records import tree_of
from treempc.formats.text.heading import heading, is_number
from treempc.io.source import Source
from treempc.mpc import Backend
from treempc.mpc.rows import Array
from treempc.mpc.text import among
from treempc.tree import Tree

NODE_MARK = NodeMark(ROW, rb"\0")

_SIX = ("percent", "clade_reads", "reads", "rank", "tax_id", "name")
_EIGHT = (*_SIX[:3], "minimizers", "distinct_minimizers", *_SIX[3:])


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    rows = heading(source, comments=True).rows
    if rows and not any(map(is_number, rows[0].cells("\t")[:3])):
        del rows[0]  # a header, which some pipelines add
    names = _EIGHT if rows and rows[0].text.count("\t") == 7 else _SIX
    start = rows[0].start if rows else source.size
    records = lines.records(source, backend, names, partial(_split, names), start)
    options = options.but(value="reads")
    offsets, ids, depth, labels, *values = records.with_value(options, "tax_id", "depth", "name")
    if (row := levels.first_skip(depth)) is not None:
        message = "this row's parent is missing: by its indentation, it cannot follow the one above"
        raise source.error(message, mpc.row(offsets, row))
    if len(depth) > 2 and not mpc.count(depth > 0):  # two are "unclassified" and "root"
        warn(source.error("no name is indented, so each row is a root; were the blanks trimmed?"))
    ids, parent = distinct_ids(source, ids, offsets), levels.parents(depth)
    return tree_of(records, options, ["tax_id"], parent, ids, offsets, values, {"name": labels})


def _split(names: tuple[str, ...], found: lines.Lines) -> dict[str, tuple[Array, Array] | Array]:
    expected = f"a row of a Kraken report, with tabs between {', '.join(names)}"
    tabs = np.flatnonzero(among(found.data, b"\t"))
    first = tabs.searchsorted(found.starts)
    found.refuse(tabs.searchsorted(found.stops) - first != len(names) - 1, expected)
    stops = [*(tabs[first + at] for at in range(len(names) - 1)), found.stops]
    starts = [found.blanks.skip(found.starts), *(stop + 1 for stop in stops[:-1])]
    indent = found.blanks.skip(starts[-1]) - starts[-1]
    starts[-1] += indent
    cells = dict(zip(names, zip(starts, stops, strict=True), strict=True))
    found.refuse(~found.are_integers(*cells["tax_id"]), expected)
    found.refuse(indent % 2 == 1, "a name that is indented by two blanks a level")
    return {**cells, "depth": (indent // 2).astype(np.int32)}
