import shutil
from pathlib import Path

import pytest

from wfst_lm.evaluate.experiment import read_experiment
from wfst_lm.options.learning import Settings
from wfst_lm.options.reading import InputOptions

LATTICES = Path(__file__).parents[2] / "lattices"


@pytest.fixture(scope="package")
def data(tmp_path_factory):
    """A few of the example lattices, with all of their references."""
    folder = tmp_path_factory.mktemp("data")
    for part, count in (("train", 7), ("test", 6)):
        (folder / part).mkdir()
        for path in [*sorted((LATTICES / part).glob("*.txt"))[:count], LATTICES / "phones.syms"]:
            shutil.copy(path, folder / part)
        shutil.copy(LATTICES / f"{part}.ref", folder)
    return folder


@pytest.fixture(scope="package")
def experiment(data):
    """The training set and the test set."""
    paths = ((data / part, data / f"{part}.ref") for part in ("train", "test"))
    return read_experiment(*paths, Settings(), InputOptions())[:2]
