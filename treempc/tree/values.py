"""A tree's values, from the text that the input gave to the numbers that tasks compute with."""

import re
from collections.abc import Sequence

import numpy as np

from treempc import mpc
from treempc.errors import InputError, quoted, warn
from treempc.mpc import Column, Text
from treempc.mpc.rows import Array
from treempc.tree.cells import render
from treempc.tree.cells.decimals import ABSENT, HUGE
from treempc.tree.cells.fixed_point import parse_decimals
from treempc.tree.numbers import Numbers as Numbers
from treempc.tree.numbers import numbers_of
from treempc.tree.tree import Places, Tree

_COUNTS_AS_0 = "counts as 0, and min, max and median skip it"
_WITH_MARKS = re.compile(r"\A[+-]?(\d+,\d+|\d{1,3}([.,]\d{3})+([.,]\d+)?)\Z")
_NO_AMOUNT = re.compile(
    r"(?i:(.*[\W_]|tax|node|parent|uu|p)?(id|key|code|index|version)|)|.*[a-z]I[dD]"
)


def node_numbers(tree: Tree, missing: str | None = _COUNTS_AS_0, gathers: bool = False) -> Numbers:
    """The values for a task about nodes. Where there are none at all, each is 1.

    `missing` tells the user what the task makes of a missing value. `None` gives no warning.
    Nor does a task that `gathers` subtrees warn if the leaves have values and no other node has.
    """
    if tree.clash:
        raise tree.clash
    if are_branch_lengths(tree):
        _doubt_moved_lengths(tree)
    return _numbers(tree, tree.values, None, "node", value_places(tree), missing, gathers)


def edge_numbers(tree: Tree) -> Numbers:
    """The value of the edge above each node. A root has none, and does not count as missing."""
    if tree.edge_values is None:
        return _numbers(
            tree, tree.values, tree.parent >= 0, "edge", value_places(tree), "counts as 0"
        )
    places = tree.edge_places or own_places(tree)
    return _numbers(tree, tree.edge_values, tree.parent >= 0, "edge", places, "counts as 0")


def leaf_numbers(tree: Tree) -> Numbers:
    """The values of the leaves. Those of the other nodes are ignored."""
    if tree.clash:
        raise tree.clash
    is_leaf = ~mpc.occurs(tree.parent, len(tree))
    return _numbers(tree, tree.values, is_leaf, "leaf", value_places(tree))


def row_values(tree: Tree) -> Column | None:
    """The values to write."""
    return _for_writing(tree.edge_values if follow_edges(tree) else tree.values)


def follow_edges(tree: Tree) -> bool:
    """Whether, after rooting, values are written with their edges and not with their nodes.

    Branch lengths always are, and a third column is unless that loses a root's value.
    """
    if tree.values is None or tree.edge_values is None:
        return False
    if are_branch_lengths(tree):
        return True
    places = value_places(tree)
    if tree.format != "edges" or places is None or places.source is not tree.source:
        return False
    on_edges, on_nodes = (mpc.count(mpc.map(is_given, v)) for v in (tree.edge_values, tree.values))
    return on_edges >= on_nodes or tree.clash is not None


def are_branch_lengths(tree: Tree) -> bool:
    """Whether the values are the format's own lengths, and not those of some column or file."""
    return tree.format in ("newick", "nexus", "phyloxml", "swc") and tree.value_places is None


def value_places(tree: Tree) -> Places | None:
    return tree.value_places or own_places(tree)


def pick(values: Column, index: Column) -> Column:
    """The values at some positions, and a missing one for -1."""
    if not mpc.count(index < 0):
        return mpc.lookup(values, index)
    if values.dtype.kind == "i":
        return mpc.lookup(values.astype(np.int64), index, missing=ABSENT)
    return mpc.lookup(values, index, missing="" if values.is_text else np.nan)


def is_given(values: Array | Text) -> Array:
    """Inside one machine: which cells are not missing."""
    if isinstance(values, Text):
        return values.lengths > 0
    return ~np.isnan(values) if values.dtype.kind == "f" else values != ABSENT


