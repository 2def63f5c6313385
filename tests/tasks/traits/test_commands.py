"""The traits from the command line: published answers, errors with a place, and the way back."""

import csv
import json
from pathlib import Path

import dendropy
import pytest

import treempc

SAMPLES = Path(__file__).parents[3] / "samples"
OUTBREAK = (SAMPLES / "outbreak.nwk", "--join", SAMPLES / "outbreak.csv")


def answers(cli, data, name, task, *options):
    call = ("solve", task, data / f"{name}.nwk", "--join", data / f"{name}.csv", *options)
    rows = csv.DictReader(cli(*call).stdout.splitlines(), delimiter="\t")
    return list(rows), json.loads(cli(*call, "--summary").stdout)["value"]


@pytest.mark.parametrize(
    ("frequencies", "log_likelihood", "rate", "probability"),
    [("equal", -121.873439, 4.9511, 0.81886), ("fit", -110.177688, 3.8414, 0.95233)],
)
def test_pastmls_albanian_runs(cli, data, frequencies, log_likelihood, rate, probability):
    options = ("--trait", "Country", "--frequencies", frequencies)
    (root, *_), value = answers(cli, data, "albania", "ancestral", *options)
    assert (round(value["log_likelihood"], 6), round(value["rate"], 4)) == (log_likelihood, rate)
    assert (root["state"], round(float(root["probability"]), 5)) == ("Africa", probability)


def test_albanian_parsimony(cli, data):
    rows, changes = answers(cli, data, "albania", "parsimony", "--trait", "Country")
    assert (changes, sum("|" in row["states"] for row in rows)) == (31, 13)


def test_the_size_of_anoles(cli, data):
    _, value = answers(cli, data, "anolis", "brownian", "--trait", "SVL")
    expected = {"log_likelihood": -4.700404, "rate": 0.136160, "root": 4.065918}
    assert value == pytest.approx(expected, abs=5e-7)


def test_the_states_go_back_on_the_tree(cli):
    table = cli("solve", "ancestral", *OUTBREAK, "--trait", "country", "--keep", "*").stdout
    nhx = cli("convert", "--to", "newick", "--keep", "state", input=table).stdout
    tree = dendropy.Tree.get(data=nhx, schema="newick", extract_comment_metadata=True)
    found = treempc.read(OUTBREAK[0], join=OUTBREAK[2]).solve("ancestral", trait="country")
    states = [node.annotations.get_value("state") for node in tree.preorder_node_iter()]
    assert states == found.columns["state"].tolist()
    assert tree.length() == pytest.approx(3.7)


def test_show_draws_the_states(cli):
    drawn = cli("show", *OUTBREAK, "--task", "parsimony", "--trait", "country").stdout
    assert "ab #3 = 0.3  state: Peru  states: Peru\n" in drawn


def test_a_trait_that_is_no_number_is_found_in_its_own_file(cli):
    run = cli("solve", "brownian", *OUTBREAK, "--trait", "country")
    assert run.exit_code == 1
    assert "outbreak.csv:2: the observation 'Peru' of node '4' ('a')" in run.stderr


@pytest.mark.parametrize("task", ["ancestral", "brownian"])
def test_lengths_that_are_negative_or_absent(cli, task):
    call = ("solve", task, "--trait", "label")
    run = cli(*call, input="((1:1,\n2:-1):1,3:1);")
    assert run.exit_code == 1
    assert ":2: the branch above node '4' ('2') has the negative length -1" in run.stderr
    raised = cli(*call, "--min-length", 1, input="((1:1,2:-1):0,3:0.5);")
    without = cli(*call, input="((1,2),3);")
    assert (raised.exit_code, raised.stdout) == (0, without.stdout)
    assert "no branch lengths, so each counts as 1" in without.stderr


@pytest.mark.parametrize(
    ("cells", "options", "root"),
    [
        (("1,5", "2,25"), (), 1.875),
        (("1,500", "3,500"), ("--decimal-comma",), 2.5),
        (("1,500", "3,500"), ("--thousands", ","), 2500),
        (("1.500", "3.500"), ("--thousands", "."), 2500),
    ],
)
def test_measurements_are_written_as_values_are(cli, tmp_path, cells, options, root):
    (table := tmp_path / "sizes.tsv").write_text("tip\tsize\na\t{}\nb\t{}\nc\t?\n".format(*cells))
    call = ("solve", "brownian", "--join", table, "--trait", "size", "--summary", *options)
    assert json.loads(cli(*call, input="(a:1,b:1,c:1);").stdout)["value"]["root"] == root


def test_a_stray_mark_is_found_in_its_own_file(cli):
    run = cli("solve", "brownian", *OUTBREAK, "--trait", "load", "--thousands", ".")
    assert run.exit_code == 1
    assert "outbreak.csv:2: " in run.stderr


@pytest.mark.parametrize("task", ["ancestral", "brownian"])
def test_the_trait_is_kept_apart_from_the_lengths(cli, task):
    def warnings(trait, *options):
        table = f"id,parent,{trait},length\nr,,,\na,r,1,2\nb,r,3,5\n"
        return cli("solve", task, "--trait", trait, "--rate", 1, *options, input=table).stderr

    assert "give --value length" in warnings("size")
    assert "'value' gives both the trait and the branch lengths" in warnings("value")
    assert warnings("value", "--value", "length") == ""
    assert "both" not in warnings("value", "--no-values")
