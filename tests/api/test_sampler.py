"""A chain in the user's own loop, and what scripts can ask of a model."""

from pathlib import Path

import numpy as np
import pytest

import wfst_lm

LATTICES = Path(__file__).parents[2] / "lattices"
WORDS = ["the", "dog", "cat", "sat", "ran", "away", "fast"]
LINES = ["".join(np.random.default_rng(x).choice(WORDS, 4)) for x in range(150)]


def symbols_of(segmentation):
    return {
        x: "".join(y for word in words for y in word.symbols) for x, words in segmentation.items()
    }


def test_it_is_the_chain_that_learn_runs():
    settings = {"sweeps": 4, "burn_in": 3, "seed": 2}
    sampler, learned = (
        wfst_lm.Sampler(LINES, **settings),
        wfst_lm.learn(LINES, chains=1, **settings),
    )
    with pytest.raises(wfst_lm.InputError, match="before the first sweep"):
        sampler.model()
    rows = [sampler.sweep() for _ in range(4)]
    assert sampler.trace == rows and sampler.log_probability == rows[-1].log_probability
    assert [x.log_probability for x in rows] == [x.log_probability for x in learned._run.trace]
    assert sampler.segmentation == learned.segmentation == (model := sampler.model()).segmentation
    assert sampler.sweep().sweep == 5 and model.segmentation == learned.segmentation
    assert model.settings == learned.settings and model.settings["acoustic_scale"] == 1


def test_parameters_stay_fixed_until_they_are_freed():
    sampler = wfst_lm.Sampler(LINES, order=2)
    sampler.fix("words", 2, discount=0.25)
    before = sampler.pitman_yor
    sampler.sweep()
    unchanged = {
        (key, name)
        for key, now in sampler.pitman_yor.items()
        for name in now._fields
        if getattr(now, name) == getattr(before[key], name)
    }
    assert unchanged == {(("words", 2), "discount")} and before["words", 2].discount == 0.25
    sampler.fix("words", 2)
    sampler.sweep()
    assert sampler.pitman_yor["words", 2].discount != 0.25
    for arguments in ({"order": 3}, {"order": 1, "discount": 1.0}, {"order": 1, "strength": 0}):
        with pytest.raises(wfst_lm.InputError):
            sampler.fix("words", **arguments)


@pytest.mark.parametrize("lines", [LINES, ["".join(LINES), *LINES[:3]]], ids=["short", "windows"])
def test_a_sweep_draws_from_the_lattices_that_it_is_given(lines, tmp_path):
    sampler = wfst_lm.Sampler(lines, segmented={"2": [lines[1]]})
    sampler.sweep()
    new = {str(at): line.replace("dog", "cats") for at, line in enumerate(lines, 1)}
    sampler.sweep(dict(reversed(new.items())))
    sampler.sweep()
    assert symbols_of(sampler.segmentation) == new | {"2": lines[1]}
    model = sampler.model()
    counted = model._run.language_model().grammar.forest.nodes[0]["total_customers"]
    assert counted == sum(model.lexicon.values())
    model.save(tmp_path / "run")
    assert wfst_lm.load(tmp_path / "run").lexicon == model.lexicon
    faults = {
        "none of z": new | {"1": "zzz"},
        "not start": new | {"x": "cat"},
        "lack": {"1": "cat"},
    }
    for cause, lattices in faults.items():
        with pytest.raises(wfst_lm.InputError, match=cause):
            sampler.sweep(lattices)


def test_segment_takes_any_line():
    model = wfst_lm.learn(LINES, known_words=WORDS, chains=1)
    for line in ("thecatranaway", "t h e c a t r a n a w a y"):
        assert model.segment(line) == ["the", "cat", "ran", "away"]
    assert model.segment("") == model.segment("  ") == []
    assert "".join(model.segment("ñ漢")) == "ñ漢" and model.segment("thedogqqq")[:2] == [
        "the",
        "dog",
    ]
    assert model.segment("thec atran")[:2] == ["the", "c"]
    best = model.decode(LINES[:20], combine="best", beam=float("inf")).values()
    assert list(map(model.segment, LINES[:20])) == [["".join(x.symbols) for x in y] for y in best]


def test_segment_keeps_the_spaces_between_phones():
    words = wfst_lm.read_transcripts(LATTICES / "train.ref")
    model = wfst_lm.learn(words, segmented=words, sweeps=1, chains=1)
    assert model.segment("DH AH B OW T") == ["DH AH", "B OW T"]


def test_the_joint_loop_recovers_the_words_of_generated_speech():
    means, covariances = (
        4 * np.random.default_rng(0).normal(size=(5, 6)),
        np.tile(np.eye(6), (5, 1, 1)),
    )
    durations = np.tile([0] * 7 + [0.2, 0.3, 0.3, 0.15, 0.04], (5, 1))
    units = wfst_lm.GaussianUnits((*"aeiou",), means, covariances, durations, np.full(5, 0.2))
    lexicon, generator = ["aio", "eua", "ioe", "uoi"], np.random.default_rng(1)
    frames, truth = units.generate([generator.choice(lexicon, 3).tolist() for _ in range(60)])
    lengths = [end - begin for x in truth.values() for y in x for begin, end in y.times]
    assert np.mean(lengths) == pytest.approx(0.0956, abs=0.002)

    settings = {"format": "features", "raw_features": True, "chains": 1}
    model = wfst_lm.learn(frames, **settings)
    assert wfst_lm.score_alignments(model.segmentation, truth)["ari"] > 0.8
    # The default scale allows for frames that overlap, and these are independent.
    model = wfst_lm.learn(frames, acoustic_scale=0.5, **settings)
    assert wfst_lm.score_alignments(model.segmentation, truth)["ari"] > 0.95
    learned = model.units
    assert np.linalg.norm(means[:, None] - learned.means, axis=2).min(axis=1).max() < 0.5
    tails = learned.durations[:, -1] * learned.decays / (1 - learned.decays)
    assert learned.durations.sum(axis=1) + tails == pytest.approx(1)
    assert model.features({"1": frames["1"]})["1"] == pytest.approx(frames["1"], abs=1e-5)
    again, _ = learned.generate(model.generate(50))
    assert len(again) > 25 and model.generate(5, seed=3) == model.generate(5, seed=3)
