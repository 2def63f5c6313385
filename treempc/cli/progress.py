"""The progress bar: one line on standard error, on a terminal, once a run has taken a second.

The number of steps depends on the tree's shape, so the bar sweeps to and fro and claims no
percentage. It has no colour and never hides the cursor: a killed run leaves the terminal sound.
"""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_DELAY, _FRAME = 1.0, 0.1  # seconds
_TRACK, _BLOCK = 20, 5  # cells
_DOING = {
    "parse": "reading",
    "root": "rooting",
    "cluster": "clustering",
    "solve": "solving",
    "write": "writing",
}


class Bar:
    """Drawn by a thread of its own, so that it moves during one long step too."""

    def __init__(self) -> None:
        self.doing = "starting"
        self._lock = threading.RLock()
        self._over = threading.Event()
        self._drawn = self._held = False

    @contextmanager
    def running(self) -> Iterator[None]:
        if sys.stderr is None or not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
            yield
            return
        self._over.clear()
        threading.Thread(target=self._animate, daemon=True).start()
        try:
            yield
        finally:
            self.stop()

    def enter(self, phase: str | None) -> None:
        """For `Backend.on_phase`."""
        self.doing = _DOING[phase] if phase else self.doing

    def report(self, doing: str) -> None:
        self.doing = doing

    def hold(self) -> None:
        """Clear the line, and keep off it until `release`."""
        with self._lock:
            self._held = True
            self._erase()

    def release(self) -> None:
        self._held = False

    @contextmanager
    def aside(self) -> Iterator[None]:
        """Clear the line for a message."""
        with self._lock:
            self._erase()
            yield

    def stop(self) -> None:
        with self._lock:
            self._over.set()
            self._erase()

    def _animate(self) -> None:
        start = time.monotonic()
        self._over.wait(_DELAY - _FRAME)
        while not self._over.wait(_FRAME):
            with self._lock, suppress(OSError):
                if not (self._held or self._over.is_set()) and _in_foreground():
                    # A line that wrapped could not be erased.
                    width = (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1
                    self._drawn = True
                    _put(f"\r{self._line(time.monotonic() - start)[:width]}\x1b[K")

    def _line(self, seconds: float) -> str:
        room = _TRACK - _BLOCK
        before = room - abs(int(seconds / _FRAME) % (2 * room) - room)
        track = (" " * before + "=" * _BLOCK).ljust(_TRACK)
        return f"[{track}] {int(seconds) // 60}:{int(seconds) % 60:02} {self.doing}"

    def _erase(self) -> None:
        if self._drawn:
            with suppress(OSError):
                _put("\r\x1b[K")
            self._drawn = False


def _put(text: str) -> None:
    os.write(sys.stderr.fileno(), text.encode())


def _in_foreground() -> bool:
    """A job in the background must not draw over the prompt."""
    try:
        return os.tcgetpgrp(sys.stderr.fileno()) == os.getpgrp()
    except (OSError, AttributeError):  # no job control here
        return True


BAR = Bar()
"""There is one standard error, so there is one bar."""
