"""The commands in the README and the docs run, and print what is shown."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from treempc import tasks
from treempc.cli.task_help import example

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
SET_UP = re.compile(r"python3 -m venv .* pip install \S+ && ")


def blocks(language):
    fenced = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    found = ((name, fenced.findall(page.read_text("utf-8"))) for name, page in PAGES.items())
    return [pytest.param(block, id=name) for name, blocks in found for block in blocks]


@pytest.fixture
def shell(tmp_path):
    """Run a script beside a copy of the samples, with this checkout as `treempc`."""
    shutil.copytree(ROOT / "samples", tmp_path / "samples")
    define = f'treempc() {{ "{sys.executable}" -m treempc "$@"; }}\n'
    settings = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"}

    def run(script):
        command = ["bash", "-e", "-o", "pipefail", "-c", define + script]
        done = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, input=b"")
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout.decode()

    return run


@pytest.mark.parametrize("block", blocks("sh"))
def test_commands_run(shell, block):
    """Setting up, and running the tests, is what `.ci/run` does."""
    script = SET_UP.sub("", block)
    if script.startswith("python -m pytest"):
        assert f"{script.strip()} --slow\n" in (ROOT / ".ci" / "run").read_text()
    else:
        shell(script)


@pytest.mark.parametrize("block", blocks("console"))
def test_sessions_print_what_they_show(shell, block):
    for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
        command, _, shown = step.partition("\n")
        assert shell(command) == shown


@pytest.mark.parametrize("name", [n for n, page in PAGES.items() if b">>> " in page.read_bytes()])
def test_python_prints_what_is_shown(name):
    outcome = doctest.testfile(str(PAGES[name]), module_relative=False, encoding="utf-8")
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", PAGES)
def test_what_a_page_points_to_exists(name):
    page = PAGES[name]
    text = page.read_text("utf-8")
    for target in re.findall(r"\]\(([\w./-]+)[#)]", text):
        assert (page.parent / target).exists()
    for path in re.findall(r"\b((?:samples|benchmarks|tests)/[\w./-]+\.\w+)", text):
        assert (ROOT / path).exists()
    for path in re.findall(r"`(\w+/[\w/]+\.py)`", text):
        assert (ROOT / path).exists() or (ROOT / "treempc" / path).exists()


def test_the_readme_lists_every_page():
    readme = PAGES["README.md"].read_text("utf-8")
    assert all(f"(docs/{name})" in readme for name in PAGES if name != "README.md")


@pytest.mark.parametrize("name", tasks.ON_TREES)
def test_the_example_of_a_task_prints_the_columns_that_its_help_defines(shell, name):
    header = shell(example(name)).splitlines()[0].split("\t")
    assert set(tasks.definition(name).columns) <= set(header)
