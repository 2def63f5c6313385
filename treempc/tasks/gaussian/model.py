"""A tree's columns F, c, Q, y, H, d and R as a checked model, with every default filled in.

All matrices are padded to the largest state and observation: with coordinates that are always 0,
and with observations that say nothing.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from treempc import mpc
from treempc.errors import InputError, quoted, warn
from treempc.mpc import Column
from treempc.mpc.rows import Array, Rows
from treempc.problems.accumulation import accumulate_down
from treempc.tasks.gaussian import matrices
from treempc.tasks.gaussian.matrices import Shapes
from treempc.tree import Tree
from treempc.tree.cells.commas import with_points
from treempc.tree.columns import find
from treempc.tree.values import pick

MOST_ENTRIES = 2**26
"""The limit on nodes times the square of the largest dimension, in a model with vectors."""

_VECTORS = ("c", "y", "d")
_ROUNDING = 1e-9


class Model(NamedTuple):
    """A matrix for each node. `y` is less d, and a node without one has H = 0."""

    F: Rows
    c: Rows
    Q: Rows
    y: Rows
    H: Rows
    R: Rows


class _Claim(NamedTuple):
    """What one key says about the dimension of some nodes. A size of 0 says nothing."""

    key: str
    size: Column
    about: Column


def read_model(tree: Tree) -> tuple[Model, Column | None]:
    """The model, and each state's dimension unless all cells are plain numbers."""
    backend, size = tree.backend, len(tree)
    names = {key: find(tree.columns, key) for key in "FcQyHdR"}
    cells = {
        key: with_points(tree.columns[name], tree.decimal_comma, tree.thousands, tree.error)
        for key, name in names.items()
        if name
    }
    if "F" in cells:  # a root has no parent to pass anything to
        cells["F"] = pick(cells["F"], mpc.where(tree.parent < 0, -1, backend.arange(size)))
    if "y" not in cells:
        message = "the input has no column or key y, so nothing is observed"
        warn(message)
    backend.reserve(len(names) * len(Shapes._fields))
    none, false = backend.full(size, 0, np.int32), backend.full(size, False)
    shapes = dict.fromkeys(names, Shapes(none, none, false, ~false))
    shapes |= {key: _shapes(tree, key, column) for key, column in cells.items()}
    states = outputs = none + 1
    if has_lists := any(mpc.count(shapes[key].is_list) for key in cells):
        states, outputs = _dimensions(tree, shapes)
    most, most_seen = (mpc.total(np.maximum, column) for column in (states, outputs))
    if (widest := max(most, most_seen)) > 1 and size * widest**2 > MOST_ENTRIES:
        raise tree.error(
            f"the model is too large: {size:,} nodes with up to {widest} dimensions; "
            f"nodes times dimensions squared may be at most {MOST_ENTRIES:,}"
        )
    what = f"a model of {size:,} nodes with up to {widest} dimensions"
    backend.require_memory(size * 8 * (2 * most**2 + most_seen**2), what)  # F, Q and R alone
    backend.reserve(6 * widest**2)

    def matrix(key: str, height: int, width: int, diagonal: Column) -> Column:
        """The cells, and where there are none, a matrix with `diagonal` ones."""
        if key not in cells:
            return mpc.map(partial(_identities, height, width), diagonal)
        given = shapes[key].height > 0
        flat = key in _VECTORS
        read = mpc.map(partial(_filled, height, width, flat), cells[key], given, diagonal)
        if (node := mpc.first(mpc.map(_has_nan, read))) is not None:
            fault = "holds something that is" if mpc.row(shapes[key].is_list, node) else "is"
            raise _cell_error(tree, key, cells[key], node, f"{fault} not a finite number")
        if key in "QR" and (node := mpc.first(~mpc.map(_is_covariance, read))) is not None:
            fault = "is not symmetric and positive semidefinite"
            fault = fault if has_lists else "is a negative variance (not positive semidefinite)"
            raise _cell_error(tree, key, cells[key], node, fault)
        return read

    F, Q = matrix("F", most, most, states), matrix("Q", most, most, states)
    H, R = matrix("H", most_seen, most, outputs), matrix("R", most_seen, most_seen, outputs)
    y, d = matrix("y", most_seen, 1, none), matrix("d", most_seen, 1, none)
    y, H, R = mpc.map(_observations, mpc.where(shapes["y"].height > 0, outputs, 0), y, d, H, R)
    if (node := mpc.first(~mpc.map(_is_noisy, Q, H, R))) is not None:
        raise tree.error(
            f"the observation of node {tree.name(node)} has no noise at all: H·Q·H' + R is "
            "singular; R may be 0 only where Q gives noise to all that is observed",
            node,
        )
    return Model(F, matrix("c", most, 1, none), Q, y, H, R), states if has_lists else None


def _cell_error(tree: Tree, key: str, cells: Column, node: int, fault: str) -> InputError:
    cell = quoted(" ".join(str(mpc.row(cells, node)).split()))
    return tree.error(f"{key} of node {tree.name(node)}, {cell}, {fault}", node)


def _shapes(tree: Tree, key: str, cells: Column) -> Shapes:
    shapes: Shapes = mpc.map(matrices.shapes, cells)
    faults = {"is not a number, a list of numbers or a list of equally long rows": ~shapes.is_sound}
    if key in _VECTORS:
        faults["must be a vector, not a matrix"] = (shapes.height > 1) & (shapes.width > 1)
    elif key in "QR":
        faults["must be a square matrix, written as a list of rows"] = shapes.height != shapes.width
    for fault, mask in faults.items():
        if (node := mpc.first(mask)) is not None:
            raise _cell_error(tree, key, cells, node, fault)
    return shapes


