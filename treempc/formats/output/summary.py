"""A task's summary and a run's figures, as JSON."""

import json
import math
from collections.abc import Mapping
from decimal import Decimal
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
    """One JSON object. Numbers are exact; infinity and NaN, which JSON lacks, are null."""
    return (json.dumps(plain(facts), indent=indent) if indent else _json(facts)).encode() + b"\n"


def plain(value: Any) -> Any:
    """The same in the types that JSON has."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _json(value: Any) -> str:
    """As `json.dumps`, which cannot write a `Decimal`."""
    if isinstance(value, Decimal):
        whole, _, fraction = f"{value:f}".partition(".")
        return f"{whole}.{fraction.rstrip('0') or 0}"
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{json.dumps(k)}: {_json(each)}' for k, each in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_json, value))}]"
    return json.dumps(plain(value))
