"""Choosing how records make a tree: by a column of parents or by one of paths."""

from treempc.errors import UsageError
from treempc.formats.options import ReadOptions
from treempc.formats.records import headers, paths
from treempc.formats.records.links import linked_tree
from treempc.formats.records.options import ID, PARENT, PATH, SEPARATOR
from treempc.formats.records.records import Records
from treempc.tree import Tree


def tree_of_rows(records: Records, options: ReadOptions) -> Tree:
    if (path := options[PATH]) is None:
        column = paths.guessed_column(records, options)
    elif options[ID] is not None or options[PARENT] is not None:
        raise UsageError("--path takes the place of --id and --parent; give one or the others")
    else:
        column = headers.chosen(records.source, records.names, records.noun, "--path", path)
    if column is not None:
        return paths.path_tree(records, column, options)
    if options[SEPARATOR] is not None:
        raise UsageError("--separator splits the paths of --path; --delimiter splits cells")
    return linked_tree(records, options)
