"""Supervised phone models, from Python."""

import os
from typing import Any, NamedTuple, Unpack

from wfst_lm.acoustic.phones import model as saved
from wfst_lm.api.inputs import as_corpus
from wfst_lm.api.keywords import ClassifyKeywords, RecognizeKeywords, TrainPhonesKeywords
from wfst_lm.api.results import as_alignments
from wfst_lm.api.signatures import Keywords, with_keywords
from wfst_lm.api.types import AlignmentsLike, Data
from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.files.output import OutputFile
from wfst_lm.fst.lattices import corpus_of_lattices
from wfst_lm.lattice.corpus import LatticeCorpus, SpeechCorpus
from wfst_lm.lattice.words import Alignments
from wfst_lm.notes import note
from wfst_lm.options.execution import Execution
from wfst_lm.options.features import FeatureOptions
from wfst_lm.options.hmm import HmmOptions
from wfst_lm.options.phones import RecognitionOptions, TrainingOptions
from wfst_lm.options.reading import InputOptions
from wfst_lm.tasks import phones
from wfst_lm.workers import open_workers


class Recognized(NamedTuple):
    phones: Alignments
    """By id, the (begin, end, label) of each phone on the best path."""
    lattices: LatticeCorpus
    """A corpus for `learn` and `decode`."""


class PhoneModel:
    """An HMM for each phone, and a phone bigram. See `train_phones` and `load_phones`."""

    def __init__(self, model: saved.PhoneHmms) -> None:
        self._model = model

    @with_keywords("RecognizeKeywords")
    def recognize(self, audio: Data, **options: Unpack[RecognizeKeywords]) -> Recognized:
        """Find the `phones` of each recording, and its `lattices`.

        Parameters
        ----------
        audio
            Recordings: paths, a corpus, or a dict of feature matrices.

        Examples
        --------
        >>> phones.recognize("toy/rest").lattices.ids[0]
        'rest00'
        """
        keywords = Keywords(options, self.recognize)
        corpus, search = _speech(audio, keywords), keywords.of(RecognitionOptions)
        with open_workers(keywords.of(Execution)) as workers:
            found = phones.recognize(self._model, corpus, search, workers.map)
        lattices = corpus_of_lattices({name: result.lattice for name, result in found.items()})
        return Recognized({name: result.phones for name, result in found.items()}, lattices)

    @with_keywords("ClassifyKeywords")
    def classify(
        self,
        audio: Data,
        segments: AlignmentsLike,
        *,
        tier: str | None = None,
        **options: Unpack[ClassifyKeywords],
    ) -> Alignments:
        """Give each segment its most probable phone, as a list of (begin, end, label) by id.

        Parameters
        ----------
        audio
            As for `recognize`.
        segments, tier
            The stretches to label, as `score_alignments` takes them. Their labels are ignored.

        Examples
        --------
        >>> found = phones.classify("toy/rest/rest00.wav", {"rest00": [(0.0, 0.25, "?")]})
        >>> found["rest00"][0].label
        'sil'
        """
        keywords = Keywords(options, self.classify)
        corpus, (stretches, origin) = _speech(audio, keywords), _labels(segments, tier, keywords)
        with open_workers(keywords.of(Execution)) as workers:
            return phones.classify(self._model, corpus, stretches, workers.map, origin)

    def save(self, path: StrPath, *, overwrite: bool = False) -> None:
        """Write the file that `wfst-lm phones train` does.

        Parameters
        ----------
        path
            A new file, which `load_phones`, the commands and `learn(phone_model=)` can then open.
        overwrite
            Set aside a file that is there.

        Examples
        --------
        >>> phones.save("saved.npz")
        """
        (file := OutputFile(path)).require_free(overwrite=overwrite)
        with file.drafting() as draft:
            self._model.save(draft)

    def __repr__(self) -> str:
        return f"<PhoneModel of {listed(self._model.names)}>"


@with_keywords("TrainPhonesKeywords")
def train_phones(
    audio: Data,
    labels: AlignmentsLike,
    *,
    tier: str | None = None,
    **options: Unpack[TrainPhonesKeywords],
) -> PhoneModel:
    """Learn an HMM for each phone from time-aligned labels.

    Parameters
    ----------
    audio
        Recordings: paths, a corpus, or a dict of feature matrices.
    labels, tier
        The phones and their times, as `score_alignments` takes them.

    Examples
    --------
    >>> wfst_lm.train_phones("toy/labelled", "toy/labelled.ctm", sweeps=2)
    <PhoneModel of sil, a, e, i, o, u>
    """
    keywords = Keywords(options, train_phones)
    corpus, (alignments, origin) = _speech(audio, keywords), _labels(labels, tier, keywords)
    groups = keywords.of(HmmOptions), keywords.of(TrainingOptions), keywords.of(FeatureOptions)
    with open_workers(keywords.of(Execution)) as workers:
        return PhoneModel(phones.train(corpus, alignments, *groups, workers.map, origin))


def load_phones(path: StrPath) -> PhoneModel:
    """Open a phone model, saved by this or any earlier release.

    Parameters
    ----------
    path
        What `wfst-lm phones train` or `PhoneModel.save` wrote.

    Examples
    --------
    >>> phones.save("phones.npz")
    >>> wfst_lm.load_phones("phones.npz")
    <PhoneModel of sil, a, e, i, o, u>
    """
    return PhoneModel(saved.PhoneHmms.load(path))


def _speech(audio: Data, keywords: Keywords) -> SpeechCorpus:
    corpus = as_corpus(audio, keywords.of(InputOptions))
    if not isinstance(corpus, SpeechCorpus):
        raise InputError(f"audio or features are needed here, not {corpus.kind}")
    note(*(() if isinstance(audio, SpeechCorpus) else corpus.notes))
    return corpus


def _labels(given: Any, tier: str | None, keywords: Keywords) -> tuple[Alignments, StrPath | None]:
    """The labels, and their file if they have one."""
    alignments = as_alignments(given, keywords.values.get("encoding"), tier, units=True)
    return alignments, given if isinstance(given, str | os.PathLike) else None
