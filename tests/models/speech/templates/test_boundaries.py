from types import SimpleNamespace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from wfst_lm.models.speech.templates.boundaries import DetectorTrainer
from wfst_lm.models.speech.templates.material import MARGIN, TemplatePiece, TemplateSpeech

WIDTH, WORD = 6, 14


def speech_with_lag(lag):
    """Loudness dips as each word begins. The frames stir then too, or `lag` frames later."""
    generator, pieces = np.random.default_rng(0), []
    gaps = np.arange(-MARGIN, 10 * WORD + MARGIN) + 0.5
    levels = -10 * np.exp(-(((gaps - 1 + WORD / 2) % WORD - WORD / 2) ** 2) / 4)
    phase = (gaps - lag + WORD / 2) % WORD - WORD / 2
    for _ in range(20):
        stir = np.exp(-(phase**2) / 4)
        frames = generator.normal(0, 0.1 + stir[:, None], (len(gaps), WIDTH))
        frames[:, 0] = gaussian_filter1d(3 * stir, 0.5)
        frames[:, 1] = np.cos(2 * np.pi * (phase + 3) / WORD)
        pieces.append(TemplatePiece.of(0, frames - frames.mean(axis=0), levels=levels))
    reductions = [SimpleNamespace(variances=np.ones(WIDTH))] * 3
    transform = SimpleNamespace(identity={"type": "encoder"}, frame_rate=50, reductions=reductions)
    return TemplateSpeech(("a",) * 20, tuple(pieces), transform, np.zeros((0, WIDTH)), None, None)


@pytest.mark.parametrize("lag", [0, 3])
def test_boundaries_are_found_in_time_even_if_the_frames_are_late(lag):
    speech = speech_with_lag(lag)
    detector = DetectorTrainer(speech).first_detector()
    peaks = [detector.peaks(piece) for piece in speech.pieces]
    places = np.concatenate([each.places[each.scores > 0] for each in peaks])
    assert abs(np.median((places + WORD / 2) % WORD - WORD / 2)) < 1
