import itertools

import numpy as np
import pytest
from scipy import stats

from wfst_lm.acoustic.gaussians import NormalInverseWishart
from wfst_lm.acoustic.hsmm.durations import NegativeBinomialDurations
from wfst_lm.acoustic.hsmm.model import GaussianHsmm, HsmmScorer
from wfst_lm.acoustic.lattices import Spans, segment_lattice
from wfst_lm.acoustic.units import Segments
from wfst_lm.lattice.record import PAUSE
from wfst_lm.lattice.search import best_path, path_cost, total_cost

LENGTH, USED, SYMBOLS = 9, (0, 1, 3), ("a", "b", "c")
ALL_SPANS = Spans.between(np.arange(LENGTH + 1), LENGTH)


def small_model(seed):
    """Slot 2 is unused, and durations beyond four frames lie in the tail."""
    generator = np.random.default_rng(seed)
    frames = generator.normal(size=(LENGTH, 2))
    model = GaussianHsmm(4, NormalInverseWishart.around(frames), NegativeBinomialDurations(2, 4))
    model.resample([frames], [Segments(np.array([2, 6, 9]), np.array(USED))], generator)
    return model, model.log_densities(generator.normal(size=(LENGTH, 2)))


def labellings(model, densities):
    """Every possible labelling, with its score."""
    scores = model.segment_scores(densities, *ALL_SPANS)
    for count in range(LENGTH // 2):
        for cuts in itertools.combinations(range(2, LENGTH - 1), count):
            for units in itertools.product(USED, repeat=count + 1):
                segments = Segments(np.array([*cuts, LENGTH]), np.array(units))
                if segments.durations.min() > 1:
                    yield segments, scores[ALL_SPANS.find(segments), segments.units].sum()


def test_durations_sum_to_one_with_their_tail():
    model, ends = small_model(0)[0], np.arange(1, 3000)
    scores = model.segment_scores(np.zeros((3000, 3), np.float32), np.zeros_like(ends), ends)
    np.testing.assert_allclose(np.exp(scores).sum(axis=0), [1, 1, 0, 1])


def test_duration_posterior_finds_the_distribution():
    generator, truth = np.random.default_rng(0), stats.nbinom(4, 0.4)
    durations = 3 + truth.rvs(5000, random_state=generator)
    table = NegativeBinomialDurations(3, 20).draw(durations, np.zeros(5000, np.int64), 1, generator)
    np.testing.assert_allclose(np.exp(table[0]), truth.pmf(np.arange(1, 21) - 3), atol=0.005)


@pytest.mark.parametrize("seed", range(4))
def test_search_matches_enumeration(seed):
    model, densities = small_model(seed)
    entry = np.random.default_rng(seed).normal(size=4)
    everything = list(labellings(model, densities))
    best = max(everything, key=lambda pair: pair[1] + entry[pair[0].units].sum())[0]
    assert np.array_equal(model.recognize(densities, entry), best)
    for units in ([1], [3, 0], [0, 1, 3]):
        matching = [pair for pair in everything if pair[0].units.tolist() == units]
        wanted, score = max(matching, key=lambda pair: pair[1])
        ends, found = model.align(densities, np.array(units))
        assert (ends.tolist(), found) == (wanted.ends.tolist(), pytest.approx(score))


def test_what_cannot_fit_is_impossible():
    model, densities = small_model(0)
    assert model.align(densities, np.array([1] * 5))[1] == -np.inf
    assert model.align(densities, np.array([2]))[1] == -np.inf
    assert model.recognize(densities[:1], np.zeros(4)) is None
    with pytest.raises(ValueError, match="outside the frames"):
        model.segment_scores(densities, np.array([0]), np.array([LENGTH + 1]))


def test_restored_model_scores_alike():
    (model, densities), twin = small_model(1), HsmmScorer(4)
    twin.restore(model.state())
    np.testing.assert_array_equal(
        twin.segment_scores(densities, *ALL_SPANS), model.segment_scores(densities, *ALL_SPANS)
    )


def test_unpruned_lattice_holds_every_labelling():
    model, densities = small_model(2)
    scores = model.segment_scores(densities, *ALL_SPANS)
    lattice = segment_lattice(ALL_SPANS, scores, SYMBOLS, frame_rate=100, first_frame=50)
    wanted = np.logaddexp.reduce([score for _, score in labellings(model, densities)])
    assert -total_cost(lattice) == pytest.approx(wanted)
    assert set(lattice.arcs.label.tolist()) == {PAUSE, 0, 2}
    assert lattice.times[[0, -1]].tolist() == [0.5, 0.59]


def test_pruning_keeps_the_paths_in_the_beam_and_the_current_one():
    model, densities = small_model(3)
    ranked = sorted(labellings(model, densities), key=lambda pair: -pair[1])
    best, worst = ranked[0][1], ranked[-1][0]
    scores = model.segment_scores(densities, *ALL_SPANS)
    lattice = segment_lattice(ALL_SPANS, scores, SYMBOLS, frame_rate=1, beam=3, keep=worst)
    wanted = {
        (begin, end, unit - 1 if unit else PAUSE)
        for segments in [worst, *(each for each, score in ranked if score >= best - 3)]
        for begin, end, unit in zip(segments.begins, *segments, strict=True)
    }
    source, target, label, _ = lattice.arcs
    assert set(zip(lattice.times[source], lattice.times[target], label, strict=True)) == wanted
    assert path_cost(lattice, best_path(lattice)) == pytest.approx(-best)
