"""What each command prints, and its exit status."""

import json

import pytest

import treempc
from treempc import tasks
from treempc.cli import COMMANDS
from treempc.tree.shapes import SHAPES

PAPER = "1 4\n2 3\n5 4\n4 3\n"


def test_solve_prints_rows_in_input_order_and_the_root_last(cli):
    result = cli("solve", "depth", input=PAPER)
    assert (result.exit_code, result.stderr) == (0, "")
    assert result.stdout == "node\tdepth\n1\t2\n2\t1\n5\t2\n4\t1\n3\t0\n"


def test_labels_and_other_result_formats(cli):
    result = cli("solve", "subtree-size", "--format", "csv", input="<a><b/></a>")
    assert result.stdout == "node,label,size\n1,a,2\n2,b,1\n"
    result = cli("solve", "maxis", "--format", "jsonl", input="7 8 5\n8 - 1\n")
    assert result.stdout == '{"node": "7", "selected": 1}\n{"node": "8", "selected": 0}\n'


def test_summary_is_exact(cli):
    result = cli("solve", "subtree-sum", "-", "--summary", input=f"a b {2**61}\nb - 1\n")
    assert json.loads(result.stdout) == {"task": "subtree-sum", "nodes": 2, "value": 2**61 + 1}


def test_missing_values_leave_empty_cells_and_one_warning(cli):
    result = cli("solve", "subtree-min", input="a c 4\nb c\n")
    assert result.stdout == "node\tmin\na\t4\nb\t\nc\t4\n"
    assert result.stderr.startswith("treempc: warning: ") and result.stderr.count("\n") == 1


def test_reading_options_reach_the_reader(cli, tmp_path):
    def sums(*options, input="a b\n"):
        return sorted(cli("solve", "path-sum", *options, input=input).stdout.splitlines()[1:])

    values = tmp_path / "values"
    values.write_text("a 10\nb 20\n")
    assert sums() == sums("--undirected", "--root", "b") == ["a\t2", "b\t1"]
    assert sums("--parent-first") == sums("--undirected") == sums("--root", "a") == ["a\t1", "b\t2"]
    assert sums("--values", values) == ["a\t30", "b\t20"]
    assert sums("--from", "parents", "--base", 0, input="0 0") == ["0\t1", "1\t2"]
    assert sums("--value", "@w", input='<a w="7"/>') == ["1\ta\t7"]


def test_convert_saves_old_and_new_ids(cli, tmp_path):
    result = cli("convert", "--to", "dfs", "--id-map", tmp_path / "ids", input=PAPER)
    assert result.stdout.split() == ["-", "1", "1", "3", "3"]
    assert (tmp_path / "ids").read_text() == "old\tnew\n1\t4\n2\t2\n5\t5\n4\t3\n3\t1\n"


@pytest.mark.parametrize("name", ["local", "simulate"])
@pytest.mark.parametrize("command", [("solve", "maxis"), ("convert", "--to", "bfs")])
def test_stats(cli, tmp_path, command, name):
    tree, file = cli("generate", "random", 400).stdout, tmp_path / "stats.json"
    assert cli(*command, "--backend", name, "--stats", file, input=tree).exit_code == 0
    stats = json.loads(file.read_text())
    assert [stats[key] for key in ("nodes", "delta", "backend", "capacity")] == [400, 0.5, name, 20]
    assert stats["layers"] > 1 and 1 < stats["largest_cluster"] <= 20
    assert list(stats["phases"]) == ["parse", "root", "cluster", "solve", "write"]
    assert all(stats["phases"][phase]["seconds"] > 0 for phase in ("parse", "cluster", "write"))
    if name == "simulate":
        assert stats["phases"]["cluster"]["rounds"] > 0
        assert 0 < stats["peak_words"] <= stats["machine_words"]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("nodes", [1, 30])
