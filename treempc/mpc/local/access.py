"""Reading scattered rows of large arrays, which is most of what `local` waits for.

A row that is not in the cache costs the same whether 4 of its bytes are wanted or 16.
"""

from typing import Any

import numpy as np

from treempc.mpc.rows import Array


def is_scattered(index: Array) -> bool:
    """Whether, to judge by a sample, most steps from one position to the next are long."""
    at = np.linspace(0, len(index) - 2, 64).astype(np.intp)
    return int(np.count_nonzero(np.abs(index[at + 1] - index[at]) > 4096)) > 32


def record_type(arrays: list[Any]) -> np.dtype[Any] | None:
    """A record with a field for each array, in a size that NumPy copies fast, if there is one."""
    if len(arrays) < 2 or not all(isinstance(a, np.ndarray) and a.ndim == 1 for a in arrays):
        return None
    sizes = [array.itemsize for array in arrays]
    if sum(sizes) > 32:
        return None
    ranked = sorted(range(len(sizes)), key=lambda field: -sizes[field])  # keeps each aligned
    offsets = [sum(sizes[f] for f in ranked[: ranked.index(field)]) for field in range(len(sizes))]
    fields = {"names": [str(f) for f in range(len(sizes))], "formats": [a.dtype for a in arrays]}
    return np.dtype(fields | {"offsets": offsets, "itemsize": 1 << (sum(sizes) - 1).bit_length()})  # type: ignore[call-overload]
