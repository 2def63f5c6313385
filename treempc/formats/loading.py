"""From an input to a tree that is ready for work: parsed, joined, labelled, valued and rooted."""

from dataclasses import replace

from treempc import mpc
from treempc.errors import UsageError, quoted, warn
from treempc.formats import registry
from treempc.formats.newick.options import SUPPORT
from treempc.formats.options import (
    DECIMAL_COMMA,
    JOIN,
    LABEL,
    MATCH,
    NO_VALUES,
    ON,
    ROOT,
    ROOTING,
    THOUSANDS,
    UNDIRECTED,
    VALUE,
    VALUES,
    ReadOptions,
)
from treempc.formats.reading import parse, refuse_long_tokens
from treempc.formats.table.containers import open_input
from treempc.formats.value_file import with_values
from treempc.io.source import Source
from treempc.mpc import Backend
from treempc.tree import Tree, columns, orientation
from treempc.tree.cells.commas import with_points
from treempc.tree.values import is_given, own_places


def read_tree(source: Source, backend: Backend, options: ReadOptions | None = None) -> Tree:
    options = checked(options or ReadOptions())
    with backend.phase("parse"):
        tree = parse(source, backend, options)
        return finished(tree, options, hinted=VALUE in registry.heeded(tree.format))


def finished(tree: Tree, options: ReadOptions, hinted: bool = False) -> Tree:
    """A tree with all that the options of every format do to it.

    `hinted` says that its reader has taken the values from `--value`, if that is its own column.
    """
    if options[MATCH] not in (None, *MATCH.choices):
        raise UsageError(f"--match is 'id' or 'label', not {quoted(options[MATCH])}")
    sure, by_reader = tree.decimal_comma or options[DECIMAL_COMMA], tree.used_columns
    tree = replace(
        tree,
        match=options[MATCH] or tree.match,
        thousands=options[THOUSANDS] or tree.thousands,
        decimal_comma=sure,
    )
    label, value = options[LABEL], options[VALUE]
    if label is not None and columns.find(tree.columns, label) is not None:
        tree, label = _labelled(tree, label), None  # first, so that a join can name nodes by it
    if (file := options[JOIN]) is not None:
        tree = _joined(tree, file, options[ON])
    if label is not None:
        tree = _labelled(tree, label)
    if options[NO_VALUES]:  # then other numbers are no reason for a warning either
        tree = replace(tree, values=None, edge_values=None, clash=None, glimpse=None)
    if (file := options[VALUES]) is not None:
        tree = with_values(tree, file, options[DECIMAL_COMMA])
    tree = _rooted(tree, options)
    if value is None or (hinted and value in by_reader and tree.values is not None):
        return tree
    names = [columns.spelt(tree, name, "--value") for name in columns.listed(tree, value)]
    each = {name: _valued(tree, name) for name in names}
    first = each[names[0]]
    if len(each) == 1:
        return first
    used = [name for name in first.used_columns if name not in names]
    return replace(first, valued=each, used_columns=used)


def checked(options: ReadOptions) -> ReadOptions:
    if isinstance(repeated := options.given.get(VALUE.name), tuple):
        if len(set(repeated)) > 1:
            message = f"only the last --value counts; for all, give --value {','.join(repeated)}"
            warn(message)
        options = options.but(value=repeated[-1])
    if options[ON] is not None and options[JOIN] is None:
        raise UsageError("--on names the key column of --join, which is missing")
    return options


def _joined(tree: Tree, file: str | Source, on: str | None) -> Tree:
    from treempc.formats.join import joined
    from treempc.formats.table.reader import side_table

    source = file if isinstance(file, Source) else open_input(file)
    return joined(tree, side_table(source, tree.backend), on)


def _labelled(tree: Tree, name: str) -> Tree:
    name = columns.spelt(tree, name, "--label")
    labels = columns.column(tree, name, "--label")
    freed = [
        each for each in _used(tree, "label", "name", "tag") if tree.columns[each] is tree.labels
    ]
    return _using(replace(tree, labels=labels), name, freed)


def _valued(tree: Tree, name: str) -> Tree:
    if name == "value" and name not in tree.columns:
        return replace(tree, valued={})
    places = columns.places_of(tree, name)
    if tree.added_up is not None and places is None and name in tree.columns:
        values = tree.added_up(name)
    else:
        values = columns.cells(tree, name, "--value")
        values = with_points(values, tree.decimal_comma, tree.thousands, (places or tree).error)
    if not mpc.count(mpc.map(is_given, values)):
        raise tree.error(f"no node has a value in the column {quoted(name)}")
    places = places or own_places(tree)
    tree = replace(
        tree, values=values, value_places=places, valued={}, edge_values=None, clash=None
    )
    return _using(orientation.with_edge_values(tree), name, _used(tree, "value", "@value"))


def _used(tree: Tree, *names: str) -> list[str]:
    used = (name for name in tree.used_columns if name is not None and name in tree.columns)
    return [name for name in used if name.casefold() in names]


def _using(tree: Tree, name: str, freed: list[str]) -> Tree:
    """A column that no longer gives the labels or the values is an ordinary one again."""
    return replace(tree, used_columns=[*(n for n in tree.used_columns if n not in freed), name])


def _rooted(tree: Tree, options: ReadOptions) -> Tree:
    refuse_long_tokens(tree)
    if options[UNDIRECTED] and UNDIRECTED in registry.heeded(tree.format):
        return tree
    if not options[UNDIRECTED] and options[ROOT] is None:
        return tree
    with tree.backend.phase("root"):
        how = options[UNDIRECTED], options[ROOTING], options[SUPPORT]
        return orientation.rooted(tree, options[ROOT], *how)
