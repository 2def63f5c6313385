"""From a table of any kind to records, and from those to a tree."""

from treempc.formats.detect import is_parquet
from treempc.formats.estimate import ROW, NodeMark
from treempc.formats.options import DELIMITER, ReadOptions
from treempc.formats.records.options import OF_RECORDS
from treempc.formats.records.rows import tree_of_rows
from treempc.formats.table import delimited, table_layout
from treempc.io.encodings import as_utf8
from treempc.io.source import Source
from treempc.mpc import Backend
from treempc.tree import Tree

OPTIONS = (*OF_RECORDS, DELIMITER)
NODE_MARK = NodeMark(ROW, rb'["\0]')


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    if is_parquet(source) or source.extension == "parquet":
        from treempc.formats.table import parquet_records

        return tree_of_rows(parquet_records.records(source, backend), options)
    source = as_utf8(source, backend)
    layout = table_layout.layout(source, options)
    return tree_of_rows(delimited.records(source, backend, layout), options)
