"""The caller's finite-state problem, checked, with its weights as columns."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from treempc.api import arrays
from treempc.errors import UsageError, wrong_call
from treempc.problems.rules import StateRules
from treempc.problems.states import Only
from treempc.tree import Tree

StartWeights: TypeAlias = Mapping[int, ArrayLike | Only | None]
EdgeWeights: TypeAlias = Mapping[tuple[int, int], ArrayLike | Only | None]


def distributed(
    tree: Tree,
    rules: StateRules,
    start: StartWeights,
    edge: EdgeWeights | None,
    dtype: Any = None,
    exactly: bool = True,
) -> tuple[dict[Any, Any], dict[Any, Any]]:
    """The two sets of weights, in `dtype`; without one, as finite int64 or float64."""
    with wrong_call("rules must be StateRules"):
        _check_rules(rules)

    def weight(given: Any, name: str) -> Any:
        if given is None:
            return None
        if isinstance(given, Only):
            allowed = arrays.one_each(arrays.plain(given.allowed, name), len(tree), name)
            if allowed.dtype != bool:
                raise UsageError(f"{name} must be allowed by booleans, not by {allowed.dtype}")
            if isinstance(given.weight, Only):
                raise UsageError(f"{name} has one Only inside another; join the two with &")
            return Only(tree.backend.distribute(allowed), weight(given.weight, name))
        array = arrays.plain(given, name)
        if dtype is None:
            array = arrays.widened(array, name)
            arrays.refuse(~np.isfinite(array), array, name, "is not finite; Only forbids a choice")
        else:
            arrays.refuse(np.isnan(array), array, name, "is not a number")
            array = arrays.converted(array, dtype, name) if exactly else array.astype(dtype)
        if not array.ndim:
            return array.item()
        return tree.backend.distribute(arrays.one_each(array, len(tree), name))

    def weights(given: Any, name: str, known: set[Any]) -> dict[Any, Any]:
        if not isinstance(given, Mapping):
            raise UsageError(f"{name} must be a dict of weights, not {type(given).__name__}")
        for key in given.keys() - known:
            raise UsageError(f"{name} has a weight for {key!r}, which the rules do not have")
        return {key: weight(each, f"{name}[{key}]") for key, each in given.items()}

    return (
        weights(start, "start", set(range(rules.states))),
        weights({} if edge is None else edge, "edge", set(map(tuple, rules.edge))),
    )


def _check_rules(rules: StateRules) -> None:
    """Otherwise the answer would depend on how the clustering groups a node's children."""
    if not rules.edge or not rules.accepted:
        raise UsageError("the rules need at least one edge rule and one state for a root")
    partners: list[list[tuple[int, int]]] = [[] for _ in range(rules.states)]
    for a, b, merger in rules.merges:
        partners[a].append((b, merger))
    ways = Counter((a, b, c, abc) for a, b, ab in rules.merges for c, abc in partners[ab])
    for (a, b, c, abc), count in ways.items():
        if ways[b, c, a, abc] != count:
            raise UsageError(f"`merge` is not associative on the states {a}, {b} and {c}")
