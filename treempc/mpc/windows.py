"""Reading and writing many short stretches of bytes, each as one item, which NumPy does fast."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
_WIDEST = 256


def read_windows(buffer: Bytes, starts: NDArray[Any], width: int) -> NDArray[np.void]:
    """`width` bytes from each start. Past the end of the buffer there are zeros."""
    edge = max(len(buffer) - width + 1, 0)
    if starts.max(initial=0) < edge:
        return _sliding(buffer, width)[starts]
    tail = _sliding(np.append(buffer[edge:], np.zeros(width, np.uint8)), width)
    if not edge:
        return tail[np.minimum(starts, len(buffer))]
    found, late = _sliding(buffer, width)[np.minimum(starts, edge - 1)], starts >= edge
    found[late] = tail[np.minimum(starts[late], len(buffer)) - edge]
    return found


def end_to_end(buffer: Bytes, starts: NDArray[Any], offsets: NDArray[np.int64]) -> Bytes:
    """A new buffer, where the stretch from `starts[i]` fills `offsets[i]` to `offsets[i + 1]`."""
    targets, total, lengths = offsets[:-1], int(offsets[-1]), np.diff(offsets)
    if not total:
        return np.zeros(0, np.uint8)
    longest = int(lengths.max())
    width = min(longest, 2 * total // len(starts) + 8, _WIDEST)
    if longest > width:  # a long stretch takes several windows
        counts = (lengths + (width - 1)) // width
        steps = np.arange(counts.sum()) * width
        skipped = (np.cumsum(counts) - counts) * width
        starts, targets = (np.repeat(at - skipped, counts) + steps for at in (starts, targets))
    # Windows are written in order, so each covers what the one before it copied too much.
    result = np.empty(total + width, np.uint8)
    _sliding(result, width)[targets] = read_windows(buffer, starts, width)
    return result[:total]


def _sliding(buffer: Bytes, width: int) -> NDArray[np.void]:
    size = len(buffer) - width + 1
    return np.ndarray(size, f"V{width}", np.ascontiguousarray(buffer), strides=(1,))
