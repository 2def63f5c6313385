"""Choosing how records make a tree: by their parents, their paths or their levels."""

from treempc.errors import UsageError
from treempc.formats.options import ReadOptions
from treempc.formats.records import headers, paths
from treempc.formats.records.levels import level_tree
from treempc.formats.records.links import linked_tree
from treempc.formats.records.options import ID, LEVEL, PARENT, PATH, SEPARATOR
from treempc.formats.records.records import Records
from treempc.tree import Tree


def tree_of_rows(records: Records, options: ReadOptions) -> Tree:
    def chosen(option: str, name: str) -> str:
        return headers.chosen(records.source, records.names, records.noun, option, name)

    if (level := options[LEVEL]) is not None:
        if any(options[other] is not None for other in (PARENT, PATH, SEPARATOR)):
            raise UsageError("--level takes the place of --parent and --path; give only one")
        return level_tree(records, chosen("--level", level), options)
    if (path := options[PATH]) is not None:
        if options[ID] is not None or options[PARENT] is not None:
            raise UsageError("--path takes the place of --id and --parent; give one or the others")
        names = [path] if records.asked(path) is not None else map(str.strip, path.split(","))
        return paths.path_tree(records, [chosen("--path", name) for name in names], options)
    if (column := paths.guessed_column(records, options)) is not None:
        return paths.path_tree(records, [column], options)
    if options[SEPARATOR] is not None:
        raise UsageError("--separator splits the paths of --path; --delimiter splits cells")
    return linked_tree(records, options)
