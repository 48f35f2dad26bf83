import numpy as np
import pytest

from wfst_lm.acoustic.hdphmm.estimate import fit
from wfst_lm.acoustic.hdphmm.hmm import Sequences
from wfst_lm.acoustic.hdphmm.inventory import Inventory
from wfst_lm.acoustic.hdphmm.sampler import Sampler, gaussian_prior
from wfst_lm.acoustic.hdphmm.unit_model import DhdpHmmUnits
from wfst_lm.acoustic.units import Segments
from wfst_lm.options.hmm import HmmOptions

# Units 1 and 3 have the same frames in opposite orders, which one Gaussian cannot tell apart.
SHAPES = {0: [0.0] * 8, 1: [3.0] * 4 + [-3.0] * 4, 3: [-3.0] * 4 + [3.0] * 4}
LABELLING = Segments(np.arange(8, 41, 8), np.array([0, 1, 0, 3, 0]))


def utterances(count, generator):
    means = np.concatenate([SHAPES[unit] for unit in LABELLING.units])
    return [means[:, None] + generator.normal(0, 0.4, (len(means), 2)) for _ in range(count)]


def recognized(model, frames):
    found = model.recognize(model.log_densities(frames), np.full(model.size, -20.0))
    return found.ends.tolist(), found.units.tolist()


@pytest.fixture
def learned():
    generator = np.random.default_rng(0)
    frames = utterances(20, generator)
    model = DhdpHmmUnits(4, np.concatenate(frames))
    for _ in range(3):
        model.resample(frames, [LABELLING] * len(frames), generator)
    return model, frames


def test_units_learn_the_order_of_their_frames(learned):
    model, _ = learned
    frames = utterances(1, np.random.default_rng(1))[0]
    assert recognized(model, frames) == (LABELLING.ends.tolist(), LABELLING.units.tolist())


def test_slots_fall_out_of_use_and_come_into_it(learned):
    model, frames = learned
    renamed = Segments(LABELLING.ends, np.array([0, 2, 0, 3, 0]))
    model.resample(frames, [renamed] * len(frames), np.random.default_rng(1))
    assert list(model.hmms) == [0, 2, 3]
    assert recognized(model, frames[0])[1] == renamed.units.tolist()


def test_a_restored_model_continues_exactly(learned):
    model, frames = learned
    restored = DhdpHmmUnits(4, np.concatenate(frames))
    restored.restore(model.state())
    for one in (model, restored):
        one.resample(frames, [LABELLING] * len(frames), np.random.default_rng(1))
    np.testing.assert_equal(restored.state(), model.state())


@pytest.mark.parametrize("topology", ["lr", "ergodic"])
def test_units_start_from_trained_phones_and_go_on_learning(topology):
    generator = np.random.default_rng(0)
    frames = utterances(30, generator)
    options = HmmOptions(topology=topology, max_states=4, max_gaussians=4)
    sampler = Sampler(options, gaussian_prior(np.concatenate(frames)))
    hmms = {
        unit: fit(sampler, Sequences.of([one[begin : begin + 8] for one in frames]), 9, generator)
        for unit, begin in {0: 0, 1: 8, 3: 24}.items()
    }
    model = DhdpHmmUnits.started_from(Inventory(4, hmms), np.concatenate(frames))
    assert recognized(model, frames[0])[1] == LABELLING.units.tolist()
    model.resample(frames, [LABELLING] * len(frames), generator)
    assert recognized(model, frames[0])[1] == LABELLING.units.tolist()
