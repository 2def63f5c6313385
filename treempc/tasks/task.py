"""What a task declares beside its code. Its help, its checks and its arguments all come from it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from treempc.errors import UsageError, unknown
from treempc.formats.name_file import read_names
from treempc.io.source import Source
from treempc.options import FILE, Option
from treempc.problems.exact import TooLargeError
from treempc.tasks.result import Result
from treempc.tree import Tree

MOD = Option[int]("mod", "The modulus for count-matchings and evaluate, up to 2^62.", int, "K")
WHERE = Option[tuple[str, ...]](
    "where",
    "Mark the nodes that meet 'COL=TEXT', or the same with != ~ < <= > >=. Several must all hold.",
    metavar="COND",
    many=True,
)


@dataclass(frozen=True)
class Task:
    function: Callable[..., Result]
    """It takes a tree, and its options as keywords. Its docstring is what users read."""
    columns: Mapping[str, str]
    """What each column of the result says about a node."""
    value: str
    """What `--summary` gives."""
    needs: tuple[Option[Any], ...] = ()
    """The options that it must be given."""
    takes: tuple[Option[Any], ...] = ()
    """Those that it may be given. Otherwise it gets the default, or `False` for a flag."""
    prefers: str | None = None
    """The format that its input is likely to be in."""
    uses_values: bool = True
    alone: bool = False
    """Whether its rows are not the tree's nodes, so that no other task can share them."""
    example: str = ""
    """A shell command that needs no file. By default, the task on a random tree."""

    @property
    def options(self) -> tuple[Option[Any], ...]:
        return self.needs + self.takes

    def __call__(self, tree: Tree, **given: Any) -> Result:
        for option in self.options:
            if (value := given.get(option.name)) is None:
                given[option.name] = False if option.kind is bool else option.default
            elif option.choices and value not in option.choices:
                raise UsageError(unknown(option.name, str(value), list(map(str, option.choices))))
            elif option.kind is FILE:
                given[option.name] = _opened(option, value, tree)
        try:
            return self.function(tree, **given)
        except TooLargeError as error:
            raise tree.error(error.message) from None


def task(
    columns: Mapping[str, str], value: str, **more: Any
) -> Callable[[Callable[..., Result]], Task]:
    """Declare the function below a task. The arguments are the fields of `Task`."""
    return partial(Task, columns=columns, value=value, **more)


def _opened(option: Option[Any], file: Any, tree: Tree) -> Any:
    source = Source.open(file) if isinstance(file, str) else file
    if not option.names or not isinstance(source, Source):
        return source
    with tree.backend.phase("parse"):
        return read_names(source, tree.backend, option.names)
