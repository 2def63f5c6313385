"""Every option, name and argument of release 0.1.0 is still there. `interface.json` lists them."""

import inspect
import json
from pathlib import Path

import click
import pytest

import treempc
from treempc.cli import main

RELEASED = json.loads(Path(__file__).with_name("interface.json").read_text())


def options_of(name):
    """For each spelling of an option: whether it is a flag, may repeat, and what it may be."""
    root = click.Context(main, **main.context_settings)
    command = main.get_command(root, name) if name else main
    found = {}
    for param in command.get_params(click.Context(command, root) if name else root):
        facts = {
            "flag": getattr(param, "is_flag", False),
            "many": param.multiple or param.nargs == -1,
            "required": param.required,
            "choices": list(getattr(param.type, "choices", ())),
        }
        is_option = isinstance(param, click.Option)
        place = sum(not spelling.startswith("-") for spelling in found) + 1
        found |= dict.fromkeys(param.opts if is_option else [f"argument {place}"], facts)
    return found


def arguments_of(function):
    """Each as it is written in a call, or `None` for what is not called."""
    if not (inspect.isfunction(function) or inspect.isclass(function)):
        return None
    if inspect.isclass(function) and issubclass(function, Exception):
        function = function.__init__
    written = []
    for each in inspect.signature(function).parameters.values():
        default = "" if each.default is each.empty else f"={each.default!r}"
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            written.append("*" * (each.kind is each.KEYWORD_ONLY) + each.name + default)
    return written


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_command_keeps_its_options(command):
    now = options_of(command)
    for spelling, then in RELEASED["commands"][command].items():
        assert now[spelling]["flag"] == then.get("flag", False), spelling
        assert now[spelling]["many"] >= then.get("many", False), spelling
        assert now[spelling]["required"] <= then.get("required", False), spelling
        if now[spelling]["choices"]:
            assert set(now[spelling]["choices"]) >= set(then["choices"]), spelling
    new = now.keys() - RELEASED["commands"][command].keys()
    assert not [spelling for spelling in new if now[spelling]["required"]]


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_public_name_keeps_its_arguments(name):
    top, _, member = name.partition(".")
    assert top in treempc.__all__
    found = getattr(treempc, top)
    if member:
        assert member in {*dir(found), *getattr(found, "__annotations__", ())}
        found = getattr(found, member, None)
    if (then := RELEASED["names"][name]) is not None:
        now, by_position = arguments_of(found), [each for each in then if each[0] != "*"]
        assert now[: len(by_position)] == by_position
        assert {each.lstrip("*") for each in then} <= {each.lstrip("*") for each in now}
        assert all("=" in each for each in now if each not in then)


def test_errors_keep_their_bases():
    assert issubclass(treempc.InputError, treempc.TreempcError)
    assert issubclass(treempc.UsageError, treempc.TreempcError)
    assert issubclass(treempc.InputWarning, UserWarning)


def test_tasks_prints_a_line_for_each_into_a_pipe(cli):
    names = [line.split()[0] for line in cli("tasks").stdout.splitlines()]
    assert set(names) >= set(RELEASED["commands"]["solve"]["argument 1"]["choices"])
    assert all(cli("solve", name, "--help").exit_code == 0 for name in names)


def test_stats_keeps_its_keys(cli, tmp_path):
    cli("solve", "depth", "--backend", "simulate", "--stats", tmp_path / "s", input="a b")
    figures = json.loads((tmp_path / "s").read_text())
    assert set(figures) >= set(RELEASED["stats"])
    assert set(figures["phases"]) >= {"parse", "root", "cluster", "solve", "write"}
    assert set(figures["phases"]["solve"]) >= {"seconds", "rounds"}
