from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from wfst_lm.acoustic.ctc import cross_validation, examples, network, training
from wfst_lm.acoustic.ctc.alignment import best_tokens, misfit
from wfst_lm.acoustic.ctc.examples import Example, tokens_of
from wfst_lm.acoustic.ctc.flat_start import short_examples
from wfst_lm.acoustic.ctc.network import log_posteriors, new_parameters, with_alphabet
from wfst_lm.acoustic.ctc.normalisation import Normalisation
from wfst_lm.acoustic.ctc.training import train
from wfst_lm.acoustic.ctc.tuning import TUNING

torch = pytest.importorskip("torch")

LETTERS, CHANNELS = "abcd", 48
SOUNDS = np.random.default_rng(0).normal(size=(2 + len(LETTERS), CHANNELS))
PLAIN = Normalisation(np.zeros((1, CHANNELS), "f4"), np.ones(CHANNELS, "f4"))
SMALL = TUNING._replace(width=32, batch_frames=200, longest_example=120)


@pytest.fixture(autouse=True)
def small_network(monkeypatch):
    for module in (cross_validation, examples, network, training):
        monkeypatch.setattr(module, "TUNING", SMALL)


def sentences(count, seed, words=3):
    """Each token has a sound of its own, and there is silence at both ends."""
    generator, result = np.random.default_rng(seed), []
    for _ in range(count):
        spellings = [generator.choice(list(LETTERS), 3, replace=False) for _ in range(words)]
        tokens = tokens_of(spellings, {letter: LETTERS.index(letter) for letter in LETTERS})
        sounds = np.repeat([0, *tokens, 0], generator.integers(2, 5, len(tokens) + 2))
        frames = SOUNDS[sounds] + generator.normal(0, 0.5, (len(sounds), CHANNELS))
        levels = np.where(sounds > 0, -20.0, -70.0)
        result.append(Example(PLAIN.excerpt([frames], np.arange(len(frames)), levels), tokens))
    return result


def untrained():
    return new_parameters(CHANNELS, len(LETTERS), np.random.default_rng(1))


def share_read_right(parameters):
    readings = [
        (log_posteriors(parameters, each.excerpt), each.tokens) for each in sentences(20, 9)
    ]
    return np.mean([np.array_equal(best_tokens(heard), tokens) for heard, tokens in readings])


@pytest.mark.parametrize(
    ("transcribed", "drafted"),
    [(sentences(20, 2), []), (sentences(10, 2, words=12), []), ([], sentences(20, 2))],
    ids=["sentences", "long examples", "drafts"],
)
def test_it_learns_to_read_new_sentences(transcribed, drafted):
    fitted = train(untrained(), transcribed, drafted, 120, np.random.default_rng(3))
    assert share_read_right(untrained()) == 0
    assert share_read_right(fitted) >= 0.7


def test_a_new_network_starts_on_pieces_that_hold_their_own_letters():
    pieces = short_examples(sentences(6, 2), np.random.default_rng(0))
    assert len(pieces) == 6 * 9
    for excerpt, tokens in pieces:
        nearest = np.linalg.norm(excerpt.read()[:, None] - SOUNDS, axis=2).argmin(axis=1)
        assert set(tokens[tokens > 1]) <= set(nearest)


def test_training_is_pure_and_repeats_exactly_in_threads():
    start, state = untrained(), torch.random.get_rng_state()

    def fit(seed):
        return train(start, sentences(5, 2), sentences(5, 3), 5, np.random.default_rng(seed))

    with ThreadPoolExecutor(3) as pool:
        one, twin, other = pool.map(fit, [0, 0, 1])
    assert all(np.array_equal(one[name], each[name]) for name in start for each in (twin, fit(0)))
    assert not any(np.array_equal(one[name], other[name]) for name in start)
    assert all(np.array_equal(start[name], each) for name, each in untrained().items())
    assert torch.equal(state, torch.random.get_rng_state())


def test_pauses_are_examples_and_overfull_ones_are_not():
    ((excerpt, tokens),) = sentences(1, 2)
    overfull, pause = Example(excerpt.cut(0, 5), tokens), Example(excerpt.cut(0, 4), tokens[:0])
    fitted = train(untrained(), [overfull, pause], [], 3, np.random.default_rng(0))
    assert all(np.isfinite(each).all() for each in fitted.values())
    with pytest.raises(ValueError, match="enough frames"):
        train(untrained(), [overfull], [], 3, np.random.default_rng(0))


def test_posteriors_do_not_depend_on_the_blocks(monkeypatch):
    ((excerpt, _),) = sentences(1, 2)
    whole = log_posteriors(untrained(), excerpt)
    monkeypatch.setattr(network, "_BLOCK", 16)
    assert log_posteriors(untrained(), excerpt) == pytest.approx(whole, abs=1e-5)
    assert np.exp(whole).sum(axis=1) == pytest.approx(1, abs=1e-5)


def test_kept_letters_keep_their_rows():
    old = untrained()
    new = with_alphabet(old, LETTERS, "dxa")
    assert np.array_equal(new["output"][[0, 1, 2, 4]], old["output"][[0, 1, 5, 2]])
    assert log_posteriors(new, sentences(1, 2)[0].excerpt).shape[1] == 5


def test_swapped_and_halved_transcripts_are_found():
    given = sentences(30, 4, words=4)
    one, other, halved = given[3], given[20], given[11]
    given[3], given[20] = one._replace(tokens=other.tokens), other._replace(tokens=one.tokens)
    given[11] = halved._replace(tokens=halved.tokens[:8])
    heard = cross_validation.held_out_posteriors(untrained(), given, 120, np.random.default_rng(0))
    misfits = np.array([misfit(own, x.tokens) for own, x in zip(heard, given, strict=True)])
    assert np.flatnonzero(cross_validation.outlying(misfits)).tolist() == [3, 11, 20]


def test_among_a_few_transcripts_only_an_impossible_one_is_a_misfit():
    assert cross_validation.outlying(np.array([0.1, 0.1, 9.0, np.inf])).tolist() == [0, 0, 0, 1]


def test_lower_odds_lower_an_error_except_at_the_ends():
    assert [cross_validation.scaled_error(x, 0.5) for x in (0, 0.5, 1, 1.3)] == pytest.approx(
        [0, 1 / 3, 1, 1]
    )
