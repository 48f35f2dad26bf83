from types import SimpleNamespace

import numpy as np
import pytest

from wfst_lm.acoustic.letters import Transcribed, align_letters

UNITS = SimpleNamespace(densities_by_slot=lambda frames: 10 * frames.astype(np.float32))


@pytest.mark.parametrize(
    "slots",
    [[1, 1, 2, 3, 3, 1], [0, 0, 1, 2, 0, 0, 0, 3, 1, 0], [1, 2, 2, 0, 3, 1], [0, 1, 2, 3, 1]],
)
def test_silence_is_aligned_where_there_is_some_and_skipped_elsewhere(slots):
    slots = np.array(slots)
    utterance = Transcribed([np.eye(4)[slots]], slots > 0, [[1, 2], [3, 1]])
    segments = align_letters(utterance, UNITS)
    assert segments.units.repeat(segments.durations).tolist() == slots.tolist()
