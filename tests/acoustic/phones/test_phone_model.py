import json
from pathlib import Path

import numpy as np
import pytest

from wfst_lm.acoustic.frontends.features import extract_features
from wfst_lm.acoustic.phones import recognition
from wfst_lm.acoustic.phones.model import PhoneHmms
from wfst_lm.errors import InputError
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.record import PAUSE
from wfst_lm.options.features import FeatureOptions
from wfst_lm.options.phones import RecognitionOptions

VERSION_1 = Path(__file__).with_name("version-1.npz")
"""Trained on `sounds`. Every later release must open it, so never write it again."""
LEVELS = {"sil": 0.0, "a": 4.0, "b": -4.0}
SENTENCE = ["sil", "a", "b", "a", "sil", "b"]


def sounds(names, generator):
    return generator.normal(np.repeat([LEVELS[name] for name in names], 8), 0.5)[:, None]


def frames_for(model, names):
    matrix = sounds(names, np.random.default_rng(1))
    corpus = SpeechCorpus(ids=("u",), kind="features", recordings=(matrix,), speakers=("",))
    return extract_features(corpus, FeatureOptions(), transform=model.transform).frames[0]


def test_a_model_of_the_first_format_version_still_recognises():
    model = PhoneHmms.load(VERSION_1)
    found = recognition.recognize(model, frames_for(model, SENTENCE), RecognitionOptions())
    assert [interval.label for interval in found.phones] == SENTENCE
    assert np.exp(model.log_bigram).sum(axis=1) == pytest.approx(1)


def test_a_lattice_made_in_pieces_holds_acoustic_scores_alone(monkeypatch):
    monkeypatch.setattr(recognition, "_PIECE", 4)
    model = PhoneHmms.load(VERSION_1)
    frames = frames_for(model, SENTENCE * 3)
    lattice = recognition.recognize(model, frames, RecognitionOptions(beam=30)).lattice
    source, target, label, cost = lattice.arcs
    begins, ends = (np.rint(100 * lattice.times[nodes]).astype(int) for nodes in (source, target))
    scores = model.inventory.segment_scores(model.inventory.log_densities(frames), begins, ends)
    slots = np.where(label == PAUSE, 0, label + 1)
    assert len(cost) > 3 * len(SENTENCE)
    assert (begins.min(), ends.max()) == (0, len(frames))
    assert -cost == pytest.approx(scores[range(len(slots)), slots], abs=1e-3)


def rewritten(path, **changes):
    np.savez(path / "model.npz", **{**np.load(VERSION_1), **changes})
    return path / "model.npz"


def test_a_later_format_version_is_refused(tmp_path):
    header = json.dumps({"format": "wfst-lm phone model", "version": 2}).encode()
    with pytest.raises(InputError, match=r"format version 2.*upgrade"):
        PhoneHmms.load(rewritten(tmp_path, header=np.frombuffer(header, np.uint8)))


@pytest.mark.parametrize(
    "changes",
    [
        {"pair_counts": np.ones((2, 2))},
        {"phone.1.transitions": np.ones((9, 9))},
        {"phone.1.final": np.array([np.nan])},
        {"header": np.array([{}], object)},
    ],
)
def test_parts_that_do_not_fit_are_refused(changes, tmp_path):
    with pytest.raises(InputError, match="damaged"):
        PhoneHmms.load(rewritten(tmp_path, **changes))


def test_a_damaged_file_is_refused_or_loads_unchanged(tmp_path):
    content, generator = VERSION_1.read_bytes(), np.random.default_rng(0)
    for place in generator.integers(len(content), size=60):
        (tmp_path / "cut").write_bytes(content[:place])
        with pytest.raises(InputError, match="cut"):
            PhoneHmms.load(tmp_path / "cut")
        (tmp_path / "changed").write_bytes(content[:place] + b"\xff" + content[place + 1 :])
        try:
            model = PhoneHmms.load(tmp_path / "changed")
        except InputError:
            continue
        assert list(model.inventory.hmms) == [0, 1, 2]
