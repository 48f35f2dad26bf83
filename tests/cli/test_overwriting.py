"""No command loses a file that it did not write, or an earlier result."""

import shlex
import shutil
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import wfst_lm
from tests.small_text import results, write_text
from wfst_lm.cli.main import app
from wfst_lm.runs import folder as run_folder

ROOT = Path(__file__).parents[2]
SAVED = ROOT / "tests/saved_runs"
QUICK = "--sweeps 3 --chains 1"


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(write_text(tmp_path, lines=30)[0].parent)


def call(line, exit_code=0):
    result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result.output


def plant(*names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"my own {name}")


def contents(folder):
    return {path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_a_folder_that_was_never_a_run_loses_nothing():
    staying = ["d/samples/a.wav", "d/elan/a.eaf", "d/textgrids/a.TextGrid", "d/.a.partial"]
    plant(*staying, "d/.lock", "d/lexicon.tsv", "d/words.tsv/inner", "d/run.json", "d/report.html")
    before = contents("d")
    assert "set aside" in call(f"learn text0.txt -o d --overwrite {QUICK}")
    assert before <= contents("d")
    assert all(Path(name).exists() for name in staying)
    assert Path("d/set-aside-1/lexicon.tsv").read_text() == "my own d/lexicon.tsv"
    assert wfst_lm.load("d").lexicon


def test_corrected_files_are_set_aside_and_unchanged_ones_replaced():
    learn = f"learn {SAVED}/inputs/features -o d --max-units 4 --overwrite {QUICK}"
    call(learn)
    plant("d/textgrids/f0.TextGrid")
    call(f"{learn} --seed 1")
    aside = [path for path in Path("d/set-aside-1").rglob("*") if path.is_file()]
    assert [path.read_text() for path in aside] == ["my own d/textgrids/f0.TextGrid"]
    assert "set aside" not in call(f"learn text0.txt -o d --overwrite {QUICK}")
    assert not Path("d/textgrids").exists()


def test_the_commands_own_input_is_kept():
    call(f"learn text0.txt -o d {QUICK}")
    given = Path("d/lexicon.tsv").read_bytes()
    write_text(Path(), lines=20, seed=1)
    call(f"learn text1.txt -o d --known-words d/lexicon.tsv --overwrite {QUICK}")
    assert Path("d/set-aside-1/lexicon.tsv").read_bytes() == given


def test_a_run_with_no_ledger_is_set_aside_whole():
    shutil.copytree(SAVED / "format-1/audio-hsmm", "d")
    words = wfst_lm.load("d").segmentation
    call("report d")
    call(f"learn text0.txt -o d --overwrite {QUICK}")
    assert wfst_lm.load("d/set-aside-1").segmentation == words
    assert not Path("d/words.ctm").exists()
    assert Path("d/expected.json").exists()


def test_an_interrupted_run_leaves_the_earlier_one_and_its_hint_works(monkeypatch):
    call(f"learn text0.txt -o d {QUICK}")
    call(f"learn text0.txt -o calm --seed 1 {QUICK}")
    earlier, save = results(Path("d")), run_folder.save_checkpoint
    line = f"learn text0.txt -o d --overwrite --seed 1 {QUICK}"

    def interrupt(*arguments):
        save(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(run_folder, "save_checkpoint", interrupt)
        patch.setattr(sys, "argv", ["wfst-lm", *line.split()])
        hint = call(line, exit_code=130).partition("run: wfst-lm ")[2].splitlines()[0]
    assert results(Path("d")) == earlier
    call(hint)
    assert results(Path("d")) == results(Path("calm"))


@pytest.mark.parametrize(
    ("line", "name"),
    [
        (f"decode {SAVED}/format-1/text {SAVED}/inputs/text.txt -o d", "segmentation.txt"),
        (f"export {SAVED}/format-1/text -o d", "G.fst"),
        (f"lattice convert {SAVED}/inputs/lattices --to slf -o d", "u0.slf"),
        (f"lattice best {SAVED}/inputs/lattices -o d/best.txt", "best.txt"),
        (f"lattice draw {SAVED}/inputs/lattices -o d/u0.svg", "u0.svg"),
    ],
    ids=["decode", "export", "convert", "best", "draw"],
)
def test_every_command_keeps_a_changed_file(line, name):
    call(line)
    ours = Path("d", name).read_bytes()
    assert "set aside" not in call(f"{line} --overwrite")
    plant(f"d/{name}")
    assert "set aside" in call(f"{line} --overwrite")
    assert Path("d", name).read_bytes() == ours
    assert f"my own d/{name}".encode() in contents("d")
