from pathlib import Path

from importlinter.cli import lint_imports

import wfst_lm


def test_imports_respect_the_layers():
    configuration = Path(__file__).parents[1] / "pyproject.toml"
    assert lint_imports(config_filename=str(configuration), no_cache=True) == 0


def test_every_public_name_exists():
    assert all(getattr(wfst_lm, name) for name in wfst_lm.__all__)
