"""Results and the terminal: keeping clear of the progress bar, and what the terminal can show."""

import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress

from treempc.cli.progress import BAR
from treempc.io import output
from treempc.io.chunks import Chunk, fetched


def colour_is_welcome() -> bool:
    return not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


class Output(output.Output):
    def write(self, chunks: Iterable[Chunk]) -> None:
        super().write(chunks if self.target else self._clear_of_the_bar(fetched(chunks)))

    @property
    def encoding(self) -> str:
        """For text that is meant for the eye. Data is always UTF-8."""
        return sys.stdout.encoding if self.path == "-" else "utf-8"

    def _clear_of_the_bar(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        assert self._stream is not None
        on_screen, piped = self.is_terminal(), False
        with suppress(OSError):
            piped = stat.S_ISFIFO(os.fstat(self._stream.fileno()).st_mode)
        for chunk in filter(None, chunks):
            if piped:  # its reader may put this on the screen at any moment
                BAR.stop()
            elif on_screen:
                BAR.hold()
            yield chunk
            if on_screen and chunk[-1:] == b"\n":
                self._stream.flush()
                BAR.release()


class Outputs(output.Outputs):
    def open(self, path: str) -> Output:
        return self.add(Output(path))
