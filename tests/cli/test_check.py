"""`treempc check`, as scripts see it."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

MISMATCH = "the end tag of 'a' does not match 'b', which opened at line 2, column 1"
ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("good.xml").write_text("<a><b/></a>")
    Path("bad.xml").write_text("<a>\n<b></a>")


def test_good_files_are_passed_in_silence(cli):
    result = cli("check", ROOT / "samples" / "shop.xml")
    assert (result.exit_code, result.output) == (0, "")


@pytest.mark.parametrize("command", [["check"], ["check", "-"], ["solve", "xml-validate"]])
def test_standard_input(cli, command):
    result = cli(*command, input="<a>\n<b></a>")
    assert (result.exit_code, result.stdout) == (1, f"<stdin>:2:4: error: {MISMATCH}\n")


def test_one_file_does_not_stop_the_rest(cli):
    result = cli("check", "absent.xml", *["good.xml", "bad.xml"] * 20, "--jobs", 2)
    assert (result.exit_code, result.stdout) == (2, f"bad.xml:2:4: error: {MISMATCH}\n" * 20)
    assert "cannot open absent.xml" in result.stderr
    assert "41 files: 20 well-formed, 20 with errors, 1 not read" in result.stderr


def test_json(cli):
    assert json.loads(cli("check", "--format", "json", "good.xml").stdout) == []
    found = {"file": "bad.xml", "line": 2, "column": 4, "severity": "error", "message": MISMATCH}
    found["document"] = "bad.xml"
    assert json.loads(cli("check", "--format", "json", "bad.xml", "bad.xml").stdout) == [found] * 2


def test_github_annotations_are_escaped(cli):
    Path("a,b%.xml").write_text("<a %/>")
    line = "::error file=a%2Cb%25.xml,line=1,col=4::a,b%25.xml:1:4: "
    line += "expected an attribute's name, found '%25'\n"
    assert cli("check", "--format", "github", "a,b%.xml").stdout == line


def test_a_warning_is_no_failure(cli):
    result = cli("check", input="<!DOCTYPE a SYSTEM 'a.dtd'><a>&nbsp;</a>")
    assert result.exit_code == 0
    assert result.stdout.startswith("<stdin>:1:31: warning: ")


def test_stats_count_the_rounds(cli, monkeypatch):
    monkeypatch.setattr("treempc.xml.scan.cutting.CHUNK", 500)
    arguments = "check", "--backend", "simulate", "--stats", "run.json"
    assert cli(*arguments, input="<a>" * 900 + "</a>" * 900).exit_code == 0
    stats = json.loads(Path("run.json").read_text())
    assert (stats["nodes"], stats["phases"]["cluster"]["rounds"]) == (900, 0)
    assert stats["phases"]["parse"]["rounds"] > 0
    assert stats["peak_words"] <= stats["machine_words"]


def test_checking_loads_neither_pyarrow_nor_the_formats():
    Path("deep.xml").write_text("<p:a xmlns:p='u'>" * 110_000 + "</p:a>" * 110_000)
    program = (
        "import sys; from treempc.cli import main;"
        f"main(['check', {str(Path('deep.xml').resolve())!r}], standalone_mode=False);"
        "sys.exit('pyarrow' in sys.modules or 'treempc.formats' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], cwd=ROOT).returncode == 0
