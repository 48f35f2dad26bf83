"""One HMM for each phone, from labelled recordings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfst_lm.acoustic.frontends.features import Features, FeatureTransform
from wfst_lm.acoustic.hdphmm.estimate import fit
from wfst_lm.acoustic.hdphmm.hmm import Hmm, Sequences
from wfst_lm.acoustic.hdphmm.inventory import Inventory
from wfst_lm.acoustic.hdphmm.sampler import Sampler, gaussian_prior
from wfst_lm.acoustic.phones.labels import LabelledRecording, match_labels, with_pauses
from wfst_lm.acoustic.phones.model import PhoneHmms
from wfst_lm.acoustic.units import SILENT_UNIT
from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import StrPath
from wfst_lm.lattice.record import Floats
from wfst_lm.lattice.words import SILENCE, Alignments
from wfst_lm.notes import note
from wfst_lm.options.hmm import HmmOptions
from wfst_lm.options.phones import TrainingOptions
from wfst_lm.workers import Map

FEW_EXAMPLES = 5
MOST_PHONES = 500
_BORROWED_FRAMES = 100
"""Frames of all phones that join each phone's own in setting its prior."""


class Examples(NamedTuple):
    """The training data, by slot. The first slot is silence."""

    names: tuple[str, ...]
    segments: dict[int, list[Floats]]
    pair_counts: Floats
    transform: FeatureTransform


def collect_examples(
    ids: Sequence[str], features: Features, labels: Alignments, path: StrPath | None = None
) -> Examples:
    """Cut the labelled segments out. `path` is the labels' file, for messages."""
    silence_is_labelled = any(row.label == SILENCE for rows in labels.values() for row in rows)
    if not silence_is_labelled:
        labels = with_pauses(ids, features, labels)
    recordings = match_labels(ids, features, labels, path)
    phones = {row.label for recording in recordings for row in recording.intervals} - {SILENCE}
    if not phones:
        raise InputError("the labels hold nothing but silence", path)
    if len(phones) > MOST_PHONES:
        cause = f"{len(phones)} different labels are over the limit of {MOST_PHONES} phones"
        raise InputError(f"{cause}; are these words?", path)
    names = (SILENCE, *sorted(phones))
    segments, pair_counts = _by_phone(recordings, names)

    if SILENT_UNIT not in segments:
        note(f"Nothing is labelled {SILENCE}, so pauses will be recognised as phones.")
    elif not silence_is_labelled:
        note(f"Nothing is labelled {SILENCE}: it is learned from quiet, unlabelled gaps.")
    counts = {names[slot]: len(rows) for slot, rows in segments.items()}
    if few := [f"{name} ({count})" for name, count in counts.items() if count < FEW_EXAMPLES]:
        note(
            f"Too few examples to model well: {', '.join(few)}. Label at least {FEW_EXAMPLES} "
            "of each, or give them a similar phone's label."
        )
    return Examples(names, segments, pair_counts, features.transform)


def train_phones(
    examples: Examples, shape: HmmOptions, options: TrainingOptions, map: Map = map
) -> PhoneHmms:
    """Phones are independent, so `map` may train them in parallel."""
    rows = [matrix for matrices in examples.segments.values() for matrix in matrices]
    chosen = np.linspace(0, len(rows) - 1, _BORROWED_FRAMES).astype(int)
    borrowed = np.array([rows[index][len(rows[index]) // 2] for index in chosen])

    def train(slot: int) -> Hmm:
        sequences = Sequences.of(examples.segments[slot])
        sampler = Sampler(shape, gaussian_prior(np.concatenate([sequences.frames, borrowed])))
        return fit(sampler, sequences, options.sweeps, np.random.default_rng([options.seed, slot]))

    slots = list(examples.segments)
    inventory = Inventory(len(examples.names), dict(zip(slots, map(train, slots), strict=True)))
    return PhoneHmms(examples.names, inventory, examples.transform, examples.pair_counts)


def _by_phone(
    recordings: Sequence[LabelledRecording], names: Sequence[str]
) -> tuple[dict[int, list[Floats]], Floats]:
    slots = {name: slot for slot, name in enumerate(names)}
    segments: dict[int, list[Floats]] = {}
    pair_counts = np.zeros((len(names) + 1, len(names)))
    for recording in recordings:
        previous = len(names)
        for interval, begin, end in zip(recording.intervals, *recording.spans, strict=True):
            slot = slots[interval.label]
            segments.setdefault(slot, []).append(recording.frames[begin:end])
            pair_counts[previous, slot] += 1
            previous = slot
    return dict(sorted(segments.items())), pair_counts
