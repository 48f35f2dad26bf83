"""The HDP-HLM's conditional distributions, against enumeration."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import beta, betabinom, chisquare, poisson

from wfst_lm.models.npb_daa.bigram import CONCENTRATION, Bigram, count_pairs
from wfst_lm.models.npb_daa.letters import draw_poisson_durations, poisson_rates
from wfst_lm.models.npb_daa.messages import Timing, WordNetwork, search
from wfst_lm.models.npb_daa.respelling import log_importances
from wfst_lm.models.npb_daa.word_durations import draw_with_word_durations

SPELLINGS = [(0, 1), (2,), (1, 1, 0), (0, 1)]


def random_case(seed, frames, spread=1.0):
    generator = np.random.default_rng(seed)
    network = WordNetwork.of(SPELLINGS, generator.dirichlet(np.ones(4), 5))
    timing = Timing(np.log(generator.dirichlet(np.ones(3), 3)), -generator.uniform(0.1, 1, 3))
    return network, timing, (spread * generator.normal(size=(frames, 3))).astype(np.float32)


def log_duration(timing, letter, duration):
    inside = min(duration, timing.table.shape[1])
    return timing.table[letter, inside - 1] + (duration - inside) * timing.tail[letter]


def all_paths(network, timing, densities, time=0, word=-1, position=None):
    """Each path as its (position, end) pairs, with its log weight."""
    if position is None:
        if time == len(densities):
            yield (), 0.0
            return
        for following in np.flatnonzero(network.transitions[word]):
            first, entry = network.offsets[following], network.transitions[word, following]
            for rest, weight in all_paths(network, timing, densities, time, following, first):
                yield rest, weight + math.log(entry)
        return
    letter = network.letters[position]
    after = position + 1 if position + 1 < network.offsets[word + 1] else None
    for end in range(time + 1, len(densities) + 1):
        own = densities[time:end, letter].sum(dtype=float) + log_duration(
            timing, letter, end - time
        )
        for rest, weight in all_paths(network, timing, densities, end, word, after):
            yield ((position, end), *rest), weight + own


def search_all(network, timing, densities, **options):
    return search(network, timing, densities, *np.array([[0], [len(densities)]]), **options)


def drawn_paths(found):
    rows = zip(found.path.tolist(), found.position.tolist(), found.end.tolist(), strict=True)
    groups = itertools.groupby(rows, key=lambda row: row[0])
    return [tuple(row[1:] for row in group) for _, group in groups]


@pytest.mark.parametrize("spread", [1, 60, 2000])
@pytest.mark.parametrize("seed", range(3))
def test_total_and_best_path_match_enumeration(seed, spread):
    case = random_case(seed, 6, spread)
    paths = dict(all_paths(*case))
    assert search_all(*case).totals[0] == pytest.approx(logsumexp(list(paths.values())))
    best = search_all(*case, best=True)
    assert best.totals[0] == pytest.approx(max(paths.values()))
    assert paths[drawn_paths(best)[0]] == pytest.approx(max(paths.values()))


@pytest.mark.parametrize("seed", range(2))
def test_draws_follow_the_posterior(seed):
    case = random_case(seed, 5)
    assert_drawn_from(dict(all_paths(*case)), search_all(*case, draws=20_000, seed=seed))


def test_resampling_brings_in_the_durations_of_words():
    case, rates, generator = random_case(0, 5), np.array([0.3, 1, 2]), np.random.default_rng(0)
    closes, paths = case[0].closes(), dict(all_paths(*case))
    for path in paths:
        begin = 0
        for position, end in path:
            if closes[position]:
                word = list(SPELLINGS[closes[position] - 1])
                paths[path] += poisson.logpmf(end - begin - len(word), rates[word].sum())
                begin = end
    spans = np.array([[0], [5]]).repeat(3000, axis=1)
    options = {"rates": rates, "power": 1.0, "generator": generator, "proposals": 100}
    assert_drawn_from(paths, draw_with_word_durations(*case, *spans, **options))


def assert_drawn_from(paths, found):
    counts = Counter(drawn_paths(found))
    draws = counts.total()
    assert counts.keys() <= paths.keys()
    weights = np.array(list(paths.values()))
    expected, seen = draws * np.exp(weights - logsumexp(weights)), [counts[each] for each in paths]
    cells = np.unique(np.where(expected < 5, -1, np.arange(len(paths))), return_inverse=True)[1]
    assert chisquare(np.bincount(cells, seen), np.bincount(cells, expected)).pvalue > 1e-3


@pytest.mark.parametrize("spread", [0.1, 30])
def test_a_long_word_does_not_underflow(spread):
    _, timing, densities = random_case(0, 3000, spread)
    sums = np.cumsum(densities, axis=0, dtype=float)
    splits = [
        log_duration(timing, 0, cut)
        + sums[cut - 1, 0]
        + log_duration(timing, 2, 3000 - cut)
        + sums[-1, 2]
        - sums[cut - 1, 2]
        for cut in range(1, 3000)
    ]
    total = search_all(WordNetwork.of_word((0, 2)), timing, densities).totals[0]
    assert total == pytest.approx(logsumexp(splits))


def test_a_span_that_no_word_fits_has_no_path():
    _, timing, densities = random_case(0, 6)
    found = search(
        WordNetwork.of_word((0, 1, 2)), timing, densities, *np.array([[0, 2, 2], [2, 2, 5]])
    )
    assert np.isfinite(found.totals).tolist() == [False, False, True]
    assert (found.path.tolist(), found.begin.tolist()) == ([2, 2, 2], [2, 3, 4])


def test_importance_weights_turn_proposals_into_the_posterior():
    """P(w | yʲ) times its weight must be P(w) Π P(yⁱ | w), whichever token j proposed w."""
    _, timing, densities = random_case(1, 7)
    bigram = Bigram.from_prior(3, np.random.default_rng(0))
    letters, spans = WordNetwork.of_letters(bigram.rows), np.array([[0, 3], [3, 7]])
    joints = [Counter(), Counter()]
    for joint, (begin, end) in zip(joints, spans.T, strict=True):
        for path, weight in all_paths(letters, timing, densities[begin:end]):
            joint[tuple(letter for letter, _ in path)] += math.exp(weight)
    evidence = search(letters, timing, densities, *spans).totals
    for spelling in joints[0]:
        prior = math.exp(bigram.log_probability(count_pairs([spelling], 3)))
        weights = np.exp(log_importances([spelling] * 2, evidence, timing, densities, *spans))
        proposed = [joint[spelling] / joint.total() for joint in joints]
        wanted = joints[0][spelling] * joints[1][spelling] / prior
        assert weights * proposed == pytest.approx([wanted, wanted], rel=1e-6)


def test_the_bigram_chain_matches_integration():
    counts, generator = np.array([[9, 1], [4, 0], [1, 2]]), np.random.default_rng(0)
    grid = np.linspace(0, 1, 1001)[1:-1]
    posterior = beta.pdf(grid, CONCENTRATION / 2, CONCENTRATION / 2)
    for row in counts:
        posterior *= betabinom.pmf(row[0], row.sum(), *(CONCENTRATION * np.array([grid, 1 - grid])))
    shared = np.average(grid, weights=posterior)
    rows = (CONCENTRATION * shared + counts[:, 0]) / (CONCENTRATION + counts.sum(axis=1))
    bigram, visits = Bigram.from_prior(2, generator), []
    for _ in range(3000):
        bigram = bigram.resampled(counts, generator)
        visits.append([bigram.shared[0], *bigram.rows[:, 0]])
    assert np.mean(visits, axis=0) == pytest.approx([shared, *rows], abs=0.012)


def test_durations_follow_the_gamma_posterior():
    size, generator = 4000, np.random.default_rng(0)
    durations, letters = np.full(5 * size, 12), np.arange(size).repeat(5)
    table = draw_poisson_durations(durations, letters, size, 5.0, generator)
    rates = poisson_rates(Timing(table, np.zeros(size)))
    assert (rates.mean(), rates.var()) == pytest.approx((105 / 15, 105 / 15**2), rel=0.06)
