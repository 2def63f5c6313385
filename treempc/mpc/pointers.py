"""Pointer doubling: the only steps whose rounds grow with the input, as the log of a path's length.

A column of pointers gives each row the position of another, or -1 at an end. Each operation here
is written on the primitives. `local` takes a route from `shortcuts` with the identical result.
"""

from treempc.mpc import primitives as mpc
from treempc.mpc.column import Column, where
from treempc.mpc.local import shortcuts
from treempc.mpc.local.shortcuts import on_local


@on_local(shortcuts.climb)
def climb(pointer: Column) -> tuple[Column, Column]:
    """The end that each row's pointers lead to, and the distance; (-1, 0) if they never end."""
    is_end = pointer < 0
    top = where(is_end, pointer.backend.arange(len(pointer)), pointer)
    distance = (~is_end).astype(top.dtype)
    for _ in range(len(pointer).bit_length()):
        higher, further = mpc.lookup((top, distance), top)
        if not mpc.count(further > 0):
            return top, distance
        top, distance = higher, distance + further
    ends = mpc.lookup(is_end, top)
    return where(ends, top, -1), where(ends, distance, 0)


@on_local(shortcuts.rank_chains)
def rank_chains(pointer: Column) -> tuple[Column, Column]:
    """As `climb`, where no two rows point to the same one and chains may be very long."""
    return climb(pointer)
