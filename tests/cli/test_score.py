import json

import pytest
from typer.testing import CliRunner

from wfst_lm.cli.main import app
from wfst_lm.errors import InputError

CTM = "u 1 0.00 0.10 sil\nu 1 0.10 0.20 a\nu 1 0.30 0.20 b\n"


def score(tmp_path, hypothesis, reference, *flags):
    (tmp_path / "hyp").write_text(hypothesis)
    (tmp_path / "ref").write_text(reference)
    arguments = ["score", str(tmp_path / "hyp"), str(tmp_path / "ref"), *flags]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_transcripts_are_scored_and_extra_ids_named(tmp_path):
    result = score(tmp_path, "u\ta b | c | d\nspare\tx\n", "u\ta b | c d\n", "--json")
    figures = json.loads(result.stdout)
    assert (figures["per"], figures["token_f"], figures["boundary_f"]) == (0, 0.4, 0.6667)
    assert "'spare'" in result.stderr


def test_ctm_is_told_from_its_content(tmp_path):
    assert "ari                 1.0000" in score(tmp_path, CTM.replace(" a", " 5"), CTM).stdout


def test_numbered_symbols_are_not_taken_for_a_ctm(tmp_path):
    assert "per                 0.2500" in score(tmp_path, "u\t1 2 3 4\n", "u\t1 2 3 5\n").stdout


@pytest.mark.parametrize(
    ("hypothesis", "reference", "message"),
    [
        ("u\ta\n", "u\ta\nv\tb\n", "hyp: lacks utterances of .*ref: 'v'"),
        ("u\ta\n", CTM, "holds transcripts, but .* holds time alignments"),
        ("\n", CTM, "hyp: the file is empty"),
    ],
)
def test_files_that_do_not_match_are_refused(tmp_path, hypothesis, reference, message):
    with pytest.raises(InputError, match=message):
        score(tmp_path, hypothesis, reference)
