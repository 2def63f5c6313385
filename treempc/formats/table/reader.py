"""From a table of any kind to records, and from those to a tree."""

from functools import partial

from treempc.errors import InputError, UsageError
from treempc.formats import ncbi
from treempc.formats.estimate import ROW, NodeMark
from treempc.formats.options import DELIMITER, ReadOptions
from treempc.formats.records.options import NO_QUOTES, OF_RECORDS
from treempc.formats.records.records import Records
from treempc.formats.records.rows import tree_of_rows
from treempc.formats.table import delimited, table_layout
from treempc.formats.table.containers import is_parquet, is_workbook
from treempc.io.encodings import as_utf8
from treempc.io.source import Source
from treempc.mpc import Backend
from treempc.options import Option
from treempc.tree import Tree

SHEET = Option[str | None]("sheet", "The sheet of a workbook, if not the first.", metavar="NAME")

OPTIONS = (*OF_RECORDS, DELIMITER, NO_QUOTES, SHEET)
NODE_MARK = NodeMark(ROW, rb'["\0]')


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    records = _records(source, backend, options, is_tree=True)
    try:
        return tree_of_rows(records, options)
    except InputError as error:
        if error.line is not None or options[SHEET] is not None or not is_workbook(source):
            raise
        raise source.error(f"{error.message}; --sheet chooses another than the first") from None


def side_table(source: Source, backend: Backend) -> Records:
    """A table that says more about the nodes of some tree, and so needs no parents."""
    if ncbi.is_dump(source):
        return ncbi.scientific_names(as_utf8(source, backend), backend)
    return _records(source, backend, ReadOptions(), is_tree=False)


def _records(source: Source, backend: Backend, options: ReadOptions, is_tree: bool) -> Records:
    if is_workbook(source):
        from treempc.formats.table import workbook

        layout = partial(table_layout.layout, options=options.but(delimiter="\t"), is_tree=is_tree)
        return workbook.records(source, backend, options[SHEET], layout)
    if options[SHEET] is not None:
        raise UsageError(f"--sheet applies to workbooks, but {source.name} is none")
    if is_parquet(source) or source.extension == "parquet":
        from treempc.formats.table import parquet_records

        return parquet_records.records(source, backend)
    source = as_utf8(source, backend, can_name=is_tree)
    return delimited.records(source, backend, table_layout.layout(source, options, is_tree))
