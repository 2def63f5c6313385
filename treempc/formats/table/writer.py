"""A tree as CSV, TSV or Parquet: a row per node, with `id`, `parent`, `label`, `value` and more."""

from treempc import mpc
from treempc.errors import quoted
from treempc.formats.keeping import renamed
from treempc.formats.options import Written
from treempc.formats.output.results import Field, write_rows
from treempc.formats.records import headers
from treempc.formats.text.unwritable import refuse_unwritable
from treempc.mpc import Column
from treempc.mpc.text import as_text
from treempc.tree import Tree
from treempc.tree.cells.decimals import FRACTION, HUGE, INTEGER, MISSING, WRONG, parse_numbers
from treempc.tree.columns import find
from treempc.tree.values import row_values


def write(tree: Tree, format: str) -> Written:
    parent, values = mpc.lookup(tree.ids, mpc.maximum(tree.parent, 0)), row_values(tree)
    if format == "parquet":
        parent = mpc.map(as_text, parent)
    fields = {"id": Field(tree.ids), "parent": Field(parent, tree.parent < 0)}
    if tree.labels is not None:
        fields[_label_name(tree)] = Field(tree.labels)
    if values is not None:
        fields["value"] = _typed(values) if format == "parquet" else Field(values)
    columns = tree.kept
    # No other column may pass for the values or the parents when the table is read.
    columns = renamed(columns, [*fields, "value", *headers.parent_names(columns)])
    fields |= {name: Field(column) for name, column in columns.items()}
    if format != "parquet":
        cells = {"id": tree.ids, "label": tree.labels, "value": values}
        refuse_unwritable(
            tree, format, cells | {f"{quoted(n)} cell": c for n, c in columns.items()}
        )
    return Written(write_rows(fields, format, padding=True))


def _label_name(tree: Tree) -> str:
    """A table's column `name` keeps its header."""
    name = find(tree.columns, "name") if tree.format == "table" else None
    return name if name is not None and tree.columns[name] is tree.labels else "label"


def _typed(values: Column) -> Field:
    """The values as numbers, if one type holds them all."""
    kind, integers, floats = mpc.map(parse_numbers, values)
    fractional = mpc.count(kind == FRACTION) > 0
    rounded = (kind == INTEGER) & (abs(integers) > 2**53) & fractional
    if mpc.count((kind == WRONG) | (kind == HUGE) | rounded):
        return Field(values, kind == MISSING)
    return Field(floats if fractional else integers, kind == MISSING)
