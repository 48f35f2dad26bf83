"""A short stretch of a long recording, without decoding all that comes before it."""

import io
from pathlib import Path

import numpy as np
import soundfile

from wfst_lm.formats.files.access import blame
from wfst_lm.formats.files.atomic import open_atomically
from wfst_lm.formats.sound.audio import Channels, mono_blocks
from wfst_lm.formats.sound.decoders import Block

_COPY_RATE = 16_000
_EXACT = ("WAV", "WAVEX", "RF64", "W64", "AIFF", "FLAC")
"""In these formats a time can be found to the sample. Seeking in MP3 or video is only rough."""


def stretch_as_wave(path: Path, begin: float, end: float, copy: Path) -> bytes:
    """These seconds as a mono WAV file at full volume.

    A recording in which they cannot be found exactly is first decoded, once, into the file `copy`.
    """
    if not _reaches(path, end):
        if not copy.exists():
            _write_copy(path, copy)
        path = copy
    with soundfile.SoundFile(path) as file:
        rate, channels = file.samplerate, Channels()
        file.seek(min(round(begin * rate), file.frames))
        samples = file.read(round((end - begin) * rate), "float32", always_2d=True, fill_value=0)
    mixed = channels.mix(Block(samples, rate))
    mono = samples[:, 0] if channels.cancel() else mixed
    loud = 0.9 * mono / (np.abs(mono).max(initial=0) or 1)
    soundfile.write(wave := io.BytesIO(), loud, rate, "PCM_16", format="WAV")
    return wave.getvalue()


def _reaches(path: Path, end: float) -> bool:
    """A recorder that lost its power leaves a header that claims too little."""
    try:
        info = soundfile.info(path)
    except soundfile.LibsndfileError:
        return False
    return info.format in _EXACT and end < info.duration + 1


def _write_copy(path: Path, copy: Path) -> None:
    with (
        blame(path),
        open_atomically(copy) as stream,
        soundfile.SoundFile(stream, "w", _COPY_RATE, 1, "PCM_16", format="RF64") as file,
    ):
        for samples in mono_blocks(path, _COPY_RATE, Channels().mix):
            file.write(samples.clip(-1, 1))
