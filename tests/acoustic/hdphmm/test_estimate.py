import numpy as np
import pytest

from tools.dhdphmm import synthetic
from wfst_lm.acoustic.gaussians import NormalInverseWishart
from wfst_lm.acoustic.hdphmm.estimate import fit
from wfst_lm.acoustic.hdphmm.hmm import Sequences
from wfst_lm.acoustic.hdphmm.sampler import Sampler, gaussian_prior
from wfst_lm.errors import InputError
from wfst_lm.options.hmm import HmmOptions


def test_the_synthetic_structure_is_recovered_and_beats_the_ergodic_model():
    generator = np.random.default_rng(0)
    task = synthetic.Task.draw(generator)
    ours = task.learn(synthetic.MODELS["LR DHDPHMM"], generator)
    ergodic = task.learn(synthetic.MODELS["ergodic HDP-HMM"], generator)
    assert synthetic.has_reference_structure(ours)
    assert len(ours.means) < len(ergodic.means)
    assert task.score(ours) > task.score(ergodic)


def test_both_estimates_of_the_final_state_follow_their_equations():
    # Each of 100 sequences has 4 frames of one sound; 50 then have 10 frames of another.
    generator = np.random.default_rng(0)
    means = [[0.0] * 4, [0.0] * 4 + [9.0] * 10] * 50
    sequences = Sequences.of([generator.normal(row, 0.3)[:, None] for row in means])
    prior = NormalInverseWishart.around(sequences.frames, spread=0.01)

    def learned(final_state):
        options = HmmOptions(
            topology="lr-s", max_states=2, max_gaussians=4, final_state=final_state
        )
        hmm = fit(Sampler(options, prior), sequences, 60, generator)
        assert hmm.transitions.sum(axis=1) + hmm.final == pytest.approx(1)
        return hmm

    assert learned("bayesian").final == pytest.approx([50 / 400, 50 / 500], abs=0.005)
    hmm = learned("maximum-likelihood")
    share = hmm.final / (hmm.final + np.diag(hmm.transitions))
    assert share == pytest.approx([50 / 200, 50 / 500], abs=0.005)


@pytest.mark.parametrize("topology", ["ergodic", "lr", "lr-l", "lr-lf", "lr-s"])
@pytest.mark.parametrize("frames", [np.ones((1, 3)), np.zeros((30, 3))])
@pytest.mark.parametrize("final_state", ["bayesian", "maximum-likelihood"])
def test_one_frame_or_constant_frames_give_a_proper_model(topology, frames, final_state):
    options = HmmOptions(topology=topology, final_state=final_state, max_states=4, max_gaussians=3)
    sequences = Sequences.of([frames])
    hmm = fit(Sampler(options, gaussian_prior(frames)), sequences, 6, np.random.default_rng(0))
    assert hmm.transitions.sum(axis=1) + hmm.final == pytest.approx(1)
    assert np.isfinite(hmm.forward(sequences).log_likelihoods).all()


@pytest.mark.parametrize(
    "options", [{"topology": "ring"}, {"max_states": 0}, {"max_gaussians": 10**6}]
)
def test_impossible_shapes_are_refused_by_name(options):
    with pytest.raises(InputError, match="--" + next(iter(options)).replace("_", "-")):
        HmmOptions(**options)
