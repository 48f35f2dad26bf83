import json

import pytest
from typer.testing import CliRunner

from wfst_lm.cli.main import app
from wfst_lm.metrics.drafts import score_drafts


def test_letters_ignore_spaces_and_plain_letters_ignore_marks():
    scores = score_drafts(
        {"a": ["ba", "tekoo"], "extra": ["x"]}, {"a": ["baté", "kóo"], "b": ["i"]}
    )
    assert scores == {"letter_error": 3 / 8, "plain_letter_error": 1 / 8, "word_error": 1}


def test_score_counts_the_new_words_of_a_draft(tmp_path):
    for name, line in {
        "draft": "a\tbana tela kowo",
        "rest": "a\tbana tela kuwo",
        "given": "b\tbana kiki",
    }.items():
        (tmp_path / name).write_text(line + "\n")
    arguments = [
        "score",
        tmp_path / "draft",
        tmp_path / "rest",
        "--given",
        tmp_path / "given",
        "--json",
    ]
    scores = json.loads(CliRunner().invoke(app, list(map(str, arguments))).stdout)
    assert (scores["new_words_right"], scores["new_word_f"]) == (1, 0.5)
    assert scores["letter_error"] == pytest.approx(1 / 12, abs=1e-4)
