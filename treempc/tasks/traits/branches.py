"""The lengths of a phylogeny's branches, and the nodes that they fail to keep apart."""

import math
from dataclasses import replace
from decimal import Decimal

import numpy as np

from treempc import mpc
from treempc.errors import UsageError, quoted, warn
from treempc.mpc import Column
from treempc.mpc.rows import Array, choose
from treempc.options import Option
from treempc.problems.accumulation import accumulate_down
from treempc.tasks.traits.states import TRAIT
from treempc.tree import Tree
from treempc.tree.columns import spelt
from treempc.tree.values import edge_numbers, is_given

MIN_LENGTH = Option[float](
    "min_length", "Raise shorter branches, negative ones too, to this length.", float, "X"
)
RATE = Option[float]("rate", "The rate of change per unit of length, if not fitted.", float, "X")

_LONGEST = 1e300  # so that the sum of all lengths is still a float


def branch_lengths(tree: Tree, trait: str, min_length: float | None) -> Column:
    """The length of the branch above each node, and 0 at a root."""
    trait = spelt(tree, trait, TRAIT.flag)
    is_taken = trait in tree.used_columns or trait not in tree.columns
    if is_taken and trait.casefold() in ("value", "@value") and tree.values is not None:
        warn(
            f"the column {quoted(trait)} gives both the trait and the branch lengths; "
            "--value names another for the lengths, and --no-values makes each 1"
        )
    # Where there are no values, a warning suggests a column of numbers. The trait's is not free.
    tree = replace(tree, used_columns=[*tree.used_columns, trait])
    lengths, places = scaled_lengths(tree, min_length)
    return mpc.map(lambda scaled: scaled / 10.0**places, lengths)


def scaled_lengths(tree: Tree, min_length: float | None) -> tuple[Column, int]:
    """The lengths times 10^places, and the places. Decimals become whole, and add up exactly."""
    require_amount(MIN_LENGTH, min_length)
    numbers, is_branch = edge_numbers(tree), tree.parent >= 0
    given = tree.values if tree.edge_values is None else tree.edge_values
    lacking = given is None or not mpc.count(is_branch & mpc.map(is_given, given))
    if lacking and mpc.count(is_branch):
        warn("the tree has no branch lengths, so each counts as 1")
    lengths, places = numbers.values.astype(np.float64), numbers.places
    if min_length is not None:
        needed = min(-int(Decimal(str(min_length)).as_tuple().exponent), 18)
        if numbers.values.dtype.kind == "i" and needed > places:
            lengths, places = lengths * 10.0 ** (needed - places), needed
        lengths = mpc.maximum(lengths, scaled(min_length, places))
    elif (node := mpc.first(is_branch & (lengths < 0))) is not None:
        length = mpc.row(lengths, node) / 10.0**places
        message = f"the branch above node {tree.name(node)} has the negative length {length:g}"
        raise tree.error(f"{message}; {MIN_LENGTH.flag} 0 raises such lengths to 0", node)
    if (node := mpc.first(is_branch & (lengths > _LONGEST))) is not None:
        message = f"the branch above node {tree.name(node)} is too long for floating point"
        raise tree.error(message, node)
    return mpc.where(is_branch, lengths, 0.0), places


def scaled(length: float, places: int) -> float:
    return float(Decimal(str(length)).scaleb(places))


def require_amount(option: Option[float], given: float | None, zero: bool = True) -> None:
    """Refuse a number that is negative or not finite, and 0 unless `zero`."""
    if given is not None and not (0 < given < math.inf or (zero and given == 0)):
        wanted = "0 or more" if zero else "above 0"
        raise UsageError(f"{option.flag} must be a finite number, {wanted}, not {given}")


def tree_tops(tree: Tree) -> Column:
    """Each node's root."""
    if len(tree.clustering.roots) == 1:
        return tree.backend.full(len(tree), mpc.row(tree.clustering.roots, 0), tree.parent.dtype)
    return _nearest_above(tree, tree.parent < 0)


def site_tops(tree: Tree, lengths: Column) -> Column:
    """The highest node at distance 0 from each node. Those that share it are one *site*."""
    is_top = (lengths > 0) | (tree.parent < 0)
    return _nearest_above(tree, is_top) if mpc.count(~is_top) else tree.backend.arange(len(tree))


def require_two_sites(tree: Tree, observed: Column, site: Column, root: Column) -> None:
    """A rate shows only between observations of one tree that lie some way apart."""
    sites, trees = (mpc.occurs(mpc.where(observed, top, -1), len(tree)) for top in (site, root))
    if mpc.count(sites) == mpc.count(trees):
        node = mpc.first(observed) or 0
        raise tree.error(
            f"too few observations to fit a rate: node {tree.name(node)} has one, but no tree "
            f"has two at a distance from each other; give {RATE.flag}",
            node,
        )


def _nearest_above(tree: Tree, marked: Column) -> Column:
    own = mpc.where(marked, tree.backend.arange(len(tree)), -1)
    return accumulate_down(tree.clustering, own, _later, -1)


def _later(upper: Array, lower: Array) -> Array:
    return choose(lower >= 0, lower, upper)
