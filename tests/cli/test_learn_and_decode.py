import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import wfst_lm
from wfst_lm.cli.main import app
from wfst_lm.formats.files.table import read_table
from wfst_lm.lattice.search import total_cost

LATTICES = Path(__file__).parents[2] / "lattices"


def call(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("learned") / "run"
    printed = call("learn", LATTICES / "train", "-o", folder, "--sweeps", 12, "--chains", 2)
    assert "DH AH" in printed
    return folder


def phone_errors(printed):
    line = re.search("^Phone error: .*", printed, re.MULTILINE)[0]
    return [float(figure) for figure in re.findall(r"([\d.]+)%", line)]


def test_a_run_has_its_result_files(run):
    counts = [int(row["count"]) for row in read_table(run / "lexicon.tsv")]
    assert counts == sorted(counts, reverse=True)
    assert sum(counts) == len(read_table(run / "words.tsv"))
    assert len(read_table(run / "trace.tsv")) == 24
    assert len(wfst_lm.read_transcripts(run / "segmentation.txt")) == 250
    assert (run / "report.html").stat().st_size > 0


@pytest.mark.parametrize("combine", ["mbr", "rover", "best"])
def test_decoding_lowers_the_phone_error(run, tmp_path, combine):
    options = "--ref", LATTICES / "test.ref", "--combine", combine
    before, after = phone_errors(call("decode", run, LATTICES / "test", "-o", tmp_path, *options))
    assert after < before - 3


def test_nbest_lists_and_rescored_lattices(run, tmp_path):
    options = "--nbest", 3, "--lattices", "slf", "--combine", "best", "--beam", "inf"
    call("decode", run, LATTICES / "test", "-o", tmp_path, *options)
    rows = read_table(tmp_path / "nbest.tsv")
    firsts = [f"{row['id']}\t{row['words']}" for row in rows if row["rank"] == "1"]
    assert firsts == (tmp_path / "segmentation.txt").read_text().splitlines()
    assert len(rows) == 3 * len(firsts)
    rescored = wfst_lm.read(tmp_path / "rescored")
    assert np.allclose([total_cost(lattice) for lattice in rescored], 0, atol=1e-3)


def test_a_development_set_repairs_bad_weights(run, tmp_path):
    test, reference = LATTICES / "test", LATTICES / "test.ref"
    options = "--ref", reference, "--insertion-bonus", 3, "--combine", "rover"
    plain = call("decode", run, test, "-o", tmp_path / "a", *options)
    tuned = call(
        "decode", run, test, "-o", tmp_path / "b", *options, "--dev", test, "--dev-ref", reference
    )
    assert phone_errors(tuned)[1] < phone_errors(plain)[1]


def test_decoding_never_replaces_a_model(run):
    with pytest.raises(wfst_lm.InputError, match="holds a learned model"):
        call("decode", run, LATTICES / "test", "-o", run, "--overwrite")


def test_bad_input_ends_with_one_line_and_leaves_no_run(tmp_path):
    (tmp_path / "loop.txt").write_text("0 1 a a\n1 0 b b\n1\n")
    command = [sys.executable, "-m", "wfst_lm", "learn", "loop.txt", "-o", "run"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert result.returncode == 1
    assert re.fullmatch(r"wfst-lm: error: .*loop\.txt.*cycle.*\n", result.stderr)
    assert not (tmp_path / "run").exists()


def test_help_imports_nothing_heavy():
    script = "import sys, wfst_lm.cli.main; print({'numpy', 'numba', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
