"""The `table` format: CSV, TSV or Parquet, with each node's parent or path in its row."""

from treempc.errors import UsageError
from treempc.formats.detect import is_parquet
from treempc.formats.options import ReadOptions
from treempc.formats.tables import delimited, headers, paths, table_layout
from treempc.formats.tables.links import linked_tree
from treempc.formats.tables.records import Records
from treempc.io.encodings import as_utf8
from treempc.io.source import Source
from treempc.mpc import Backend
from treempc.tree import Tree


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    if is_parquet(source) or source.extension == "parquet":
        from treempc.formats.tables import parquet_records

        return tree_of_rows(parquet_records.records(source, backend), options)
    source = as_utf8(source, backend)
    layout = table_layout.layout(source, options)
    return tree_of_rows(delimited.records(source, backend, layout), options)


def tree_of_rows(records: Records, options: ReadOptions) -> Tree:
    if options.path is None:
        column = paths.guessed_column(records, options)
    elif options.id is not None or options.parent is not None:
        raise UsageError("--path takes the place of --id and --parent; give one or the others")
    else:
        column = headers.chosen(records.source, records.names, records.noun, "--path", options.path)
    if column is not None:
        return paths.path_tree(records, column, options)
    if options.separator is not None:
        raise UsageError("--separator splits the paths of --path; --delimiter splits cells")
    return linked_tree(records, options)
