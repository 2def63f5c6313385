import json
import os
import pty
import subprocess
import sys


def errors_at_a_terminal(*options):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "treempc", "solve", "depth", *map(str, options)]
    subprocess.run(command, input=b"a b\n", stdout=subprocess.DEVNULL, stderr=theirs, check=True)
    os.write(theirs, b"\0")
    shown = b""
    while not shown.endswith(b"\0"):
        shown += os.read(ours, 4096)
    os.close(theirs)
    os.close(ours)
    return " ".join(shown.decode().split())


def test_a_simulated_run_ends_with_what_was_counted(tmp_path):
    shown = errors_at_a_terminal("--backend", "simulate", "--stats", tmp_path / "stats.json")
    stats = json.loads((tmp_path / "stats.json").read_text())
    rounds = {name: phase["rounds"] for name, phase in stats["phases"].items()}
    assert f"solve {rounds['solve']} in all {sum(rounds.values())} " in shown
    assert f"fullest machine {stats['peak_words']} its limit {stats['machine_words']} " in shown


def test_no_table_for_another_backend_or_into_a_pipe(cli):
    assert "Rounds" not in errors_at_a_terminal()
    assert cli("solve", "depth", "--backend", "simulate", input="a b").stderr == ""
