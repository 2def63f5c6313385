"""A task or a format with an option of its own is one module and one registry line."""

import io
import subprocess
import sys
from types import SimpleNamespace

import pytest

import treempc
from treempc import tasks
from treempc.formats import parens, registry
from treempc.options import Option
from treempc.tasks.result import Result
from treempc.tasks.task import task

TIMES = Option[int]("times", "The factor.", int, "K")
PLUS = Option[int]("plus", "What to add.", int, "N", default=100, choices=(0, 100))
SKIP = Option[int]("skip_bytes", "Leave out so many bytes.", int, "N", default=0)


@task({"scaled": "its id, times the factor"}, "the factor", needs=(TIMES,), takes=(PLUS,))
def scaled(tree, times, plus):
    """Multiply each id."""
    return Result({"scaled": tree.ids * times + plus}, times)


def read_late(source, backend, options):
    return parens.read(
        source.rewritten([source.read(options[SKIP], source.size)]), backend, options
    )


@pytest.fixture
def planted(monkeypatch):
    monkeypatch.setitem(sys.modules, "treempc.tasks.planted", SimpleNamespace(depth=scaled))
    monkeypatch.setitem(tasks.TASKS, "depth", tasks.Entry("planted", "scales"))
    module = SimpleNamespace(read=read_late, OPTIONS=(SKIP,))
    monkeypatch.setitem(sys.modules, "treempc.formats.planted", module)
    monkeypatch.setitem(registry.FORMATS, "parens", registry.Format("planted"))


def test_the_command_line_and_python_take_the_new_options(planted, cli):
    call = ("solve", "depth", "--from", "parens", "--skip-bytes", 2, "--times=5")
    assert cli(*call, input="xx(())").stdout == "node\tscaled\n1\t105\n2\t110\n"
    tree = treempc.read(io.StringIO("xx(())"), format="parens", skip_bytes=2)
    assert tree.solve("depth", times=5, plus=0)["scaled"].tolist() == [5, 10]
    with pytest.raises(treempc.UsageError, match="unknown plus '7'"):
        tree.solve("depth", times=5, plus=7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("solve depth", "depth needs --times"),
        ("solve maxis --times 2", "--times applies to depth, not maxis"),
        ("info --skip-bytes 0", "--skip-bytes applies to parens, but the input is read as edges"),
        ("solve depth --time 2", "did you mean '--times'?"),
    ],
)
def test_the_checks_know_the_new_options(planted, cli, call, message):
    result = cli(*call.split(), input="a b")
    assert result.exit_code == 2 and message in result.stderr


def test_the_help_knows_the_new_options(planted, cli):
    general, own = cli("solve", "--help").stdout, cli("solve", "depth", "-h").stdout
    order = ["Input:", "--skip-bytes N", "Values:", "--times K", "Output:", "Machines:"]
    assert sorted(order, key=general.index) == order
    assert all(part in own for part in ("Multiply each id.", "times the factor", "The factor."))
    assert "--skip-bytes" not in own


def test_the_help_defines_each_of_several_tasks(cli):
    calls = ("parsimony,brownian", "parsimony", "brownian")
    both, *each = (cli("solve", call, "--help").stdout.splitlines()[:-1] for call in calls)
    assert both == each[0] + each[1]


def test_a_call_imports_no_other_task_or_format():
    code = (
        "import sys; from treempc.cli import main;"
        "main('solve count-matchings --mod 5 --parent-first'.split(), standalone_mode=False);"
        "sys.exit(any(m in sys.modules for m in ('treempc.xml', 'treempc.tasks.lcl')))"
    )
    assert subprocess.run([sys.executable, "-c", code], input=b"a b").returncode == 0
