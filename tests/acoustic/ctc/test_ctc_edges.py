from itertools import pairwise, product

import numpy as np
import pytest

from wfst_lm.acoustic.ctc.edges import EdgeEvidence, fit_edge_weights, letter_spans, mean_edges
from wfst_lm.acoustic.ctc.network import FIRST_LETTER, WORD_BOUNDARY, Outputs


@pytest.mark.parametrize("seed", range(5))
def test_mean_edges_agree_with_enumeration(seed):
    generator = np.random.default_rng(seed)
    densities, states = generator.normal(0, 1, (7, 3)), np.array([0, 1, 2, 0, 1])
    skips = np.array([0, -np.inf, -1.5, 0, -np.inf])
    windows = np.array([[0, 0], [0, 3], [1, 4], [1, 6], [3, 6], [7, 7]])
    paths, weights = [], []
    for edges in product(*(range(low, high + 1) for low, high in windows)):
        if sorted(edges) == list(edges):
            spans = zip(states, skips, pairwise(edges), strict=True)
            weights.append(sum(densities[a:b, x].sum() if a < b else y for x, y, (a, b) in spans))
            paths.append(edges)
    wanted = np.average(paths, axis=0, weights=np.exp(weights))
    assert mean_edges(densities, states, skips, windows) == pytest.approx(wanted)


def spoken(generator, sounds):
    """Three words with pauses around them. Each letter's spike is at its very end."""
    labels, tokens, spans = [0] * 8, [], []
    for _ in range(3):
        for letter in generator.permutation(4)[:3].tolist():
            spans.append((len(labels), len(labels) + generator.integers(3, 9)))
            labels += [letter + 1] * (spans[-1][1] - spans[-1][0])
            tokens.append(FIRST_LETTER + letter)
        labels += [0] * 8
        tokens.append(WORD_BOUNDARY)
    tokens, spans = np.array(tokens), np.array(spans)
    read = np.zeros(len(labels), int)
    read[spans[:, 1] - 1] = tokens[tokens != WORD_BOUNDARY]
    layer = sounds[labels] + generator.normal(0, 0.5, (len(labels), 8))
    return Outputs(np.float32(9 * np.eye(6)[read] - 9), np.float32(layer)), tokens, spans


def test_edges_are_where_the_sound_changes_and_not_where_the_spikes_are():
    generator = np.random.default_rng(0)
    sounds = generator.normal(0, 2, (5, 8))
    weights = fit_edge_weights([spoken(generator, sounds)[:2] for _ in range(30)])
    reading, tokens, spans = spoken(generator, sounds)
    assert np.abs(letter_spans(EdgeEvidence.of(reading, weights), tokens) - spans).max() < 0.6
    assert np.abs(letter_spans(EdgeEvidence.of(reading, None), tokens) - spans).max() > 2


def test_letters_that_just_fit_get_a_frame_each_and_more_get_none():
    evidence = EdgeEvidence(np.zeros((2, 5), np.float32), np.zeros((2, 7), np.float32))
    assert letter_spans(evidence, np.array([2, 1, 3, 1])).tolist() == [[0, 1], [1, 2]]
    assert letter_spans(evidence, np.array([2, 3, 4, 1])) is None
