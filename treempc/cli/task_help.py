"""`treempc solve TASK --help`: one task's definition, columns, options and example."""

import inspect

import click

from treempc import tasks
from treempc.cli.command import write_options
from treempc.cli.declared import Solving, typed_words


class Solve(Solving):
    def format_help(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        name = self.make_parser(ctx).parse_args(typed_words(ctx))[0].get("task")
        if name not in tasks.ON_TREES:
            return super().format_help(ctx, formatter)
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
        own = {option.name for option in task.options}
        params = (param for param in self.get_params(ctx) if param.name in own)
        write_options("Options of its own", params, ctx, formatter)
        with formatter.section("Example"):
            formatter.write_text("\b\n" + example(name))
        formatter.write_paragraph()
        formatter.write_text(f"'{ctx.command_path} --help' has the options that all tasks share.")


def example(name: str) -> str:
    default = f"treempc generate random 8 --values | treempc solve {name}"
    return tasks.definition(name).example or default
