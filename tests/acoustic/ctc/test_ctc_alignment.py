from itertools import groupby, product

import numpy as np
import pytest

from wfst_lm.acoustic.ctc.alignment import align_tokens, best_tokens, misfit


def random_posteriors(frames, tokens=3):
    return np.log(np.random.default_rng(frames).dirichlet(np.ones(tokens), frames)).astype("f4")


def every_alignment(posteriors, tokens):
    for path in product(range(posteriors.shape[1]), repeat=len(posteriors)):
        if [token for token, _ in groupby(path) if token] == tokens:
            yield posteriors[np.arange(len(path)), path].sum(), np.array(path)


@pytest.mark.parametrize("tokens", [[], [1], [2, 2], [1, 2, 1], [1, 1, 2, 2]])
@pytest.mark.parametrize("frames", [6, 7])
def test_alignments_agree_with_brute_force(tokens, frames):
    posteriors = random_posteriors(frames)
    alignments = list(every_alignment(posteriors, tokens))
    score, path = max(alignments, key=lambda each: each[0])
    found = align_tokens(posteriors, np.array(tokens, int))
    assert found.score == pytest.approx(score)
    assert found.starts.tolist() == np.flatnonzero(path * np.diff(path, prepend=0)).tolist()


def test_tokens_need_enough_frames():
    assert align_tokens(random_posteriors(2), np.array([1, 1])) is None
    assert misfit(random_posteriors(2), np.array([1, 1])) == np.inf


def test_only_the_networks_own_reading_has_no_misfit():
    posteriors = random_posteriors(30)
    tokens = best_tokens(posteriors)
    assert misfit(posteriors, tokens) == pytest.approx(0, abs=1e-5)
    assert misfit(posteriors, tokens[:5]) > misfit(posteriors, tokens[:-2]) > 1e-3
