"""`show` and `info`, against walks over the parent array."""

import json
import re
from collections import Counter
from pathlib import Path

import pytest

from treempc.mpc.local import Local
from treempc.tree.shapes import SHAPES, parent_array

PAPER = "1 4 7\n2 3 1\n5 4 2\n4 3 1\n3 - 5\n"
SAMPLES = Path(__file__).parents[2] / "samples"


def forest(shape, nodes):
    parent = parent_array(shape, nodes).tolist() + [-1] * 4
    return parent, "".join(f"{at} {'-' if up < 0 else up}\n" for at, up in enumerate(parent))


@pytest.mark.parametrize("shape", SHAPES)
def test_info_agrees_with_a_walk(cli, shape):
    parent, text = forest(shape, 200)
    depth, degree = {-1: -1}, Counter(up for up in parent if up >= 0)
    for node, up in enumerate(parent):
        depth[node] = depth[up] + 1
    assert json.loads(cli("info", "--format", "json", input=text).stdout) == {
        "format": "edges", "nodes": 204, "roots": 5, "leaves": 204 - len(degree), "labels": 0,
        "height": max(depth.values()), "max_children": max(degree.values()), "values": 0,
    }  # fmt: skip


def test_info_names_nodes_and_refuses_a_cycle(cli):
    assert re.search(r"height +2  down to '1'\n", cli("info", input=PAPER).stdout)
    assert re.search(r"values +1\n", cli("info", input="a b 3\nc b\n").stdout)
    for command in ("info", "show"):
        assert "cycle" in cli(command, input="a b\nb a\n").stderr


@pytest.mark.parametrize("backend_name", ["local", "simulate"])
def test_show_draws_values_and_results(cli, backend_name):
    drawn = cli("show", "--task", "subtree-sum", "--backend", backend_name, input=PAPER).stdout
    assert drawn.splitlines() == [
        "3 = 5  sum: 16",
        "├── 2 = 1  sum: 1",
        "└── 4 = 1  sum: 10",
        "    ├── 1 = 7  sum: 7",
        "    └── 5 = 2  sum: 2",
    ]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("depth", "children", "lines"), [(12, 10, 50), (2, 3, 9), (0, 1, 2)])
def test_every_node_is_drawn_in_its_place_or_counted(cli, shape, depth, children, lines):
    parent, text = forest(shape, 300)
    cut = ("--depth", depth, "--children", children, "--lines", lines)
    drawn = cli("show", *cut, input=text).stdout.splitlines()
    total, path, shown = 0, [-1], Counter()
    for line in drawn:
        guides, rest = re.fullmatch(r"([│├└─ ]*)(.*)", line).groups()
        numbers, level = list(map(int, re.findall(r"\d+", rest))), len(guides) // 4
        if rest.startswith("..."):
            assert numbers[0] == parent.count(path[level]) - shown[path[level]]
            total += numbers[-1]
        else:
            assert parent[numbers[0]] == path[level] and level <= depth
            shown[path[level]] += 1
            path[level + 1 :], total = numbers[:1], total + 1 + sum(numbers[1:])
    assert total == len(parent) and len(drawn) <= lines and max(shown.values()) <= children


def test_only_the_rows_shown_reach_the_driver(cli, monkeypatch):
    sizes, write = [], Local.write

    def watched(self, render, table):
        if self.current_phase == "write":
            sizes.append(len(table[0]))
        return write(self, render, table)

    monkeypatch.setattr(Local, "write", watched)
    assert "4,989 more children" in cli("show", input=forest("star", 5000)[1]).stdout
    assert sizes == [15]


def test_text_cannot_alter_the_drawing(cli):
    text = '"[red]a[/] :smile:" r\n"b\nc" r\n"\x1b[2J\u202e\x9b" r\n'
    assert cli("show", input=text).stdout.splitlines() == [
        "r",
        "├── [red]a[/] :smile:",
        "├── b\\nc",
        "└── \\x1b[2J\\u202e\\x9b",
    ]
    assert cli("show", input="<a><b/></a>").stdout == "a #1\n└── b #2\n"


def test_a_models_results_stand_beside_its_variables(cli):
    rows = cli("solve", "maxsat", SAMPLES / "party.wcnf").stdout.splitlines()[1:]
    drawn = cli("show", "--task", "maxsat", SAMPLES / "party.wcnf").stdout
    assert sorted(map("\t".join, re.findall(r"(\S+)  value: (\d)", drawn))) == rows


def test_a_tasks_options(cli):
    drawn = cli("show", "--task", "count-matchings", "--mod", 5, input=PAPER).stdout
    assert drawn.startswith("3 = 5  matchings: 2\n")
    assert "needs --mod" in cli("show", "--task", "count-matchings", input=PAPER).stderr
    assert "--mod needs --task" in cli("show", "--mod", 5, input=PAPER).stderr
