"""A recording's segments of speech, each with what is heard of its voice and its language.

None of this depends on the user's annotations, so it is computed once and cached.
"""

import hashlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy

from wfst_lm.acoustic.by_ear.decoder import WhisperSpeller, languages_of, whisper_tokenizer
from wfst_lm.acoustic.diarisation.tuning import TUNING
from wfst_lm.acoustic.diarisation.voice_activity import (
    HOP,
    RATE,
    frame_powers,
    speech_probabilities,
    speech_segments,
)
from wfst_lm.acoustic.frontends.base import SAMPLE_RATE
from wfst_lm.acoustic.frontends.encoder import Encoder
from wfst_lm.acoustic.frontends.loudness import Samples, decibels
from wfst_lm.acoustic.frontends.mfcc import log_mel_bands
from wfst_lm.acoustic.frontends.pretrained.networks import Wanted
from wfst_lm.errors import InputError
from wfst_lm.formats.files.cache import keep_arrays, kept_arrays
from wfst_lm.formats.sound.audio import audio_duration, channel_powers, read_audio
from wfst_lm.lattice.frames import stretches_of
from wfst_lm.lattice.record import Floats, Indices
from wfst_lm.progress import stage
from wfst_lm.workers import Map, thread_map

LANGUAGE_IDENTIFIER = "openai/whisper-base"
"""It tells an interviewer's language well, at a small share of the cost of a drafting encoder."""
_SHELF = "segments-1"
"""Change it whenever the same audio would give other segments."""
_CEPSTRA = 30
_CONTEXT = 0.1
"""Seconds on each side of a segment that the language identifier hears too."""
_AUDIBLE = 30.0
"""Decibels below a segment's vowels. Fainter frames tell of the room, and not of the voice."""


class Segments(NamedTuple):
    """Each array has a row for each segment, but for the last two."""

    spans: Floats
    """Its beginning and its end, in seconds."""
    voices: Floats
    """The means and deviations of its cepstra."""
    languages: Floats
    """Its log probability of each language. There are no columns if none was identified."""
    speech: Floats
    """The voice detector's mean probability."""
    channels: Indices
    """The channel that it is clearly loudest in, or −1."""
    noises: Floats
    """The spans of the loud sounds that are no speech."""
    codes: np.ndarray
    """Whisper's codes for the columns of `languages`."""


def language_identifier(encoder: Encoder) -> Wanted | None:
    """The Whisper that identifies languages beside this encoder, if there is one.

    Whoever gives a folder may have no network, so that model must do it, if it can.
    """
    if not Path(encoder.name).is_dir():
        return Wanted(LANGUAGE_IDENTIFIER, device=encoder.wanted.device)
    try:
        return encoder.wanted if languages_of(whisper_tokenizer(encoder.wanted)) else None
    except InputError:
        return None


def segments_of(
    paths: Sequence[Path], keys: Sequence[str], encoder: Encoder, *, identifies: bool
) -> list[Segments]:
    """The segments of each recording. `keys` are digests of their contents."""
    is_local = Path(encoder.name).is_dir()
    listener = (encoder.card.key if is_local else LANGUAGE_IDENTIFIER) * identifies
    digests = [hashlib.sha256(f"{key} {listener}".encode()).hexdigest() for key in keys]
    found = [(kept := kept_arrays(_SHELF, digest)) and Segments(**kept) for digest in digests]
    if missing := [at for at, each in enumerate(found) if not each]:
        whisper = _loaded(language_identifier(encoder) if identifies else None)
        seconds = sum(audio_duration(paths[at]) for at in missing)
        with (
            stage("finding the speech", seconds) as finding,
            thread_map(encoder.threads) as threads,
        ):
            # Threads share out the recordings, or else the segments of a few long ones.
            outer, inner = (threads, map) if len(missing) > encoder.threads else (map, threads)

            def listen(at: int) -> None:
                found[at] = own = _listen(paths[at], whisper, inner, finding.advance)
                keep_arrays(_SHELF, digests[at], own._asdict(), room=None)

            list(outer(listen, missing))
    return [each for each in found if each]


def _loaded(wanted: Wanted | None) -> WhisperSpeller | None:
    if wanted is None:
        return None
    try:
        with stage(f"loading {wanted.name}"):
            return WhisperSpeller(wanted)
    except InputError as error:
        cause = error.cause.removeprefix("--encoder ")
        raise InputError(f"{cause}. It finds other languages; --all-speech does without") from None


def _listen(
    path: Path, whisper: WhisperSpeller | None, on_threads: Map, advance: Callable[[float], None]
) -> Segments:
    samples = read_audio(path, SAMPLE_RATE)
    probabilities, powers = speech_probabilities(samples), frame_powers(samples)
    leading = _leading_channels(channel_powers(path, RATE, len(powers)))
    frames = speech_segments(probabilities, powers, leading)
    codes, context = whisper.languages if whisper else [], round(_CONTEXT * SAMPLE_RATE)

    def describe(begin: int, end: int) -> Floats:
        wider = samples[max(begin * HOP - context, 0) : end * HOP + context]
        languages = whisper.language_log_probabilities(wider) if whisper else ()
        voice = _voiceprint(samples[begin * HOP : end * HOP])
        advance(len(samples) / SAMPLE_RATE / len(frames))
        return np.r_[probabilities[begin:end].mean(), voice, languages]

    rows = np.array(list(on_threads(describe, *frames.T.tolist())))
    rows = rows.reshape(len(frames), 1 + 2 * _CEPSTRA + len(codes))
    speech, voices, languages = np.hsplit(rows, [1, 1 + 2 * _CEPSTRA])
    channels = [np.bincount(leading[begin:end] + 1).argmax() - 1 for begin, end in frames]
    return Segments(
        frames / RATE,
        voices,
        languages,
        speech[:, 0],
        np.array(channels, np.int64),
        _noises(powers, frames) / RATE,
        np.array(codes, str),
    )


def _voiceprint(samples: Samples) -> Floats:
    """The mean and the deviation of each cepstral coefficient but the first, which is the gain."""
    bands = log_mel_bands(samples)
    loud = bands[bands.max(axis=1) >= np.percentile(bands.max(axis=1), 95) - _AUDIBLE]
    cepstra = scipy.fft.dct(loud, norm="ortho")[:, 1 : 1 + _CEPSTRA]
    return np.r_[cepstra.mean(axis=0), cepstra.std(axis=0)]


def _leading_channels(powers: Floats) -> Indices:
    """For each frame, the channel that is clearly the loudest around it, or −1."""
    if powers.shape[1] < 2:
        return np.full(len(powers), -1)
    levels = decibels(scipy.ndimage.uniform_filter1d(powers, round(RATE / 2), axis=0))
    second, first = np.sort(levels, axis=1)[:, -2:].T
    return np.where(first - second > TUNING.channel_lead, levels.argmax(axis=1), -1)


def _noises(powers: Floats, segments: Indices) -> Floats:
    is_speech, levels = np.zeros(len(powers), bool), decibels(powers)
    for begin, end in segments:
        is_speech[begin:end] = True
    if not is_speech.any():
        return np.zeros((0, 2))
    is_loud = levels > np.percentile(levels[is_speech], 75) - TUNING.noise_depth
    length = round(TUNING.shortest_noise * RATE)
    is_loud = scipy.ndimage.uniform_filter1d(1.0 * (is_loud & ~is_speech), length) > 0.5
    stretches = [x for x in stretches_of(is_loud & ~is_speech) if x[1] - x[0] >= length]
    return np.array(stretches, np.float64).reshape(-1, 2)
