"""The notebook, and the example scripts."""

import json
import re
import runpy
import tempfile
from pathlib import Path

import numpy as np
import pytest

import wfst_lm
from wfst_lm.acoustic.lattices import Spans, segment_lattice
from wfst_lm.fst.binding import from_pywrapfst
from wfst_lm.models.speech.gaussian.acoustics import restore_acoustics
from wfst_lm.models.speech.gaussian.regenerate import BRIEF_PAUSE_COST, is_brief_gap
from wfst_lm.search.fused import filled_chart
from wfst_lm.search.weights import Weights

pytest.importorskip("pynini")
EXAMPLES = Path(__file__).parents[1] / "examples"
LATTICES = EXAMPLES.parent / "lattices"


@pytest.fixture(scope="module")
def notebook(tmp_path_factory):
    """The notebook's variables. It runs in this process, where the kernels are loaded already."""
    cells = json.loads((EXAMPLES / "audio_to_transducers.ipynb").read_text("utf-8"))["cells"]
    names = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(EXAMPLES)
        patch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("notebook")))
        for cell in cells:
            if cell["cell_type"] == "code":
                exec(compile("".join(cell["source"]), cell["id"], "exec"), names)
    return names


def test_the_notebook_goes_from_audio_to_transducers(notebook):
    assert notebook["figures"]["nmi"] > 0.6
    assert notebook["path"].output
    assert "<table>" in notebook["model"]._repr_html_()
    assert (notebook["folder"] / "exported" / "A.fst").is_file()


def test_the_whole_cascade_weighs_what_the_default_engine_finds_unpruned(notebook):
    example, model = runpy.run_path(EXAMPLES / "whole_cascade.py"), notebook["model"]
    (observed,) = model.observation_fsts(notebook["corpus"][:1], arc_type="log64").values()
    frames, scale = 60, model.settings["acoustic_scale"]
    observed.delete_states(range(frames + 1, observed.num_states())).set_final(frames)
    densities = -from_pywrapfst(observed).cost.reshape(frames, -1).astype(np.float32) / scale
    acoustics = restore_acoustics(model._run.samples[0].source)
    spans = Spans.between(np.arange(frames + 1), frames)
    scores = acoustics.model.segment_scores(densities, *spans)
    scores[is_brief_gap(*spans, frames, 100), 0] -= BRIEF_PAUSE_COST
    lattice = segment_lattice(spans, scores, model.symbols, frame_rate=100)
    weights = Weights(scale, model.settings["insertion_bonus"] + acoustics.refund)
    _, total = filled_chart(model._run.language_model(), lattice, weights)
    composed = example["cascade"](model, observed)
    assert wfst_lm.total_cost(composed) == pytest.approx(-total, abs=0.01)


def test_the_cascades_best_path_is_what_decoding_finds(notebook):
    model, corpus = notebook["model"], notebook["corpus"][:3]
    acoustic, grammar = model.acoustic_fst(), model.grammar_fst()
    words, decoded = model.lexicon_fst() @ grammar, model.decode(corpus, combine="best")
    for name, observed in model.observation_fsts(corpus).items():
        found = wfst_lm.best_path(observed @ acoustic @ words).output
        assert list(found) == ["_".join(word.symbols) for word in decoded[name]]

    def written(fst):
        return {fst.output_symbols().find(x.olabel) for y in fst.states() for x in fst.arcs(y)}

    spelled = {token[5:-1] for token in written(grammar) if token.startswith("<sym:")}
    assert spelled == written(acoustic) - {"<eps>", "<sil>"}


def printed(name, capsys, *arguments):
    assert len((EXAMPLES / name).read_text().splitlines()) < 60
    runpy.run_path(EXAMPLES / name)["main"](*map(str, arguments))
    return capsys.readouterr().out


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("toy") / "rest"
    runpy.run_path(EXAMPLES / "toy_speech.py")["write_set"](folder, 30, np.random.default_rng(0))
    return folder


def test_a_users_acoustic_model_improves_as_it_is_refitted(toy, capsys):
    totals = re.findall(r"log probability (\S+)", printed("own_acoustic_model.py", capsys, toy))
    assert len(totals) == 5 and float(totals[-1]) > float(totals[0])


def test_words_are_learned_again_from_generated_speech(toy, capsys):
    assert float(printed("generate_speech.py", capsys, toy).split()[-1]) > 0.6


def test_confusions_are_learned_and_saved(tmp_path, capsys):
    test, saved = LATTICES / "test", tmp_path / "C.fst"
    assert printed("phone_confusions.py", capsys, test, test, saved).count("heard as") == 5
    assert wfst_lm.learn(test, transducer=saved, sweeps=1, chains=1).lexicon


def test_new_words_are_found(capsys):
    names = "train", "test", "small.arpa", "small.dict"
    first, *texts = printed("new_words.py", capsys, *(LATTICES / x for x in names)).splitlines()
    assert "B-R-" in first and len(texts) == 3 and " the " in " ".join(texts)
