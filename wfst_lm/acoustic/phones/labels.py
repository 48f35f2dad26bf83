"""Matching labelled stretches of time to the frames of their recordings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfst_lm.acoustic.frontends.features import Features
from wfst_lm.acoustic.frontends.pauses import find_speech
from wfst_lm.acoustic.lattices import Spans
from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.access import StrPath
from wfst_lm.lattice.frames import stretches_of
from wfst_lm.lattice.record import Floats
from wfst_lm.lattice.words import SILENCE, Alignments, Interval
from wfst_lm.notes import note

_OVERHANG = 0.05
"""Seconds by which a label may outlast its recording, since analysis windows differ."""
_SHORTEST_SILENCE = 0.05


class LabelledRecording(NamedTuple):
    id: str
    frames: Floats
    intervals: list[Interval]
    spans: Spans
    """The frames of each interval; at least one."""


def match_labels(
    ids: Sequence[str], features: Features, labels: Alignments, path: StrPath | None = None
) -> list[LabelledRecording]:
    """The recordings that have labels. The others get a note, as do labels with no recording."""
    recordings = [
        LabelledRecording(
            name,
            frames,
            labels[name],
            _spans(name, labels[name], len(frames), features.transform.frame_rate, path),
        )
        for name, frames in zip(ids, features.frames, strict=True)
        if labels.get(name)
    ]
    if not recordings:
        raise InputError(
            f"no label belongs to any recording: the labels are for {listed(list(labels))}, "
            f"and the recordings are {listed(ids)}",
            path,
        )
    unmatched = {
        "recordings that have no labels": [name for name in ids if not labels.get(name)],
        "labels that have no recording": sorted(labels.keys() - set(ids)),
    }
    note(*(f"Left out {what}: {listed(names)}." for what, names in unmatched.items() if names))
    return recordings


def with_pauses(ids: Sequence[str], features: Features, labels: Alignments) -> Alignments:
    """The labels, with silence wherever a labelled recording is both unlabelled and quiet."""
    if features.levels is None:
        return labels
    rate, completed = features.transform.frame_rate, dict(labels)
    for name, levels in zip(ids, features.levels, strict=True):
        if labels.get(name):
            quiet = np.ones(len(levels), bool)
            labelled = [(round(begin * rate), round(end * rate)) for begin, end, _ in labels[name]]
            for begin, end in labelled + find_speech(levels, rate):
                quiet[begin:end] = False
            pauses = [
                Interval(begin, end, SILENCE)
                for begin, end in (np.array(stretches_of(quiet)) / rate).tolist()
                if end - begin >= _SHORTEST_SILENCE
            ]
            completed[name] = sorted(labels[name] + pauses)
    return completed


def _spans(
    name: str, intervals: Sequence[Interval], length: int, rate: float, path: StrPath | None
) -> Spans:
    for begin, end, label in intervals:
        if length == 0 or not 0 <= begin <= end <= (length + 1) / rate + _OVERHANG:
            raise InputError(
                f"the label {label} from {begin:.3f} s to {end:.3f} s lies outside {name}, "
                f"which lasts {length / rate:.2f} s",
                path,
            )
    begins, ends = np.rint(rate * np.array([row[:2] for row in intervals]).T).astype(np.int64)
    begins = np.minimum(begins, length - 1)
    return Spans(begins, np.clip(ends, begins + 1, length))