def _for_writing(values: Column | None) -> Column | None:
    if values is None or values.is_text or not mpc.count(~mpc.map(is_given, values)):
        return values
    return mpc.map(_as_text, values)


def own_places(tree: Tree) -> Places | None:
    if tree.source is None or tree.offsets is None:
        return None
    return Places(tree.source, tree.offsets)


def _numbers(
    tree: Tree,
    given: Column | None,
    wanted: Column | None,
    noun: str,
    places: Places | None,
    missing: str | None = _COUNTS_AS_0,
    gathers: bool = False,
) -> Numbers:
    if given is None:
        return _ones(tree, noun)

    def error(node: int, fault: str) -> InputError:
        whose = "the edge above node" if noun == "edge" else "node"
        message = f"the value {quoted(mpc.row(given, node))} of {whose} {tree.name(node)} {fault}"
        if places is None:
            return InputError(message)
        message = tree.doubted(message) if places.source is tree.source else message
        return places.error(message, node)

    numbers = numbers_of(given, error, wanted)
    if numbers.present is None:
        return numbers
    found, expected = mpc.count(numbers.present), len(tree) if wanted is None else mpc.count(wanted)
    if not found and not mpc.count(mpc.map(is_given, given) & (wanted if noun == "edge" else True)):
        return _ones(tree, noun)
    lacking = ~numbers.present if wanted is None else wanted & ~numbers.present
    if (node := mpc.first(lacking)) is None:
        return numbers._replace(present=None)
    if missing is None or _is_usual(tree, given, lacking, gathers):
        return numbers
    nouns = "leaves" if noun == "leaf" else f"{noun}s"
    message = (
        f"{expected - found} of {expected} {nouns} {'have' if expected - found > 1 else 'has'} "
        f"no value (the first is at node {tree.name(node)}); a missing value {missing}"
    )
    warn(message)
    return numbers


def _is_usual(tree: Tree, given: Column, lacking: Column, gathers: bool) -> bool:
    """Whether a clean file has these gaps: a root has no branch, and a heading no amount."""
    if are_branch_lengths(tree):
        return not mpc.count(lacking & (tree.parent >= 0))
    if not gathers or mpc.count(lacking & mpc.map(is_given, given)):
        return False
    return not mpc.count(lacking != mpc.occurs(tree.parent, len(tree)))


def _doubt_moved_lengths(tree: Tree) -> None:
    """Under a new root, a node's length may be that of a branch which is now below it."""
    if tree.edge_places is None or tree.offsets is None:
        return
    if mpc.count((tree.edge_places.offsets != tree.offsets) & (tree.parent >= 0)):
        warn(
            "for this task, each length stays with its node under --root; to keep the lengths "
            "with their branches, first re-root the tree with `treempc convert --root`"
        )


def _ones(tree: Tree, noun: str) -> Numbers:
    """Each counts as 1, which is hardly meant if the input has amounts under another name."""
    names = [
        name if re.fullmatch(r"[\w@.-]+", name) else quoted(name)
        for name, cells in (tree.glimpse() if tree.glimpse else {}).items()
        if name not in tree.used_columns and not _NO_AMOUNT.fullmatch(name) and _are_numbers(cells)
    ]
    if names:
        options = " or ".join(f"--value {name}" for name in names[:3])
        warn(
            f"there are no values, so each {noun} counts as 1; give {options} "
            "to use the numbers there, or --no-values to count"
        )
    return Numbers(tree.backend.full(len(tree), 1, np.int64), None)


def _are_numbers(cells: Sequence[str]) -> bool:
    kind = parse_decimals(Text.of(_WITH_MARKS.sub("0", cell) for cell in cells)).kind
    return bool(kind.any() and kind.max() < HUGE)


def _as_text(values: Array) -> Text:
    return render.replace(render.to_text(values), ~is_given(values))
