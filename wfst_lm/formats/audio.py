"""Recordings: WAV, FLAC, OGG and MP3 at any rate and with any number of channels."""

import io
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray

from wfst_lm.errors import InputError
from wfst_lm.formats.files import StrPath, open_bytes, read_bytes
from wfst_lm.formats.limits import MAX_AUDIO_HOURS, MAX_STREAM_BYTES

_BLOCK_SAMPLES = 1 << 20
_RATES = range(1_000, 768_001)


def read_audio(path: StrPath, rate: int) -> NDArray[np.float32]:
    """Mono samples at `rate` a second, with full scale at ±1."""
    with _open_audio(path) as audio:
        resampler = soxr.ResampleStream(audio.samplerate, rate, 1)
        blocks = []
        # Block by block, so that a header that claims too much costs no memory.
        while len(block := audio.read(_BLOCK_SAMPLES // audio.channels, "float32", always_2d=True)):
            if not np.isfinite(block).all():
                raise InputError("the audio holds samples that are NaN or infinite")
            mono = block.mean(axis=1)
            blocks.append(mono if audio.samplerate == rate else resampler.resample_chunk(mono))
        if not blocks:
            raise InputError("the audio is empty")
        blocks.append(resampler.resample_chunk(np.empty(0, np.float32), last=True))
    return np.concatenate(blocks)


def audio_duration(path: StrPath) -> float:
    """A recording's length in seconds, from its header."""
    with _open_audio(path) as audio:
        return float(audio.frames / audio.samplerate)


@contextmanager
def _open_audio(path: StrPath) -> Iterator[soundfile.SoundFile]:
    with ExitStack() as stack:
        stream = stack.enter_context(open_bytes(path, MAX_STREAM_BYTES))
        source = path if stream.seekable() else io.BytesIO(read_bytes(path))
        try:
            audio = stack.enter_context(soundfile.SoundFile(source))
            _check_header(audio)
            yield audio
        except soundfile.LibsndfileError as error:
            cause = error.error_string.rstrip(".") or "damaged data"
            raise InputError(f"the audio is unreadable or truncated ({cause})") from None


def _check_header(audio: soundfile.SoundFile) -> None:
    if audio.samplerate not in _RATES:
        raise InputError(f"the audio claims {audio.samplerate:,} samples a second")
    if audio.frames == 0:
        raise InputError("the audio is empty")
    if audio.frames > MAX_AUDIO_HOURS * 3600 * audio.samplerate:
        raise InputError(
            f"the audio is truncated, or over the limit of {MAX_AUDIO_HOURS} hours in one file"
        )
