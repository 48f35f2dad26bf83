"""Training phone models, and applying them. Nothing here reads a path."""

from collections.abc import Callable
from functools import partial
from typing import Any

from wfst_lm.acoustic.frontends.encoded import encode_corpus
from wfst_lm.acoustic.frontends.features import Features, extract_features
from wfst_lm.acoustic.frontends.registry import layered_front_end
from wfst_lm.acoustic.phones import recognition
from wfst_lm.acoustic.phones.labels import match_labels
from wfst_lm.acoustic.phones.model import PhoneHmms
from wfst_lm.acoustic.phones.recognition import Recognition
from wfst_lm.acoustic.phones.training import collect_examples, train_phones
from wfst_lm.acoustic.scripts import (
    alphabet_of,
    orthography_of,
    scripts_of,
    without_joiners,
    word_scripts_of,
)
from wfst_lm.acoustic.transcripts import Aligner
from wfst_lm.annotations.record import Annotations
from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.access import StrPath
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.words import Alignments, Interval
from wfst_lm.notes import note
from wfst_lm.options.features import FeatureOptions
from wfst_lm.options.hmm import HmmOptions
from wfst_lm.options.phones import RecognitionOptions, TrainingOptions
from wfst_lm.progress import stage
from wfst_lm.workers import ONE_THREAD, Hardware

Map = Callable[..., Any]
"""Like the built-in `map`, such as `Workers.map`."""


@stage("aligning the letters")
def align_letters(
    corpus: SpeechCorpus,
    annotations: Annotations,
    encoder: str | None = None,
    hardware: Hardware = ONE_THREAD,
) -> Alignments:
    """The times of the letters of transcribed utterances or, where there are none, of words."""
    orthography = without_joiners(orthography_of(annotations))
    scripts = scripts_of(annotations.recordings, orthography)
    transcribed = {script.id for script in scripts}
    scripts += [
        each
        for each in word_scripts_of(annotations.recordings, orthography)
        if each.id not in transcribed
    ]
    if not scripts:
        raise InputError("the annotations hold no transcribed utterance and no word")
    front_end = layered_front_end(corpus, encoder, None, hardware)
    encoded = encode_corpus(corpus, front_end, annotations)
    recordings = dict(zip(corpus.ids, encoded.recordings, strict=True))
    aligner = Aligner(recordings, front_end.frame_rate, alphabet_of(scripts), scripts)
    letters: Alignments = {}
    for script in scripts:
        for _, spelling, edges in aligner.words(script):
            times = edges.tolist()
            letters.setdefault(script.id, []).extend(map(Interval, times, times[1:], spelling))
    return {name: sorted(rows) for name, rows in letters.items()}


@stage("training the phones")
def train(
    corpus: SpeechCorpus,
    labels: Alignments,
    shape: HmmOptions,
    training: TrainingOptions,
    features: FeatureOptions,
    map: Map = map,
    origin: StrPath | None = None,
) -> PhoneHmms:
    """`origin` is the labels' file, for messages."""
    extracted = extract_features(corpus, features, map)
    examples = collect_examples(corpus.ids, extracted, labels, origin)
    return train_phones(examples, shape, training, map)


@stage("classifying")
def classify(
    model: PhoneHmms,
    corpus: SpeechCorpus,
    segments: Alignments,
    map: Map = map,
    origin: StrPath | None = None,
) -> Alignments:
    """Each segment with its most probable phone. `origin` is the segments' file, for messages."""
    features = _features(model, corpus, map)
    labelled = match_labels(corpus.ids, features, segments, origin)
    found = map(partial(recognition.classify, model), labelled)
    return {each.id: rows for each, rows in zip(labelled, found, strict=True)}


@stage("recognising")
def recognize(
    model: PhoneHmms, corpus: SpeechCorpus, options: RecognitionOptions, map: Map = map
) -> dict[str, Recognition]:
    """A recording that is too short for any phone is left out."""
    features = _features(model, corpus, map)
    found = map(partial(recognition.recognize, model, options=options), features.frames)
    results = {name: each for name, each in zip(corpus.ids, found, strict=True) if each}
    if too_short := [name for name in corpus.ids if name not in results]:
        if not results:
            raise InputError(f"every recording is too short for any phone: {listed(too_short)}")
        note(f"Too short for any phone, so left out: {listed(too_short)}.")
    return results


def _features(model: PhoneHmms, corpus: SpeechCorpus, map: Map) -> Features:
    return extract_features(corpus, FeatureOptions(), map, model.transform)
