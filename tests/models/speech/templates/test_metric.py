from types import SimpleNamespace

import numpy as np

from wfst_lm.models.speech.templates.lexicon import Lexicon
from wfst_lm.models.speech.templates.metric import PLAIN_METRIC, fit_metric
from wfst_lm.models.speech.templates.tokens import WordSpans
from wfst_lm.models.speech.templates.tuning import TUNING

WIDTH, WORDS = 12, 5


def spoken(count):
    """Tokens of one frame, which differ far more by the first axis, the voice, than by word."""
    generator = np.random.default_rng(0)
    labels = generator.integers(WORDS, size=count)
    frames = np.eye(WIDTH)[1 + labels] + generator.normal(0, 0.05, (count, WIDTH))
    frames[:, 0] = generator.normal(0, 2, count)
    tokens = WordSpans(np.arange(count), np.arange(count) + 1, [(label,) for label in labels])
    piece = SimpleNamespace(frames=frames.astype(np.float32))
    speech = SimpleNamespace(tuning=TUNING, pieces=[piece], silence=np.zeros((0, WIDTH)))
    return speech, tokens, labels


def test_it_brings_the_tokens_of_a_word_together():
    speech, tokens, labels = spoken(400)
    is_same = labels[:, None] == labels

    def separation(metric):
        embeddings = metric.embed(tokens, speech.pieces[0].frames)
        cosines = embeddings @ embeddings.T
        return cosines[is_same].mean() - cosines[~is_same].mean()

    assert separation(fit_metric(speech, [tokens])) > 1.5 * separation(PLAIN_METRIC)


def test_few_repeats_teach_nothing():
    speech, tokens, _ = spoken(50)
    assert not fit_metric(speech, [tokens]).is_learned


def test_a_saved_lexicon_has_exactly_its_metric():
    speech, tokens, _ = spoken(400)
    metric = fit_metric(speech, [tokens])
    lexicon = Lexicon([(1,)], np.array([2]), np.ones((1, 2 * WIDTH)), {}, metric)
    assert np.array_equal(Lexicon.restored(lexicon.state()).metric.whitening, metric.whitening)
