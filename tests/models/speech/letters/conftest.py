"""The toy language through a tiny encoder, with a network small enough to train in a second."""

import pytest

from tests.small_networks import save_hearing_whisper
from tests.small_speech import record
from wfst_lm.acoustic.ctc import examples, network, training
from wfst_lm.acoustic.diarisation import voice_activity
from wfst_lm.models.speech.letters import fitting

GAP = 0.06
"""Between words, since so small a network cannot tell their ends from the vowels alone."""
LENIENT = voice_activity.TUNING._replace(onset=0.2, offset=0.1, least_mean=0.2)
SMALL = training.TUNING._replace(
    width=32,
    batch_frames=400,
    channel_dropout=0.1,
    steps=150,
    step_growth=0,
    step_limits=(150, 150),
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("letters")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WFST_LM_CACHE", str(folder / "cache"))
        for module in (examples, network, training):
            patch.setattr(module, "TUNING", SMALL)
        patch.setattr(fitting, "TUNING", fitting.TUNING._replace(unguided_steps=60))
        # Silero now and then doubts that the toy's vowels are speech, which is beside the point.
        patch.setattr(voice_activity, "TUNING", LENIENT)
        yield folder


@pytest.fixture(scope="module")
def encoder(folder):
    return save_hearing_whisper(folder / "whisper")


@pytest.fixture(scope="module")
def truth(folder):
    """The words of each recording in `folder / "audio"`, with their times."""
    return record(folder / "audio", 48, seed=0, gap=GAP)[1]
