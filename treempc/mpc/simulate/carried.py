"""What a function takes with it to the machines, which must not be the input."""

from collections.abc import Iterable
from functools import partial
from itertools import islice
from types import BuiltinMethodType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from treempc.mpc.backend import Backend
from treempc.mpc.column import Column, WithScalars
from treempc.mpc.rows import choose
from treempc.mpc.simulate.machines import MachineLimitError, Machines
from treempc.mpc.text import Text

_SAMPLE = 64  # items looked at in a container; a longer one holds many of a kind


def refuse_carried_input(function: Any, machines: Machines, size: int) -> None:
    """Stop at a column, or at an array with a row per node or per row of a table of `size`.

    Other arrays are tables of rules, which every machine is taken to know.
    """
    waiting, seen, limit = [function], {}, machines.narrow_limit
    while waiting:
        if id(held := waiting.pop()) in seen:
            continue
        seen[id(held)] = held
        if isinstance(held, Column):
            raise MachineLimitError("a function would carry a whole column to every machine")
        has_rows = (
            held.ndim if isinstance(held, np.ndarray) else isinstance(held, Text | list | dict)
        )
        if has_rows and len(held) > limit and len(held) in (size, machines.nodes):
            raise MachineLimitError(
                f"a function would carry {len(held)} rows to every machine; the limit is {limit}"
            )
        waiting += _parts(held)


def is_elementwise(call: Any, shape: tuple[int, ...]) -> bool:
    """Whether we know that each row of its result on a column follows from that row alone."""
    if not isinstance(call, WithScalars):
        return False
    if any(np.ndim(constant) >= len(shape) for constant in call.scalars):  # it has rows of its own
        return False
    function = call.function
    if isinstance(function, partial):
        return function.func is np.asarray and not function.args
    return function is choose or (isinstance(function, np.ufunc) and function.signature is None)


def _parts(held: Any) -> Iterable[Any]:
    if isinstance(held, partial):
        return held.func, *held.args, *held.keywords.values()
    if isinstance(held, FunctionType):
        return *(cell.cell_contents for cell in held.__closure__ or ()), *(held.__defaults__ or ())
    if isinstance(held, type | ModuleType | Backend):
        return ()
    if isinstance(held, list | tuple):
        return held[:_SAMPLE]
    if isinstance(held, dict):
        return islice(held.values(), _SAMPLE)
    if isinstance(held, MethodType | BuiltinMethodType):
        return (held.__self__,)
    return getattr(held, "__dict__", {}).values()
