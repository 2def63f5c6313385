"""An option, declared once beside the code that heeds it, for the command line and for Python."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Generic, TypeVar

from treempc.errors import UsageTypeError, did_you_mean, quoted

T = TypeVar("T")

FILE = "FILE"
"""The kind of an option that names an input. Whoever heeds it is given a `Source`."""


@dataclass(frozen=True, eq=False)
class Option(Generic[T]):
    name: str
    """As Python spells it."""
    help: str
    kind: Any = str
    """`str`, `int`, `float`, `FILE`, or `bool` for a flag. Any other type is for Python alone."""
    metavar: str | None = None
    _: KW_ONLY
    default: Any = None
    choices: Collection[Any] = ()
    many: bool = False
    """Whether it may be repeated. Its value is then a tuple."""
    names: int = 0
    """For a task's file of nodes' names, how many a line holds. The task is given `Names`."""
    content: Callable[[Any], str | None] | None = None
    """For a file: what it would hold for a value from Python, or `None` if that is the file."""
    section: str = "Input"
    """Where `--help` lists a format's option."""

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")


def is_given(value: Any) -> bool:
    return value is not None and value is not False and not (isinstance(value, tuple) and not value)


def named(name: str, declared: Iterable[Option[Any]]) -> Option[Any]:
    """The first option of this name. The search stops there, so `declared` may import lazily."""
    seen = []
    for option in declared:
        if option.name == name:
            return option
        seen.append(option.name)
    hint = did_you_mean(name, seen)
    raise UsageTypeError(f"unknown option {quoted(name)}" + f"; {hint}" * bool(hint))
