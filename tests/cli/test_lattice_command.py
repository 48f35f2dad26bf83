import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from wfst_lm.cli.main import app
from wfst_lm.errors import InputError

ARCHIVE = "u\n0 1 a 0,1,1_1\n0 1 b 0,4,1_1\n1 2 SIL 0,1,1\n2 3 | 0,1,1\n3\n\n"


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lat").write_text(ARCHIVE)


def run(command):
    return CliRunner().invoke(app, ["lattice", *command.split()], catch_exceptions=False)


def test_convert_says_what_it_did_and_best_reads_the_result():
    notes = run("convert lat --to openfst -o out --gzip").stderr
    assert "SIL as pauses" in notes and "no times" in notes
    run("best out -o best")
    assert Path("best").read_text() == "u\ta \\|\n"
    with pytest.raises(InputError, match="already exists"):
        run("best out -o best")
    assert run("best out -o best --overwrite").exit_code == 0


def test_prune_and_info():
    assert "Kept 3 of 4 arcs" in run("prune lat --beam 2 -o out").stdout
    figures = json.loads(run("info out --json").stdout)
    assert (figures["arcs"], figures["seconds"], figures["alphabet"]) == (3, 0.04, ["a", "|"])
    assert "a b |" in run("info lat").stdout


@pytest.mark.parametrize(("name", "start"), [("u.svg", "<svg"), ("u.dot", "digraph")])
def test_draw(name, start):
    run(f"draw lat --id u -o {name}")
    assert Path(name).read_text().startswith(start)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("convert lat --to htk -o out", "can be written as"),
        ("draw lat --id v -o u.svg", "no lattice has the id v"),
        ("draw lat -o u.jpg", "must end in"),
        ("info absent", "absent: no such file"),
        ("info lat --encoding runes", "not a known encoding"),
    ],
)
def test_mistakes_are_explained(command, cause):
    with pytest.raises(InputError, match=cause):
        run(command)
