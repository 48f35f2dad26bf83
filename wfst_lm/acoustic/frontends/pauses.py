"""Energy-based voice activity detection, and cutting recordings into pieces at their pauses."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from wfst_lm.lattice.frames import stretches_of
from wfst_lm.lattice.record import Floats

SILENT_LEVEL = -80.0
"""Decibels below full scale. A recording that never gets louder holds no speech."""
SHORTEST_PAUSE = 0.25
"""Seconds. Anything shorter may be the closure of a long stop, which belongs to its word."""

SHORTEST_SPEECH = 0.06
_MARGIN = 0.12  # Left around speech, so that the acoustic model places its edges.
_LONGEST_PIECE = 10.0
_EDGE = 0.15
_SILENCE_DEPTH = 35.0


class Extent(NamedTuple):
    """Frames `begin` to `end` of a recording, of which `lead` and `trail` at the ends are quiet."""

    begin: int
    end: int
    lead: int = 0
    trail: int = 0


def speech_level(levels: Floats) -> float:
    """The level of a recording's vowels, however much of it is silence."""
    above_noise = levels[levels > np.percentile(levels, 10) + 10]
    return float(np.percentile(above_noise if len(above_noise) else levels, 95))


def find_speech(levels: Floats, frame_rate: float) -> list[tuple[int, int]]:
    """The stretches of frames between pauses, from each frame's level in decibels."""
    if len(levels) == 0 or levels.max() < SILENT_LEVEL:
        return []
    levels = scipy.ndimage.median_filter(levels, size=5, mode="nearest")
    loud = speech_level(levels)
    threshold = loud - np.clip(0.55 * (loud - np.percentile(levels, 10)), 15, 27)
    stretches: list[tuple[int, int]] = []
    for begin, end in stretches_of(levels > threshold):
        if stretches and begin - stretches[-1][1] < SHORTEST_PAUSE * frame_rate:
            begin = stretches.pop()[0]
        stretches.append((begin, end))
    # Breaths and clicks cross the threshold too, but not by much or not for long.
    needed = SHORTEST_SPEECH * frame_rate
    return [(b, e) for b, e in stretches if np.sum(levels[b:e] > threshold + 8) >= needed]


def levels_from_edges(matrices: Sequence[Floats], frame_rate: float) -> list[Floats] | None:
    """Levels for features that carry no loudness, if the recordings begin and end in silence.

    Frames are placed on the line from the mean of those edges to the mean of everything, and
    split into a near and a far class. The edges are silence if nearly all of them are near.
    """
    width = max(round(_EDGE * frame_rate), 1)
    edges = np.concatenate([part for each in matrices for part in (each[:width], each[-width:])])
    frames = np.concatenate(matrices)
    if len(frames) < 3 * len(edges) or len(edges) == 0:
        return None
    direction = frames.mean(axis=0) - edges.mean(axis=0)
    positions = frames @ direction
    threshold = positions.mean()
    for _ in range(10):
        is_near = positions < threshold
        if is_near.all() or not is_near.any():
            return None
        near, far = positions[is_near].mean(), positions[~is_near].mean()
        threshold = (near + far) / 2
    if np.mean(edges @ direction < threshold) < 0.8:
        return None
    return [_SILENCE_DEPTH * (each @ direction - far) / (far - near) for each in matrices]


def cut_recording(frames: Floats, levels: Floats | None, frame_rate: float) -> list[Extent]:
    """The pieces that hold a recording's speech, none longer than ten seconds.

    Without levels, all of it counts as speech.
    """
    if levels is None:
        stretches = [(0, len(frames))] if len(frames) >= SHORTEST_SPEECH * frame_rate else []
        # Features hold still in a pause, so that is the best place to cut.
        levels = np.linalg.norm(np.diff(frames, axis=0, prepend=frames[:1]), axis=1)
    else:
        stretches = find_speech(levels, frame_rate)
    margin = round(_MARGIN * frame_rate)
    pieces = []
    for begin, end in stretches:
        lead, trail = min(margin, begin), min(margin, len(frames) - end)
        pieces += shorten(Extent(begin - lead, end + trail, lead, trail), levels, frame_rate)
    return pieces


def shorten(piece: Extent, levels: Floats, frame_rate: float) -> list[Extent]:
    """Cut unbroken speech at its quietest moments."""
    longest = max(round(_LONGEST_PIECE * frame_rate), 8)
    pieces = []
    while piece.end - piece.begin > longest:
        first = piece.begin + longest // 4
        last = min(piece.begin + longest, piece.end - longest // 4)
        smooth = scipy.ndimage.uniform_filter1d(levels[first:last], max(round(0.1 * frame_rate), 1))
        cut = first + int(smooth.argmin())
        pieces.append(Extent(piece.begin, cut, lead=piece.lead))
        piece = Extent(cut, piece.end, trail=piece.trail)
    return [*pieces, piece]
