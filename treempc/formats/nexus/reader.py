"""The TREE commands go to the Newick reader; every other block and command is skipped."""

from dataclasses import replace

from treempc.formats.newick.hiding import cut
from treempc.formats.newick.options import SUPPORT
from treempc.formats.newick.reader import read_pieces
from treempc.formats.nexus import taxa
from treempc.formats.nexus.commands import NEXUS, as_newick, outline, within
from treempc.formats.options import ReadOptions
from treempc.io.source import Source
from treempc.mpc import Backend
from treempc.tree import Tree

OPTIONS = (SUPPORT,)


def read(source: Source, backend: Backend, options: ReadOptions) -> Tree:
    pieces = cut(source, backend, NEXUS)
    found, borders = outline(source, pieces, backend), [piece.start for piece in pieces[1:]]
    tree = read_pieces(within(found.trees, borders), as_newick, backend)
    return replace(taxa.named(tree, found, borders), format="nexus")
