"""Commands whose help lists the options in sections, and the pieces that options are made of."""

from collections.abc import Callable, Collection, Iterable
from typing import Any, TypeVar

import click

from treempc.errors import unknown

Callback = TypeVar("Callback", bound=Callable[..., Any])

SECTIONS = ("Options", "Input", "Values", "Task options", "Output", "Machines")


class Listed(click.Option):
    """An option that knows its section of the help."""

    def __init__(self, *names: Any, section: str, **more: Any) -> None:
        super().__init__(*names, **more)
        self.section = section


class Sectioned(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        params = [param for param in self.get_params(ctx) if isinstance(param, click.Option)]
        for section in SECTIONS:
            listed = (param for param in params if getattr(param, "section", "Options") == section)
            write_options(section, listed, ctx, formatter)


def write_options(
    title: str, params: Iterable[click.Parameter], ctx: click.Context, into: click.HelpFormatter
) -> None:
    if records := [record for param in params if (record := param.get_help_record(ctx))]:
        with into.section(title):
            into.write_dl(records)


class Name(click.Choice[str]):
    """One of a registry's names. A misspelt one gets a suggestion."""

    def __init__(self, kind: str, known: Collection[str]) -> None:
        super().__init__(list(known))
        self.kind = kind

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        if value not in self.choices:
            raise click.UsageError(unknown(self.kind, value, self.choices), ctx)
        return value

    def get_missing_message(self, param: click.Parameter, ctx: click.Context | None) -> str:
        return f"Choose from {', '.join(self.choices)}."


class Names(Name):
    """One name, or several with commas between."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return [Name.convert(self, name.strip(), param, ctx) for name in value.split(",")]


PATH = click.Path(readable=False)  # opening the file is the check; the type is for completion


def option(section: str, *names: str, **more: Any) -> Callable[[Callback], Callback]:
    return click.option(*names, cls=Listed, section=section, **more)


def file(section: str, *names: str, **more: Any) -> Callable[[Callback], Callback]:
    return option(section, *names, type=PATH, metavar="FILE", **more)


def together(*options: Callable[[Any], Any]) -> Callable[[Callback], Callback]:
    def add(callback: Callback) -> Callback:
        for each in reversed(options):
            callback = each(callback)
        return callback

    return add
