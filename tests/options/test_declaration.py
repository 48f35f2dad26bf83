import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from wfst_lm import InputError
from wfst_lm.options.learning import Settings


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"sweeps": 2.5}, "--sweeps must be a whole number, not 2.5"),
        ({"beam": "wide"}, "--beam must be a number"),
        ({"order": 4}, "--order must be from 1 to 3"),
        ({"engine": "steam"}, "--engine must be one of fused, openfst"),
        ({"sweps": 3}, "did you mean sweeps"),
    ],
)
def test_a_value_is_checked_against_its_declaration(keywords, message):
    with pytest.raises(InputError, match=message):
        Settings.from_keywords(keywords)


def test_values_take_their_declared_types():
    settings = Settings(sweeps=np.int64(3), beam=4, known_words="words.txt")
    assert (type(settings.sweeps), type(settings.beam)) == (int, float)
    assert settings.known_words == Path("words.txt")


def test_the_command_line_starts_without_numpy():
    check = "import sys, wfst_lm.cli.main; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
