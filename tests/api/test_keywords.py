import inspect
import pydoc
import runpy
from pathlib import Path

import pytest

import wfst_lm


def test_the_generated_keywords_are_current():
    tool = runpy.run_path(Path(__file__).parents[2] / "tools" / "generate_keywords.py")
    assert tool["TARGET"].read_text("utf-8") == tool["source"](), "run tools/generate_keywords.py"


def test_help_shows_each_keyword_with_its_type_and_meaning():
    text = pydoc.render_doc(wfst_lm.learn, renderer=pydoc.plaintext)
    assert "sweeps: int | None = None" in text
    assert "Sweeps of each chain" in text
    assert inspect.signature(wfst_lm.Model.decode).parameters["combine"].default == "mbr"


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"sweep": 2}, "did you mean sweeps"),
        ({"outptu": "run"}, "did you mean output"),
        ({"sweeps": 2.5}, "whole number"),
        ({"continue_from": 3}, "a Model or its folder"),
    ],
)
def test_a_bad_keyword_is_explained(keywords, message):
    with pytest.raises(wfst_lm.InputError, match=message):
        wfst_lm.learn(["abc"], **keywords)
