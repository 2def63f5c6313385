"""The `ncbi` format: the taxonomy's `nodes.dmp`, whose rows begin `tax id | parent | rank |`.

Its companion `names.dmp` is no tree, but can be joined to one.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from operator import methodcaller

from treempc import mpc
from treempc.errors import quoted
from treempc.formats.estimate import ROW, NodeMark
from treempc.formats.options import VALUE, ReadOptions
from treempc.formats.records.links import linked_tree
from treempc.formats.records.records import Records
from treempc.formats.table import delimited
from treempc.formats.table.table_layout import Layout
from treempc.io.source import Source
from treempc.mpc import Backend, Column
from treempc.tree import Tree
from treempc.tree.cells.decimals import INTEGER, parse_numbers

OPTIONS = (VALUE,)
NODE_MARK = NodeMark(ROW, rb'"')

_LAYOUT = Layout(b"|", 0, quote=b"", blanks=b" \t")
_NAMES = ("tax_id", "parent_tax_id", "rank", "embl_code", "division_id")


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    records = delimited.records(source, backend, _LAYOUT, _NAMES)
    if len(records.names) < 2:
        raise source.error("expected the rows of nodes.dmp, like `2 | 131567 | superkingdom |`", 0)
    offsets, *links = records.cells(*_NAMES[:2])
    for cells in links:
        if (row := mpc.first(mpc.map(parse_numbers, cells)[0] != INTEGER)) is not None:
            message = f"expected a tax id, as in nodes.dmp, but found {quoted(mpc.row(cells, row))}"
            raise source.error(message, mpc.row(offsets, row))
    return linked_tree(records, options.but(id=_NAMES[0], parent=_NAMES[1]))


def is_dump(source: Source) -> bool:
    return source.extension == "dmp" or re.match(rb"\d+\t\|\t", source.read(0, 64)) is not None


def scientific_names(source: Source, backend: Backend) -> Records:
    """The columns `tax_id` and `name` of `names.dmp`, without synonyms and common names."""
    every = delimited.records(source, backend, _LAYOUT, ("tax_id", "name", "unique", "class"))
    fault = "expected the rows of names.dmp, like `2 | Bacteria | | scientific name |`"
    if len(every.names) < 4:
        raise source.error(fault, 0)

    def load(names: Sequence[str]) -> tuple[Column, ...]:
        *cells, kind = every.load([*names, "class"])
        is_scientific = mpc.map(methodcaller("equals", "scientific name"), kind)
        if not mpc.count(is_scientific):
            raise source.error(fault, 0)
        return mpc.select(is_scientific, tuple(cells))

    return replace(every, names=every.names[:2], load=load)
