"""One long recording with hiss, silence and an interviewer, whose voice is higher."""

from collections import Counter

import numpy as np
import pytest
import soundfile
import soxr

import wfst_lm
from tests.models.speech.letters.conftest import GAP
from tests.small_annotations import elan, save_elan
from tests.small_speech import RATE, sentences, speak
from wfst_lm.formats.files.table import read_table

TURNS = "AAAIAAAAIAAN" * 4
GIVEN = 36


@pytest.fixture(scope="module")
def interview(folder):
    """Each turn's beginning and end, its words, and who or what it is."""
    generator, parts, turns = np.random.default_rng(0), [], []
    said = iter(sentences(2 * len(TURNS), generator))
    for who in TURNS:
        words = [*next(said), *next(said)]
        samples = speak(words, generator, gap=GAP)[0]
        if who == "I":
            samples = soxr.resample(samples, RATE, RATE * 0.7)
        elif who == "N":
            samples = generator.normal(0, 0.05, 3 * RATE)
        begin = sum(map(len, parts)) / RATE
        parts += [samples, generator.normal(0, 1e-4, RATE // 2)]
        turns.append((begin, begin + len(samples) / RATE, " ".join(words), who))
    soundfile.write(folder / "interview.wav", np.concatenate(parts), RATE)
    rows = [(round(1000 * x), round(1000 * y), *rest) for x, y, *rest in turns[:GIVEN]]
    tiers = {
        "tx@Ana": [row[:3] for row in rows if row[3] == "A"],
        "tx@interviewer": [(*row[:2], "what is this?") for row in rows if row[3] == "I"][:3],
    }
    save_elan(elan(tiers), folder / "interview.eaf")
    return turns


@pytest.fixture(scope="module")
def model(folder, encoder, interview):
    given = {"annotations": folder / "interview.eaf", "output": folder / "interviewed"}
    return wfst_lm.learn(folder / "interview.wav", encoder=encoder, jobs=1, **given)


def drafted(segmentation, interview):
    """The turns that have words."""
    middles = np.array([np.mean(word.times) for word in segmentation["interview"]])
    return "".join(x[3] for x in interview if ((x[0] < middles) & (middles < x[1])).any())


def test_only_the_language_is_drafted_and_each_draft_has_its_speaker(folder, model, interview):
    assert drafted(model.segmentation, interview) == "A" * TURNS.count("A")
    rows = read_table(folder / "interviewed/transcript.tsv")
    drafts = [row for row in rows if row["text"] and row["given"] == "no"]
    assert [row["speaker"] for row in drafts] == ["Ana"] * TURNS[GIVEN:].count("A")
    kinds = [row["kind"] for row in read_table(folder / "interviewed/regions.tsv")]
    assert (kinds.count("foreign"), kinds.count("noise")) == (TURNS.count("I"), TURNS.count("N"))
    assert any("minutes are in another language" in note for note in model.notes)


def test_decoding_goes_by_the_runs_examples_unless_all_speech_is_wanted(folder, model, interview):
    found = wfst_lm.load(folder / "interviewed").decode(folder / "interview.wav")
    # Synthetic vowels are only just speech to the detector, which drops a few.
    turns = drafted(found, interview)
    assert set(turns) == {"A"} and len(turns) >= 0.9 * TURNS.count("A")
    assert all(0 < word.confidence < 1 for word in found["interview"])
    everything = model.decode(folder / "interview.wav", all_speech=True)
    assert Counter(drafted(everything, interview)) == {"A": len(turns), "I": TURNS.count("I")}
