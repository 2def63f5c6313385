"""`treempc solve TASK --help`: a task's definition, columns, options and example."""

import inspect

import click

from treempc import tasks
from treempc.cli.command import write_options
from treempc.cli.declared import Solving, typed_words


class Solve(Solving):
    def format_help(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        typed = self.make_parser(ctx).parse_args(typed_words(ctx))[0].get("task")
        names = [name.strip() for name in str(typed).split(",")]
        if not all(name in tasks.ON_TREES for name in names):
            return super().format_help(ctx, formatter)
        for name in names:
            self._define(name, ctx, formatter)
        formatter.write_text(f"'{ctx.command_path} --help' has the options that all tasks share.")

    def _define(self, name: str, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        task = tasks.definition(name)
        needed = "".join(f"{each.flag} {each.metavar or each.kind} " for each in task.needs)
        formatter.write_usage(f"{ctx.command_path} {name}", f"{needed}[OPTIONS] [FILE]")
        formatter.write_paragraph()
        with formatter.indentation():
            formatter.write_text(inspect.getdoc(task.function) or tasks.TASKS[name].summary)
        with formatter.section("Columns"):
            formatter.write_dl(list(task.columns.items()))
        with formatter.section("With --summary"):
            formatter.write_text(task.value)
        offered = {param.name: param for param in self.get_params(ctx)}
        params = (offered[option.name] for option in task.options if option.name in offered)
        write_options("Options of its own", params, ctx, formatter)
        with formatter.section("Example"):
            formatter.write_text("\b\n" + example(name))
        formatter.write_paragraph()


def example(name: str) -> str:
    default = f"treempc generate random 8 --values | treempc solve {name}"
    return tasks.definition(name).example or default