def _dimensions(tree: Tree, shapes: dict[str, Shapes]) -> tuple[Column, Column]:
    """The sizes of each node's state and of its observation."""
    node, (F, H) = tree.backend.arange(len(tree)), (shapes["F"], shapes["H"])
    length = {key: mpc.maximum(shape.height, shape.width) for key, shape in shapes.items()}
    seen = [_Claim("H", H.height, node), *(_Claim(key, length[key], node) for key in "ydR")]
    outputs = _agreed(tree, "observation", seen)
    # Without an F, a node has the dimension of its parent, so the highest such node speaks for all.
    is_root = tree.parent < 0
    head = accumulate_down(
        tree.clustering, mpc.where(is_root | (F.height > 0), node, -1), _last, -1
    )
    claims = [
        *(_Claim(key, length[key], head) for key in "Qc"),
        _Claim("the columns of H", H.width, head),
        _Claim("the columns of F", F.width, head),
        _Claim("the rows of F", F.height, mpc.lookup(head, tree.parent, missing=-1)),
        _Claim("y (with no H)", mpc.where(H.height > 0, 0, length["y"]), head),
    ]
    states = mpc.maximum(mpc.lookup(_agreed(tree, "state", claims), head), 1)
    return states, mpc.where(outputs > 0, outputs, states)


def _agreed(tree: Tree, noun: str, claims: list[_Claim]) -> Column:
    """The one size that is claimed for each node, or 0."""
    size = len(tree)
    sizes, about = mpc.concat(*((claim.size, claim.about) for claim in claims))
    about, position = mpc.where(sizes > 0, about, -1), tree.backend.arange(len(sizes))
    unclaimed = tree.backend.full(size, len(sizes), position.dtype)
    first = mpc.reduce_by_key(np.minimum, position, about, unclaimed)
    agreed = mpc.lookup(sizes, mpc.where(first == unclaimed, -1, first), missing=0)
    if (odd := mpc.first((about >= 0) & (mpc.lookup(agreed, about, 0) != sizes))) is None:
        return agreed
    ours, theirs = (
        f"{mpc.row(sizes, at)} by {claims[at // size].key} of node {tree.name(at % size)}"
        for at in (odd, mpc.row(first, mpc.row(about, odd)))
    )
    hint = "; a node without F has the size of its parent" * (noun == "state")
    message = f"shapes do not fit: the size of the {noun} is {ours}, but {theirs}{hint}"
    raise tree.error(message, odd % size)


def _last(above: Array, below: Array) -> Array:
    return np.where(below >= 0, below, above)


def _identities(height: int, width: int, diagonal: Array) -> Array:
    return np.eye(height, width) * (np.arange(width) < diagonal[:, None, None])


def _filled(height: int, width: int, flat: bool, cells: Rows, given: Array, ones: Array) -> Array:
    if flat:  # a vector may be written as a row or as a column
        read = matrices.entries(height, height, cells)
        read = np.where(read[:, 1:, :1].any(axis=1, keepdims=True), read, read.swapaxes(1, 2))
        return read[:, :, :1].copy()
    return matrices.entries(height, width, cells) + _identities(height, width, ones * ~given)


def _has_nan(matrices: Array) -> Array:
    return np.asarray(np.isnan(matrices).any(axis=(1, 2)))


@np.errstate(all="ignore")
def _observations(outputs: Array, y: Array, d: Array, H: Array, R: Array) -> tuple[Array, ...]:
    real = np.arange(y.shape[1])[:, None] < outputs[:, None, None]
    return np.where(real, y - d, 0), H * real, np.where(real, R, np.eye(y.shape[1]))


@np.errstate(all="ignore")
def _correlations(matrices: Array) -> Array:
    """Scaled to a diagonal of ones, so that no test depends on the units of a coordinate."""
    scale = np.sqrt(np.abs(np.diagonal(matrices, axis1=1, axis2=2)))
    return np.clip(np.nan_to_num(matrices / scale[:, :, None] / scale[:, None, :]), -2, 2)


def _is_covariance(matrices: Array) -> Array:
    if matrices.shape[1] == 1:
        return matrices[:, 0, 0] >= 0
    scaled = _correlations(matrices)
    symmetric = (np.abs(scaled - scaled.swapaxes(1, 2)) <= _ROUNDING).all(axis=(1, 2))
    return symmetric & (np.linalg.eigvalsh(scaled)[:, 0] >= -_ROUNDING)


@np.errstate(all="ignore")
def _is_noisy(Q: Array, H: Array, R: Array) -> Array:
    """Whether HQH' + R is regular, as it is wherever R is."""
    noisy = _is_regular(R)
    Q, H, R = Q[~noisy], H[~noisy], R[~noisy]
    noisy[~noisy] = _is_regular(H @ Q @ H.swapaxes(1, 2) + R)
    return noisy


def _is_regular(covariances: Array) -> Array:
    if covariances.shape[1] == 1:
        return covariances[:, 0, 0] > 0
    return np.linalg.eigvalsh(_correlations(covariances))[:, 0] > 1e-13
