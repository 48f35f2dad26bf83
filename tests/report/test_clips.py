import base64
import gc
import io

import numpy as np
import soundfile
from av.filter import Graph

from wfst_lm.report.clips import RATE, cut_clips
from wfst_lm.report.passages import PageToken, Passage


def test_a_clip_is_its_stretch_of_the_recording_to_the_sample(tmp_path):
    time = np.arange(3 * RATE) / RATE
    chirp = 0.3 * np.sin(2 * np.pi * 300 * time**2)
    soundfile.write(tmp_path / "a.wav", chirp, RATE)
    passage = Passage("a", [PageToken("x", 1, 1, 0, 1.0, 2.0)])
    (clip,), unreadable = cut_clips([passage], {"a": str(tmp_path / "a.wav")}, 0.25, 1)
    content = base64.b64decode(clip.sound)
    heard, rate = soundfile.read(io.BytesIO(content))
    assert (clip.begin, clip.end, rate, unreadable) == (0.75, 2.25, RATE, [])
    assert np.corrcoef(heard, chirp[round(0.75 * RATE) : round(2.25 * RATE)])[0, 1] > 0.99
    assert 8 * len(content) / 1.5 < 40_000


def test_the_encoders_leavings_do_not_pile_up_while_the_collector_rests(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.sin(np.arange(RATE)), RATE)
    passages = [Passage("a", [PageToken("x", 1, 1, 0, 0.1, 0.2)])] * 400
    gc.collect()
    gc.disable()
    try:
        clips, _ = cut_clips(passages, {"a": str(tmp_path / "a.wav")}, 0, 1)
        left = sum(type(each) is Graph for each in gc.get_objects())
    finally:
        gc.enable()
    assert all(clip.sound for clip in clips)
    assert left < len(clips) / 2