def test_generated_trees_read_back(cli, shape, nodes):
    tree = cli("generate", shape, nodes, "--shuffle").stdout
    rows = [row.split() for row in cli("solve", "subtree-size", input=tree).stdout.splitlines()[1:]]
    assert sorted(int(node) for node, _ in rows) == list(range(1, nodes + 1))
    assert max(int(size) for _, size in rows) == nodes


def test_generate_follows_its_options(cli):
    assert cli("generate", "binary", 5, "--to", "parens").stdout == "((()())())\n"
    first, again, other = (
        cli("generate", "random", 50, "--values", "--seed", seed).stdout for seed in (1, 1, 2)
    )
    assert first == again != other
    assert [len(row.split("\t")) for row in first.splitlines()] == [3] * 50


def test_tasks_version_and_help(cli):
    assert [line.split()[0] for line in cli("tasks").stdout.splitlines()] == list(tasks.TASKS)
    assert cli("--version").stdout == f"treempc {treempc.__version__}\n"
    for command in COMMANDS:
        assert f"\n  {command} " in cli("-h").stdout
        assert cli(command, "-h").stdout.startswith(f"Usage: treempc {command}")


@pytest.mark.parametrize(
    ("arguments", "status"), [(["-"], 1), (["--format", "json", "-"], 1), (["-x"], 2), (["-h"], 0)]
)
def test_xml_validate_is_check(cli, arguments, status):
    ours = cli("solve", "xml-validate", *arguments, input="<a></b>")
    check = cli("check", *arguments, input="<a></b>")
    assert ours.output and ours.exit_code == status
    assert (ours.exit_code, ours.output) == (check.exit_code, check.output)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("slove", "did you mean 'solve'?"),
        ("solve maxsi", "did you mean 'maxis'?"),
        ("solve zzz", "choose from "),
        ("solve", "maxis"),
        ("solve --summary xml-validate", "after the task"),
        ("solve depth --from edge", "did you mean 'edges'?"),
        ("solve depth --format json", "did you mean 'jsonl'?"),
        ("solve depth --delta 1", "--delta"),
        ("solve depth --delta nan", "delta"),
        ("solve depth --jobs 0", "--jobs"),
        ("solve depth --values -", "only one input"),
        ("solve depth no-such-file", "cannot open no-such-file"),
        ("solve depth .", "cannot open ."),
        ("convert", "--to"),
        ("convert --to XML", "did you mean 'xml'?"),
        ("generate path 0", "N"),
        ("generate layered 5 --height 5", "height 5"),
        ("--nonsense", "--nonsense"),
    ],
)
def test_wrong_calls_exit_2(cli, call, message):
    result = cli(*call.split(), input=PAPER)
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith("treempc: error: ") and message in result.stderr


@pytest.mark.parametrize("command", [("solve", "depth"), ("convert", "--to", "edges")])
@pytest.mark.parametrize("tree", ["", "a b\nb a\n", "(()"])
def test_wrong_input_exits_1_with_one_line(cli, command, tree):
    result = cli(*command, input=tree)
    assert (result.exit_code, result.stdout) == (1, "")
    assert result.stderr.startswith("treempc: error: <stdin>") and result.stderr.count("\n") == 1


def test_users_text_cannot_alter_a_message(cli):
    stderr = cli("solve", "depth", "é\x1b[2J\r\n\u202e").stderr
    assert "é\\x1b[2J\\r\\n\\u202e" in stderr and stderr[:-1].isprintable()


@pytest.mark.parametrize(
    ("error", "message"), [(MemoryError(), "out of memory"), (KeyError(7), "internal error")]
)
def test_unforeseen_failures_get_a_message(cli, monkeypatch, error, message):
    def fail(*_, **__):
        raise error

    monkeypatch.delenv("TREEMPC_TRACEBACK")
    monkeypatch.setattr(tasks, "solve", fail)
    result = cli("solve", "depth", input=PAPER)
    assert result.exit_code == 1 and message in result.stderr
