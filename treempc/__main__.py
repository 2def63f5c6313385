"""Where the `treempc` command and `python -m treempc` begin."""

import signal
import sys


def run() -> None:
    # Until there is something to clean up, Ctrl-C just ends the process, even inside an import.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # PyArrow imports pandas if it can, which takes longer than most runs and serves none.
    sys.modules.setdefault("pandas", None)  # type: ignore[arg-type]
    from treempc.cli import main

    main(prog_name="treempc")


if __name__ == "__main__":
    run()
