"""Training phone models on part of a corpus's `train`, and measuring them on its `dev`."""

import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from tools.dhdphmm.baseline import train_baseline
from wfst_lm.acoustic.frontends.features import extract_features
from wfst_lm.acoustic.phones.labels import match_labels
from wfst_lm.acoustic.phones.model import PhoneHmms
from wfst_lm.acoustic.phones.recognition import classify, recognize
from wfst_lm.acoustic.phones.training import Examples, collect_examples, train_phones
from wfst_lm.formats.corpus import read_corpus
from wfst_lm.formats.ctm import read_ctm
from wfst_lm.lattice.words import SILENCE, Interval
from wfst_lm.options.features import FeatureOptions
from wfst_lm.options.hmm import HmmOptions
from wfst_lm.options.phones import RecognitionOptions, TrainingOptions
from wfst_lm.options.reading import InputOptions

BASELINE_GAUSSIANS = 16


class Trial(NamedTuple):
    model: PhoneHmms
    seconds: float
    """CPU time of training."""
    minutes: float
    """Of training speech."""
    answers: list[list[tuple[str, str]]]
    """The true and the chosen phone of each utterance's non-silent segments."""

    @property
    def mistakes(self) -> np.ndarray:
        return np.array([sum(true != chosen for true, chosen in rows) for rows in self.answers])

    @property
    def error(self) -> float:
        return 100 * self.mistakes.sum() / sum(map(len, self.answers))

    @property
    def states(self) -> int:
        return sum(len(hmm.initial) for hmm in self.model.inventory.hmms.values())

    @property
    def gaussians(self) -> int:
        return sum(len(hmm.means) for hmm in self.model.inventory.hmms.values())

    def margin(self, other: "Trial") -> float:
        """Half the 95% interval of the difference in error, paired by utterance."""
        differences = self.mistakes - other.mistakes
        return 196 * differences.std() * np.sqrt(len(differences)) / sum(map(len, self.answers))


class Bench:
    """Speakers are not given, so all of a set's recordings are normalised together."""

    def __init__(self, corpus: Path, seed: int) -> None:
        self._training = TrainingOptions(seed=seed)
        parts = (
            [corpus / x for x in ("train", "dev")] if (corpus / "dev").is_dir() else [corpus] * 2
        )
        train, dev = (read_corpus([part / "audio"], InputOptions()) for part in parts)
        if parts[0] == parts[1]:
            dev = dev[::4]
            train = train.only(set(train.ids).difference(dev.ids))
        self._ids, self._features = train.ids, extract_features(train, FeatureOptions())
        self._labels = read_ctm(parts[0] / "phones.ctm")
        features = extract_features(dev, FeatureOptions(), map, self._features.transform)
        labels = read_ctm(parts[1] / "phones.ctm")
        self._dev = match_labels(dev.ids, features, {name: labels[name] for name in dev.ids})
        self._trials: dict[tuple[HmmOptions | None, int], Trial] = {}

    def examples(self, every: int = 1) -> Examples:
        """From one utterance in `every`."""
        labels = {name: self._labels[name] for name in self._ids[::every]}
        return collect_examples(self._ids, self._features, labels)

    def trial(self, shape: HmmOptions | None, every: int = 1) -> Trial:
        """A shape of None is the hmmlearn baseline. No model is trained twice."""
        if (shape, every) not in self._trials:
            examples, start = self.examples(every), time.process_time()
            if shape is None:
                model = train_baseline(examples, BASELINE_GAUSSIANS)
            else:
                model = train_phones(examples, shape, self._training)
            seconds = time.process_time() - start
            frames = sum(len(one) for rows in examples.segments.values() for one in rows)
            minutes = frames / model.transform.frame_rate / 60
            self._trials[shape, every] = Trial(model, seconds, minutes, self._answers(model))
        return self._trials[shape, every]

    def recognition_error(self, model: PhoneHmms) -> float:
        """Edits for each hundred phones, silence apart."""
        edits = phones = 0
        for recording in self._dev:
            found = recognize(model, recording.frames, RecognitionOptions())
            reference = _spoken(recording.intervals)
            edits += Levenshtein.distance(_spoken(found.phones if found else []), reference)
            phones += len(reference)
        return 100 * edits / phones

    def _answers(self, model: PhoneHmms) -> list[list[tuple[str, str]]]:
        return [
            [
                (true.label, chosen.label)
                for true, chosen in zip(one.intervals, classify(model, one), strict=True)
                if true.label != SILENCE
            ]
            for one in self._dev
        ]


def _spoken(intervals: list[Interval]) -> list[str]:
    return [interval.label for interval in intervals if interval.label != SILENCE]
