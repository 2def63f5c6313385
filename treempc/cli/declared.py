"""Commands that read a tree, and so take the options that formats and tasks declare.

To know all of those options is to import every format and task. A call therefore looks only until
it has found those that were typed; help, completion and a misspelt option see them all.
"""

from collections.abc import Iterator
from typing import Any

import click

from treempc import formats, tasks
from treempc.cli.command import PATH, Listed, Name, Sectioned
from treempc.cli.stdin import check_standard_input
from treempc.options import FILE, Option, is_given

_WORDS, _FOUND = "treempc.words", "treempc.declared"


class Reading(Sectioned):
    """Its callback takes the formats' options as keywords."""

    def declared(self, words: list[str]) -> Iterator[tuple[Option[Any], str]]:
        """Each option with its section, the likely ones first."""
        return ((option, option.section) for option in formats.declared_options())

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not ctx.resilient_parsing:
            ctx.meta[_WORDS] = list(args)
        return super().parse_args(ctx, args)

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        if _FOUND not in ctx.meta:
            ctx.meta[_FOUND] = self._search(typed_words(ctx))
        return [*super().get_params(ctx), *ctx.meta[_FOUND]]

    def invoke(self, ctx: click.Context) -> Any:
        given = ctx.params | ctx.params.get("own", {})
        files = [given.get(param.name) for param in ctx.meta[_FOUND] if param.type is PATH]
        tree = "-" if ctx.params["file"] is None else ctx.params["file"]
        check_standard_input(tree, ctx.params.get("clustering"), *files)
        return super().invoke(ctx)

    def _search(self, words: list[str]) -> list[Listed]:
        typed = {word.partition("=")[0] for word in words if word.startswith("--") or word == "-h"}
        typed -= {spelling for param in self.params for spelling in param.opts}
        found, declared = dict[str, Listed](), self.declared(words)
        while typed - found.keys() and (pair := next(declared, None)):
            option, section = pair
            if option.kind in (str, int, float, bool, FILE):
                found.setdefault(option.flag, _for_click(option, section))
        return list(found.values())


class Solving(Reading):
    """Its callback also takes `own`: the tasks' options that were given."""

    def declared(self, words: list[str]) -> Iterator[tuple[Option[Any], str]]:
        of_named = (
            option
            for name in ",".join(words).split(",")
            if name in tasks.ON_TREES
            for option in tasks.definition(name).options
        )
        yield from ((option, "Task options") for option in of_named)
        yield from super().declared(words)
        yield from ((option, "Task options") for option in tasks.declared_options())

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        rest = super().parse_args(ctx, args)
        names = (param.name for param in ctx.meta[_FOUND] if param.section == "Task options")
        own = {name: ctx.params.pop(name) for name in names}
        ctx.params["own"] = {name: value for name, value in own.items() if is_given(value)}
        return rest


def typed_words(ctx: click.Context) -> list[str]:
    return list(ctx.meta.get(_WORDS, ["--help"]))


def _for_click(option: Option[Any], section: str) -> Listed:
    kind: Any = PATH if option.kind is FILE else option.kind
    if option.choices and kind is str:
        kind = Name(option.name, option.choices)
    elif option.choices:
        kind = click.IntRange(min(option.choices), max(option.choices))
    how = {"is_flag": True} if kind is bool else {"type": kind, "multiple": option.many}
    notes = [f"[default: {option.default}]"] * is_given(option.default)
    metavar = FILE if option.kind is FILE else option.metavar
    help = "  ".join([option.help, *notes])
    return Listed([option.flag], section=section, help=help, metavar=metavar, **how)
