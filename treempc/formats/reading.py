"""Handing an input to the reader of its format. `loading` does the rest."""

from dataclasses import replace
from operator import attrgetter

from treempc import mpc
from treempc.errors import InputError, UsageError, quoted
from treempc.formats import detect, doubts, registry
from treempc.formats.estimate import require_room
from treempc.formats.options import (
    LABEL,
    NO_VALUES,
    OF_EVERY_FORMAT,
    VALUE,
    VALUES,
    ReadOptions,
)
from treempc.formats.registry import ENCODING, READABLE
from treempc.formats.text import pieces
from treempc.io.encodings import decoded
from treempc.io.source import Source
from treempc.mpc import Backend
from treempc.options import named
from treempc.tree import Tree


def parse(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    if options.format is not None and options.format not in READABLE:
        raise UsageError(f"cannot read {quoted(options.format)}; choose from {', '.join(READABLE)}")
    if not source.size:
        raise source.error("the input is empty")
    if (encoding := options[ENCODING]) is not None and not detect.is_binary_table(source):
        source = decoded(source, encoding)
    source, format = detect.settled(source, backend, options)
    _check_options(options, format)
    reader = registry.reader(format)
    require_room(source, getattr(reader, "NODE_MARK", None), backend)
    try:
        tree = reader.read(source, backend, options)
    except InputError as error:
        if options.format is not None:
            raise
        raise doubts.explained(error, source, format, options) from None
    if options.format is None:
        doubts.warn_of_assumed(source, format, options)
    return replace(tree, format=format, assumed=options.format is None)


def refuse_long_tokens(tree: Tree) -> None:
    for cells in (tree.ids, tree.labels, tree.values):
        if cells is not None and cells.is_text and tree.source is not None:
            long = mpc.map(attrgetter("lengths"), cells) > pieces.LONGEST_TOKEN
            if (node := mpc.first(long)) is not None:
                offset = None if tree.offsets is None else mpc.row(tree.offsets, node)
                raise pieces.too_long(tree.source, offset)


def _check_options(options: ReadOptions, format: str) -> None:
    general = (*OF_EVERY_FORMAT, ENCODING, VALUE, LABEL)
    heeded = {option.name for option in (*general, *registry.heeded(format))}
    for name in (name for name in options.given if name not in heeded):
        option = named(name, registry.declared_options())
        takers = ", ".join(taker for taker in READABLE if option in registry.heeded(taker))
        raise UsageError(f"{option.flag} applies to {takers}, but the input is read as {format}")
    if options[VALUE] is not None and options[VALUES] is not None:
        raise UsageError("give --value or --values, not both")
    if options[NO_VALUES] and (options[VALUE] is not None or options[VALUES] is not None):
        raise UsageError("--no-values cannot go with --value or --values")
