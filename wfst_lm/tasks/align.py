"""`wfst-lm align`: the times of the user's own words and letters, and how well they fit."""

import math
import os
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.table import write_table
from wfst_lm.lattice.corpus import Corpus, SpeechCorpus
from wfst_lm.lattice.words import Segmentation, Word
from wfst_lm.models.speech.letters.fitting import Fit, Fitter
from wfst_lm.models.speech.letters.material import LetterPiece, LetterSpeech
from wfst_lm.models.speech.letters.model import Letters
from wfst_lm.models.supervision import Supervision, read_supervision
from wfst_lm.notes import note
from wfst_lm.options.align import AlignOptions
from wfst_lm.options.execution import Execution
from wfst_lm.options.learning import Settings
from wfst_lm.progress import stage, tracked
from wfst_lm.runs.description import write_record
from wfst_lm.runs.folder import ResultFolder
from wfst_lm.runs.recordings import Sound
from wfst_lm.runs.results import write_annotations, write_segmentation
from wfst_lm.sampling.spelling import words_of
from wfst_lm.search.combine import Consensus
from wfst_lm.workers import open_workers

_ROUGH_SECONDS = 60


class SentenceFit(NamedTuple):
    id: str
    start: float
    end: float
    fit: float
    """From 0 to 1: the probability, for each letter, of this text against the best reading."""
    text: str


class Aligned(NamedTuple):
    words: Segmentation
    """A word's confidence is the fit of its sentence."""
    fits: list[SentenceFit]
    """The worst first."""
    given: Supervision


@stage("aligning")
def align(corpus: Corpus, options: AlignOptions) -> Aligned:
    """The letters are learned from these transcripts alone."""
    if not isinstance(corpus, SpeechCorpus) or corpus.kind != "audio":
        raise InputError(f"align takes recordings, and this input is {corpus.kind}")
    options = options.without((), "")
    if options.segmented is None and options.annotations is None:
        raise InputError("align needs transcripts: give --segmented or --annotations")
    settings = Settings(
        all_speech=True,  # Nothing is drafted, so the languages need not be found.
        **{
            x.name: getattr(options, x.name)
            for x in fields(options)
            if x.name not in ("jobs", "device")
        },
    )
    note(*corpus.notes)
    given = read_supervision(corpus, settings, None)
    annotated = given.annotations.recordings
    spoken = {x for x, held in annotated.items() if any(each.text for each in held.utterances)}
    if not spoken:
        origin = options.annotations or options.segmented
        cause = "no sentence of these recordings is transcribed"
        raise InputError(cause, origin if isinstance(origin, os.PathLike) else None)
    spoken |= {name for name, held in annotated.items() if held.words}
    if others := [name for name in corpus.ids if name not in spoken]:
        note(f"these recordings have no transcript, so they are left out: {listed(others)}")
    with open_workers(Execution(jobs=options.jobs, device=options.device)) as workers:
        prepared = Letters.prepare(corpus.only(spoken), settings, given, workers)
        speech, generator = prepared.material, np.random.default_rng(options.seed)
        fitter = Fitter(speech, prepared.settings, generator, workers.map)
        fit = fitter.with_edges(fitter.first_fit(), ())
    if sum(len(x.example.excerpt) for x in speech.sentences) < _ROUGH_SECONDS * speech.frame_rate:
        note("under a minute is transcribed, so the times are rough; give more sentences")
    return _aligned(speech, fit, given)


def _aligned(speech: LetterSpeech, fit: Fit, given: Supervision) -> Aligned:
    words: Segmentation = {name: [] for name in speech.ids}
    fits, misfits, odd = [], fit.judged | fit.doubted, []
    pieces = zip(speech.ids, speech.pieces, strict=True)
    for name, piece in tracked("timing the letters", pieces, len(speech.ids)):
        share = 1.0
        if sentence := piece.sentence:
            _, begin, end, _, text = script = sentence.script
            share = round(math.exp(-misfits.get(sentence.key, math.inf)), 4)
            fits.append(SentenceFit(name, round(begin, 3), round(end, 3), share, text))
            odd += [script.place] * (sentence.key not in fit.judged)
        if sentence or piece.held:
            words[name] += _words(piece, speech, fit, share)
    if odd:
        note(f"these transcripts do not fit their sound, so distrust their times: {listed(odd)}")
    return Aligned(words, sorted(fits, key=lambda each: each.fit), given)


def _words(piece: LetterPiece, speech: LetterSpeech, fit: Fit, share: float) -> Sequence[Word]:
    """Each as it was written here, though a silent mark may make others look alike."""
    steps = fit.timer(piece, speech.frame_rate).held_steps()
    path = Consensus(steps, np.ones(len(steps)), np.full(len(steps), share))
    words = words_of(path, speech.vocabulary.letters, speech.vocabulary.names)
    written = piece.sentence.script.words if piece.sentence else ()
    if [word.symbols for word in words] != [spelling for _, spelling in written]:
        return words
    return [replace(word, name=name) for word, (name, _) in zip(words, written, strict=True)]


def write_aligned(
    output: ResultFolder, aligned: Aligned, corpus: Corpus, options: AlignOptions
) -> None:
    sound, record = Sound.of(corpus), aligned.given.annotations
    inputs = {**corpus.checksums, **aligned.given.checksums}
    with output.replacing(inputs, record) as draft:
        write_segmentation(draft, aligned.words)
        encoding = corpus.choices.get("encoding")
        write_annotations(draft, aligned.words, sound, output.path, record, encoding=encoding)
        write_table(draft / "fit.tsv", SentenceFit._fields, aligned.fits)
        write_record(draft, corpus.kind, options, inputs, sound)
