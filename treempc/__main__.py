"""Where the `treempc` command and `python -m treempc` begin."""

import atexit
import gc
import signal
import sys


class _NoPandas:
    """PyArrow imports pandas if it can, which takes longer than most runs and serves none."""

    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("the command line does without pandas", name=name)


def run() -> None:
    # Until there is something to clean up, Ctrl-C just ends the process, even inside an import.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.meta_path.insert(0, _NoPandas())
    atexit.register(gc.freeze)  # Python's last search for garbage is a tenth of a small run
    from treempc.cli import main

    main(prog_name="treempc")


if __name__ == "__main__":
    run()
