import errno
import io
import re
import sys
import tempfile

import pytest
from typer.main import get_command

import wfst_lm
from wfst_lm.cli.main import app, main
from wfst_lm.formats.lattices import openfst
from wfst_lm.lattice import spool
from wfst_lm.search import fused


def exit_of(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", ["wfst-lm", *map(str, arguments)])
    with pytest.raises(SystemExit) as ended:
        main()
    return ended.value.code


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.fixture
def lattice(tmp_path):
    (path := tmp_path / "u.txt").write_text("0 1 a\n1\n")
    return path


def test_version(monkeypatch, capsys):
    assert exit_of(monkeypatch, "--version") == 0
    assert capsys.readouterr().out == f"wfst-lm {wfst_lm.__version__}\n"


def test_running_out_of_memory_names_the_file(monkeypatch, lattice):
    monkeypatch.setattr(openfst, "build_lattice", raising(MemoryError()))
    message = exit_of(monkeypatch, "lattice", "info", lattice)
    assert message.startswith(f"wfst-lm: error: {lattice}: out of memory") and "\n" not in message


def test_running_out_of_memory_in_a_search_names_the_utterance(monkeypatch, tmp_path):
    (text := tmp_path / "text.txt").write_text("short\ta b\nlong\ta b a b a b\n")
    learn = "learn", text, "--batch-size", 2, "--sweeps", 1, "--chains", 1, "-o"
    assert exit_of(monkeypatch, *learn, tmp_path / "run") == 0
    monkeypatch.setattr(fused, "_with_chart", raising(MemoryError()))
    message = exit_of(monkeypatch, "decode", tmp_path / "run", text, "-o", tmp_path / "out")
    assert message.startswith("wfst-lm: error: utterance long: out of memory")
    message = exit_of(monkeypatch, *learn, tmp_path / "again")
    assert message.startswith("wfst-lm: error: utterance long: out of memory")


def test_running_out_of_disk_names_the_folder(monkeypatch, lattice):
    monkeypatch.setattr(spool, "MAX_HELD_BYTES", 0)
    monkeypatch.setattr(tempfile, "TemporaryFile", raising(OSError(errno.ENOSPC, "No space left")))
    message = exit_of(monkeypatch, "lattice", "info", lattice)
    assert message.startswith(f"wfst-lm: error: {tempfile.gettempdir()}: No space left")


def test_ipa_can_be_printed_to_a_file_on_windows(monkeypatch, tmp_path):
    (path := tmp_path / "u.txt").write_text("0 1 ʃ\n1\n", "utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(printed := io.BytesIO(), "cp1252"))
    assert exit_of(monkeypatch, "lattice", "info", path) == 0
    assert "ʃ" in printed.getvalue().decode()


def test_help_begins_with_the_few_common_flags_and_loses_none(monkeypatch, capsys):
    assert exit_of(monkeypatch, "learn", "--help") == 0
    printed = capsys.readouterr().out
    common = printed.partition("Common options:")[2].partition("Recordings:")[0]
    assert 5 < len(re.findall(r"^  -", common, re.MULTILINE)) <= 10
    assert "--known-words" in common
    for flag in (each.opts[-1] for each in get_command(app).commands["learn"].params[1:]):
        assert len(re.findall(rf"^  (-o, )?{flag}\s", printed, re.MULTILINE)) == 1
