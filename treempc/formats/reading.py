"""Handing an input to the reader of its format. `loading` does the rest."""

from dataclasses import replace
from operator import attrgetter

from treempc import mpc
from treempc.errors import InputError, UsageError, quoted
from treempc.formats import bracketed, detect, registry
from treempc.formats.edges.edge_rows import PARENT_FIRST
from treempc.formats.estimate import require_room
from treempc.formats.options import (
    LABEL,
    NO_VALUES,
    OF_EVERY_FORMAT,
    UNDIRECTED,
    VALUE,
    VALUES,
    ReadOptions,
)
from treempc.formats.records.options import ID, PARENT, PATH, SEPARATOR
from treempc.formats.registry import FORMATS, READABLE
from treempc.formats.text import pieces
from treempc.io.encodings import as_utf8
from treempc.io.source import Source
from treempc.mpc import Backend
from treempc.options import named
from treempc.tree import Tree, assuming


def parse(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    if options.format is not None and options.format not in READABLE:
        raise UsageError(f"cannot read {quoted(options.format)}; choose from {', '.join(READABLE)}")
    if not source.size:
        raise source.error("the input is empty")
    assumed = options.prefer if options.prefer in ("wcnf", "uai") else None
    format = options.format or detect.by_extension(source) or assumed or detect.by_markup(source)
    if format is None or (format in FORMATS and not FORMATS[format].decodes):
        source = as_utf8(source, backend)
    if options.format is None and format in (None, "newick"):
        format = bracketed.format_of(source, backend) or format
    format = format or _fitted(detect.by_content(source, backend, options.prefer), options)
    edges_asked = options[PARENT_FIRST] or options[UNDIRECTED]
    edges_asked = edges_asked and options.format is None and not detect.is_binary_table(source)
    if format == "table" and edges_asked:
        source = as_utf8(source, backend)
        has_names = options[ID] or options[PARENT] or options[VALUE] or options[PATH]
        format = "edges" if not has_names and detect.has_edge_header(source) else format
    if format not in READABLE:
        raise source.error(
            f"this looks like the {format} format, which treempc cannot read; "
            f"if it is one of {', '.join(READABLE)}, say so with --from"
        )
    _check_options(options, format)
    reader = registry.reader(format)
    require_room(source, getattr(reader, "NODE_MARK", None), backend)
    try:
        tree = reader.read(source, backend, options)
    except InputError as error:
        if options.format is not None:
            raise
        message = assuming(format, error.message)
        raise InputError(message, error.file, error.line, error.column) from None
    return replace(tree, format=format, assumed=options.format is None)


def _fitted(format: str, options: ReadOptions) -> str:
    """Options that name columns make the input a table, whatever its header says."""
    has_names = any(options[each] is not None for each in (PARENT, PATH, SEPARATOR))
    return "table" if has_names and format in ("edges", "parents") else format


def refuse_long_tokens(tree: Tree) -> None:
    for cells in (tree.ids, tree.labels, tree.values):
        if cells is not None and cells.is_text and tree.source is not None:
            long = mpc.map(attrgetter("lengths"), cells) > pieces.LONGEST_TOKEN
            if (node := mpc.first(long)) is not None:
                offset = None if tree.offsets is None else mpc.row(tree.offsets, node)
                raise pieces.too_long(tree.source, offset)


def _check_options(options: ReadOptions, format: str) -> None:
    heeded = {option.name for option in (*OF_EVERY_FORMAT, VALUE, LABEL, *registry.heeded(format))}
    for name in (name for name in options.given if name not in heeded):
        option = named(name, registry.declared_options())
        takers = ", ".join(taker for taker in READABLE if option in registry.heeded(taker))
        raise UsageError(f"{option.flag} applies to {takers}, but the input is read as {format}")
    if options[VALUE] is not None and options[VALUES] is not None:
        raise UsageError("give --value or --values, not both")
    if options[NO_VALUES] and (options[VALUE] is not None or options[VALUES] is not None):
        raise UsageError("--no-values cannot go with --value or --values")
