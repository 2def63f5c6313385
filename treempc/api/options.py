"""The caller's keywords, as the options that a format or a task declares."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from treempc.api import arrays
from treempc.api.files import source_of
from treempc.options import FILE, Option, named


def accepted(
    given: Mapping[str, Any], declared: Callable[[], Iterable[Option[Any]]]
) -> dict[str, Any]:
    """Those that are not `None`, in the types that the command line would give them."""
    return {
        name: _converted(named(name, declared()), value)
        for name, value in given.items()
        if value is not None
    }


def _converted(option: Option[Any], value: Any) -> Any:
    if option.many:
        several = value if isinstance(value, list | tuple) else [value]
        return tuple(_one(option, each) for each in several)
    return _one(option, value)


def _one(option: Option[Any], value: Any) -> Any:
    if option.kind is FILE:
        return source_of(value, option.name)
    if option.kind is int and not option.choices:
        return arrays.integer(value, option.name)
    return option.kind(value) if option.kind in (str, bool) else value
