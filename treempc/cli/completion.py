"""`treempc completion`: the script that teaches a shell our commands, tasks and formats."""

import click
from click.shell_completion import get_completion_class

from treempc.cli.command import Name
from treempc.cli.screen import Outputs

EXAMPLES = """\b
To install it, run the line for your shell, and start a new one:
  treempc completion bash >> ~/.bashrc
  treempc completion zsh >> ~/.zshrc
  treempc completion fish > ~/.config/fish/completions/treempc.fish
"""

_BEFORE = {"zsh": "(( $+functions[compdef] )) || { autoload -Uz compinit && compinit }\n"}


@click.command(epilog=EXAMPLES)
@click.argument("shell", type=Name("shell", ("bash", "zsh", "fish")), metavar="SHELL")
def completion(shell: str) -> None:
    """Print the script with which bash, zsh or fish completes tasks, formats, options and files."""
    writer = get_completion_class(shell)
    assert writer is not None
    program = click.get_current_context().find_root().command
    script = writer(program, {}, "treempc", "_TREEMPC_COMPLETE").source()
    with Outputs() as outputs:
        outputs.open("-").write([f"\n{_BEFORE.get(shell, '')}{script}\n".encode()])
