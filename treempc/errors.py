"""What can go wrong, in the words that users read."""

import sys
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from types import FrameType


class TreempcError(Exception):
    """The base of every error that treempc raises on purpose."""


class UsageError(TreempcError):
    """The call is wrong, or a file cannot be opened. The command line exits with status 2."""


# A wrong call in Python is also what Python itself would raise for it.


class UsageTypeError(UsageError, TypeError):
    pass


class UsageValueError(UsageError, ValueError):
    pass


class UsageAttributeError(UsageError, AttributeError):
    pass


class UsageKeyError(UsageError, KeyError):
    __str__ = UsageError.__str__  # a KeyError would put its message in quotes


@contextmanager
def wrong_call(demand: str) -> Iterator[None]:
    """Around the first use of an argument. `demand` says what it should have been."""
    try:
        yield
    except TreempcError:
        raise
    except TypeError as error:
        raise UsageTypeError(f"{demand}: {error}") from error
    except ValueError as error:
        raise UsageValueError(f"{demand}: {error}") from error
    except AttributeError as error:
        raise UsageAttributeError(f"{demand}: {error}") from error


class InputError(TreempcError):
    """The input is wrong, invalid or has no solution. The command line exits with status 1.

    `file`, `line` and `column` say where, as far as that is known.
    """

    def __init__(
        self,
        message: str,
        file: str | None = None,
        line: int | None = None,
        column: int | None = None,
    ) -> None:
        super().__init__(message, file, line, column)
        self.message, self.file, self.line, self.column = message, file, line, column

    def __str__(self) -> str:
        place = ":".join(str(p) for p in (self.file, self.line, self.column) if p is not None)
        return f"{place}: {self.message}" if place else self.message


class InputWarning(UserWarning):
    """The input was read, but perhaps not as its author meant it."""


def warn(doubt: str | InputError) -> None:
    """Give an `InputWarning` that points at the line which called treempc.

    An `InputError` serves as a message with its place.
    """
    frame: FrameType | None = sys._getframe()
    depth = outermost = 0
    while frame is not None:
        depth += 1
        if frame.f_globals.get("__name__", "").partition(".")[0] == "treempc":
            outermost = depth
        frame = frame.f_back
    warnings.warn(str(doubt), InputWarning, stacklevel=outermost + 1)


def quoted(text: object, limit: int = 60) -> str:
    """Users' text as it appears in a message: in quotes, on one line, and not too long."""
    shown = str(text)
    return repr(shown if len(shown) <= limit else shown[: limit - 1] + "…")


def unknown(kind: str, name: str, known: Collection[str]) -> str:
    """The message for a misspelt name: the nearest known ones, or else all of them."""
    if hint := did_you_mean(name, known):
        return f"unknown {kind} {quoted(name)}; {hint}"
    return f"unknown {kind} {quoted(name)}; choose from {', '.join(known)}"


def did_you_mean(name: str, known: Collection[str]) -> str:
    """A question that offers the known names nearest to `name`, in any case; "" if none is near."""
    from difflib import SequenceMatcher, get_close_matches

    wanted, spelt = name.casefold(), {other.casefold(): other for other in known}
    near = [wanted] if wanted in spelt else get_close_matches(wanted, spelt, n=2, cutoff=0.65)
    scores = {other: SequenceMatcher(None, other, wanted).ratio() for other in near}
    near = [other for other in near if scores[other] > scores[near[0]] - 0.05]  # no poor second
    near = near or [other for other in spelt if len(wanted) > 2 and wanted in other][:5]
    return f"did you mean {' or '.join(quoted(spelt[other]) for other in near)}?" if near else ""
