"""Every public function has its parameters explained, and an example that runs."""

import doctest
import inspect
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

import wfst_lm
from tests.small_networks import save_hearing_whisper
from wfst_lm.acoustic.ctc import training

ROOT = Path(__file__).parents[2]
PUBLIC = {name: getattr(wfst_lm, name) for name in wfst_lm.__all__}
PUBLIC |= {
    f"{owner}.{name}": member
    for owner in ("GaussianUnits", "Model", "PhoneModel", "Sampler")
    for name, member in vars(PUBLIC[owner]).items()
    if not name.startswith("_") or (owner, name) == ("Sampler", "__init__")
}
FUNCTIONS = {name: member for name, member in PUBLIC.items() if inspect.isfunction(member)}


@pytest.fixture(scope="module")
def setting(tmp_path_factory):
    """The folder that the examples run in, and the names that they take for granted."""
    pynini = pytest.importorskip("pynini")
    folder, generator = tmp_path_factory.mktemp("examples"), np.random.default_rng(0)
    shutil.copytree(ROOT / "lattices", folder / "lattices")
    toy = folder / "toy"
    write_set = runpy.run_path(ROOT / "examples" / "toy_speech.py")["write_set"]
    for name, sentences in (("labelled", 6), ("rest", 4)):
        write_set(toy / name, sentences, generator)
    model = wfst_lm.learn(["thedogran", "thecatsat"], sweeps=2, chains=1)
    (folder / "C.txt").write_text("0 0 d t\n0 0 a a\n0\n")
    channelled = wfst_lm.learn(["dada"], transducer=folder / "C.txt", sweeps=1, chains=1)
    names = {
        "channelled": channelled,
        "heard": pynini.accep("d a", token_type=channelled.transducer_fst().input_symbols()),
        "sampler": wfst_lm.Sampler(["thedogran", "thecatsat"]),
        "wfst_lm": wfst_lm,
        "model": model,
        "spoken": wfst_lm.learn(toy / "rest", sweeps=1, chains=1),
        "phones": wfst_lm.train_phones(toy / "labelled", toy / "labelled.ctm", sweeps=2),
        "X": wfst_lm.lattice_to_fst(wfst_lm.read(["the"])[0], model.lexicon_fst().input_symbols()),
    }
    return folder, names


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_docstring(name, setting, monkeypatch):
    text, (folder, names) = inspect.getdoc(FUNCTIONS[name]), setting
    explained = text.partition("Parameters\n")[2].partition("Examples\n")[0]
    headings = (line.partition(" :")[0] for line in explained.splitlines())
    named = {"self"}.union(*(heading.split(", ") for heading in headings))
    assert inspect.signature(FUNCTIONS[name]).parameters.keys() <= named
    monkeypatch.chdir(folder)
    if "encoder=encoder" in text:
        monkeypatch.setenv("WFST_LM_CACHE", str(folder / "cache"))
        monkeypatch.setattr(training, "TUNING", training.TUNING._replace(step_limits=(5, 5)))
        names = names | {"encoder": save_hearing_whisper(folder / "whisper")}
    example = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
