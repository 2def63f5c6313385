"""A task's summary and a run's figures, as JSON."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from treempc.tree import Tree


def figures(tree: Tree) -> dict[str, Any]:
    """What `--stats` saves."""
    run = tree.backend.stats()  # first, so that measuring the clusters is not counted
    clustering = tree.clustering
    return {
        "nodes": len(tree),
        "capacity": clustering.capacity,
        "layers": len(clustering.layers),
        "largest_cluster": clustering.largest_cluster(),
    } | run


def json_line(facts: Mapping[str, Any], indent: int | None = None) -> bytes:
    """One JSON object. Integers are exact; infinity and NaN, which JSON lacks, are null."""
    return json.dumps(plain(facts), indent=indent).encode() + b"\n"


def plain(value: Any) -> Any:
    """The same in the types that JSON has."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
