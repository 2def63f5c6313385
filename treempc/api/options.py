"""The caller's keywords, as the options that a format or a task declares."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from treempc import formats
from treempc.api import arrays
from treempc.api.files import is_file, source_of
from treempc.errors import UsageError, wrong_call
from treempc.formats.name_file import read_names
from treempc.io.source import Source
from treempc.mpc import Backend, Text
from treempc.options import FILE, Option, named
from treempc.tree.names import Names


def accepted(
    given: Mapping[str, Any], declared: Callable[[], Iterable[Option[Any]]], backend: Backend
) -> dict[str, Any]:
    """Those that are not `None`, in the types that the command line would give them."""
    return {
        name: _converted(named(name, declared()), value, backend)
        for name, value in given.items()
        if value is not None and not (named(name, declared()).many and _is_empty(value))
    }


def reading(given: Mapping[str, Any], backend: Backend) -> dict[str, Any]:
    """As `accepted`, for the options of the formats."""
    if isinstance(several := given.get("value"), list | tuple):  # not a repeated `--value`
        given = {**given, "value": ",".join(map(str, several))}
    return accepted(given, formats.declared_options, backend)


def texts(given: Any) -> list[str]:
    """One name or condition, or any number of them."""
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        return [] if given is None else [str(given)]
    return [str(each) for each in given]


def names_of(given: Any, width: int, option: str, backend: Backend) -> Names:
    """From a file, a list of names, or rows of `width` names."""
    if is_file(given):
        with backend.phase("parse"):
            return read_names(source_of(given, option), backend, width)
    with wrong_call(f"{option} must be a file or a list"):
        cells = np.asarray(given) if hasattr(given, "__array__") else np.array(list(given), object)
    if cells.shape[1:] != (width,) * (width > 1) or not cells.size:
        wanted = "a list of names" if width == 1 else f"rows of {width} names"
        raise UsageError(f"{option} must be {wanted}, but has shape {cells.shape}")
    columns = cells.reshape(-1, width).T
    are_integers = cells.dtype.kind in "iu"
    texts = (Text.of_integers(c) if are_integers else Text.of(map(str, c)) for c in columns)
    return Names(backend.distribute(tuple(texts)))


def _is_empty(value: Any) -> bool:
    return isinstance(value, list | tuple) and not value


def _converted(option: Option[Any], value: Any, backend: Backend) -> Any:
    with wrong_call(f"{option.name} has the wrong type"):
        if option.names:
            return names_of(value, option.names, option.name, backend)
        if not option.many:
            return _one(option, value)
        several = value if isinstance(value, list | tuple) else [value]
        return tuple(_one(option, each) for each in several)


def _one(option: Option[Any], value: Any) -> Any:
    if option.content and (text := option.content(value)) is not None:
        return Source.of_bytes(text.encode(), f"<{option.name}>")
    if option.kind is FILE:
        return source_of(value, option.name)
    if option.kind is int and not option.choices:
        return arrays.integer(value, option.name)
    if option.kind is str and isinstance(value, list | tuple):  # as in `path=["a", "b"]`
        return ",".join(value)
    return option.kind(value) if option.kind in (str, bool, float) else value
