"""The one place where errors, warnings and signals become messages and an exit status."""

import os
import re
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import NoReturn

import click

from treempc.cli.progress import BAR
from treempc.cli.signals import unwinding_on_signals
from treempc.errors import InputWarning, TreempcError, UsageError, did_you_mean, quoted


@contextmanager
def reported() -> Iterator[None]:
    """Print the warnings raised inside, and end any failure with one message and its status."""
    say_once = cache(say)  # several tasks or values can raise the same doubt
    try:
        with warnings.catch_warnings(), unwinding_on_signals():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = lambda message, *_, **__: say_once(f"warning: {message}")
            yield
    except (click.exceptions.Exit, click.exceptions.NoArgsIsHelpError):
        raise
    except BrokenPipeError:
        sys.exit(0)
    except (KeyboardInterrupt, click.Abort):
        sys.exit(128 + signal.SIGINT)
    except click.ClickException as error:
        context = getattr(error, "ctx", None)
        hint = f"see '{context.command_path} --help'" if context else None
        _fail(error.exit_code, _wording(error), hint)
    except TreempcError as error:
        _fail(2 if isinstance(error, UsageError) else 1, str(error))
    except MemoryError:
        _fail(1, "out of memory: the input is too large for this machine")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _fail(2, f"{place}{error.strerror or error}")
    except Exception as error:
        if os.environ.get("TREEMPC_TRACEBACK"):
            raise
        hint = "this is a bug; TREEMPC_TRACEBACK=1 shows where it happened"
        _fail(1, f"internal error: {type(error).__name__}: {error}", hint)
    finally:
        _drop_unwritable_output()


def say(message: str) -> None:
    """One line on standard error. If nobody is listening, the run goes on."""
    if sys.stderr is not None:
        with suppress(OSError), BAR.aside():
            click.echo(f"treempc: {printable(message)}", err=True)


def printable(text: str) -> str:
    """`text` with line breaks, terminal escapes and other invisible characters spelled out."""
    text = re.sub(r"##(?=\w*\[)", r"#\\x23", text)  # a CI runner obeys `##[...]` in its log
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _wording(error: click.ClickException) -> str:
    if isinstance(error, click.NoSuchOption):
        near = did_you_mean(error.option_name, error.possibilities or ())
        return f"unknown option {quoted(error.option_name)}" + f"; {near}" * bool(near)
    return " ".join(error.format_message().split("\n\t"))


def _fail(status: int, message: str, hint: str | None = None) -> NoReturn:
    say(f"error: {message}")
    if hint:
        say(hint)
    sys.exit(status)


def _drop_unwritable_output() -> None:
    """Python flushes both streams as it exits, and would complain and change the exit status."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
