"""Streams, temporary files and archives."""

import bz2
import gzip
import io
import lzma
import os
import pickle
import signal
import subprocess
import sys
import time

import pytest

import treempc
from treempc.errors import InputError
from treempc.io import archives, source
from treempc.io.source import Source

PACKERS = pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])


def unpacked(content):
    found = Source.of_bytes(content, "input").unpacked()
    return found.read(0, found.size)


def test_only_the_original_owns_its_temporary_file():
    spooled = Source.of_chunks([b"ab" * source.IN_MEMORY, b"end"], "input")
    path, pickled = spooled.path, pickle.dumps(spooled)
    assert len(pickled) < 500
    assert pickle.loads(pickled).read(spooled.size - 4, spooled.size) == b"bend"
    assert os.path.exists(path)
    del spooled
    assert not os.path.exists(path)


def test_ctrl_c_leaves_no_temporary_file(tmp_path):
    command, env = [sys.executable, "-m", "treempc", "solve", "depth"], {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, stdin=subprocess.PIPE, env=os.environ | env) as process:
        process.stdin.write(b"a b\n" * source.IN_MEMORY)
        while not any(tmp_path.glob("treempc-*")) and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
    assert process.returncode == 130
    assert not any(tmp_path.iterdir())


@PACKERS
def test_every_stream_is_read_and_every_cut_refused(pack):
    first, second = pack(b"a b\n" * 600_000), pack(b"c d\n")
    assert unpacked(first + second + bytes(4)) == b"a b\n" * 600_000 + b"c d\n"
    for size in range(1, len(second)):
        with pytest.raises(InputError, match=r"truncated|damaged"):
            unpacked(second + second[:size])


@PACKERS
def test_a_bomb_is_refused(pack, monkeypatch):
    monkeypatch.setattr(archives, "FREE_BYTES", 1 << 20)
    with pytest.raises(InputError, match="limit"):
        unpacked(pack(bytes(1 << 22)))


@PACKERS
def test_packed_trees_and_values(pack, tmp_path):
    (file := tmp_path / "tree.CSV.gz").write_bytes(pack(b"id,value\na,\na.b,\n"))
    tree = treempc.read(file, values=io.BytesIO(pack("a 2\na.b 3".encode("utf-16"))))
    assert tree.solve("subtree-sum").value == 5


def test_check_finds_archives_and_the_files_beside_them(cli, tmp_path):
    (tmp_path / "a.dtd").write_text("<!ELEMENT a EMPTY>")
    packed = gzip.compress(b'<!DOCTYPE a SYSTEM "a.dtd"><a/>')
    (tmp_path / "a.xml.gz").write_bytes(packed)
    assert "error" not in cli("check", "--valid", str(tmp_path)).stdout
    (tmp_path / "a.xml.gz").write_bytes(packed[:-3])
    command = [sys.executable, "-m", "treempc", "check", str(tmp_path)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, "truncated" in done.stdout) == (1, True)
