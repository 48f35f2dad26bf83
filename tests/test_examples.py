"""The notebook, and the example that composes the whole cascade."""

import json
import runpy
import tempfile
from pathlib import Path

import numpy as np
import pytest

import wfst_lm
from wfst_lm.acoustic.lattices import Spans, segment_lattice
from wfst_lm.fst.binding import from_pywrapfst
from wfst_lm.models.speech.gaussian.acoustics import restore_acoustics
from wfst_lm.search.fused import filled_chart
from wfst_lm.search.weights import Weights

pytest.importorskip("pynini")
EXAMPLES = Path(__file__).parents[1] / "examples"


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
    frames = 60
    observed.delete_states(range(frames + 1, observed.num_states())).set_final(frames)
    densities = -from_pywrapfst(observed).cost.reshape(frames, -1).astype(np.float32)
    units = restore_acoustics(model._run.samples[0].source).model
    spans = Spans.between(np.arange(frames + 1), frames)
    scores = units.segment_scores(densities, *spans)
    lattice = segment_lattice(spans, scores, model.symbols, frame_rate=100)
    _, total = filled_chart(model._run.language_model(), lattice, Weights())
    composed = example["cascade"](model, observed)
    assert wfst_lm.total_cost(composed) == pytest.approx(-total, abs=0.01)
