"""The letters model as an acoustic model: CTC lattices for the Gibbs loop, and self-training."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar, Self

import numpy as np

from wfst_lm.acoustic.ctc.alignment import best_tokens
from wfst_lm.acoustic.ctc.examples import Example
from wfst_lm.acoustic.ctc.network import BLANK, LogPosteriors
from wfst_lm.acoustic.frontends.base import Frames
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.arrays import Arrays, prefixed
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.fst.acoustic import ctc_transducer, observation_acceptor
from wfst_lm.fst.numbering import default_numbering
from wfst_lm.lattice.corpus import Numbering, SpeechCorpus
from wfst_lm.lattice.paths import Paths, Steps
from wfst_lm.lattice.record import Indices, Lattice
from wfst_lm.lattice.words import Regions, Spelling
from wfst_lm.lm.nested import NestedModel
from wfst_lm.metrics.drafts import Quality
from wfst_lm.models.defaults import with_defaults
from wfst_lm.models.nested.family import structure_of
from wfst_lm.models.nested.words import nested_model_of
from wfst_lm.models.source import WEIGHING, Learned, Prepared
from wfst_lm.models.speech.letters.diarising import Diarisation
from wfst_lm.models.speech.letters.drafting import Drafter, count_given
from wfst_lm.models.speech.letters.evidence import compact, keep_evidence
from wfst_lm.models.speech.letters.fitting import Fit, Fitter
from wfst_lm.models.speech.letters.material import LetterPiece, LetterSpeech, Vocabulary
from wfst_lm.models.speech.letters.paths import tokens_on, without_boundaries
from wfst_lm.models.speech.letters.preparing import (
    cut_again,
    prepare_speech,
    regions_again,
)
from wfst_lm.models.speech.letters.timing import Timer
from wfst_lm.models.speech.letters.tuning import DEFAULTS, SEARCH, UNGUIDED
from wfst_lm.models.speech.model import AcousticModel
from wfst_lm.models.supervision import Supervision
from wfst_lm.notes import note
from wfst_lm.options.declaration import flag_of
from wfst_lm.options.learning import Settings
from wfst_lm.options.search import Engine
from wfst_lm.progress import tracked
from wfst_lm.sampling.protocols import Sweep, WordModel
from wfst_lm.sampling.records import Snapshot
from wfst_lm.sampling.voting import Voting
from wfst_lm.search.combine import Consensus
from wfst_lm.workers import ONE_THREAD, Map, Workers

_FOREIGN = ("phone_model", "transducer", "metropolis", "max_word_length", "length_model", "classes")
_RECORDINGS_AT_ONCE = 16


class Letters(AcousticModel[LetterSpeech]):
    name = "letters"
    takes = WEIGHING | {
        "speech_model",
        "encoder",
        "encoder_layers",
        "annotations",
        "orthography",
        "flat_language_model",
        "freeze_units",
        "spelled_like",
        "all_speech",
    }
    refuses: ClassVar = {
        x: f"{flag_of(x)} does not go with the letters model; leave it out, or give "
        "--speech-model templates"
        for x in _FOREIGN
    }
    voting = Voting(across_chains=False, sharpening=1.0)
    makes_posteriors = True

    def __init__(self, speech: LetterSpeech, settings: Settings, fit: Fit) -> None:
        super().__init__(speech, settings, speech.vocabulary.letters)
        self.fit, self.counts_paths = fit, speech.is_unguided

    @classmethod
    def prepare(
        cls, corpus: SpeechCorpus, settings: Settings, supervision: Supervision, workers: Workers
    ) -> Prepared[LetterSpeech]:
        if (earlier := supervision.earlier) and earlier.source != cls.name:
            note("the earlier run has no letters model, so only its annotations are taken over")
            supervision = dataclasses.replace(supervision, earlier=None)
        speech = prepare_speech(corpus, settings, supervision, workers.hardware)
        defaults = DEFAULTS | SEARCH | (UNGUIDED if speech.is_unguided else {})
        # More than a letter costs at random would make it pay to invent letters.
        at_random = math.log(len(speech.vocabulary.letters))
        defaults["insertion_bonus"] = min(defaults["insertion_bonus"], at_random)
        settings = with_defaults(settings, defaults, len(speech.ids))
        settings = settings.filled({"encoder": speech.transform.identity["name"]})
        numbering = default_numbering(speech.vocabulary.letters, word_ends=True)
        return Prepared(settings, speech, {}, numbering)

    @classmethod
    def new(cls, speech: LetterSpeech, settings: Settings, start: Sweep) -> Self:
        return cls(
            speech, settings, Fitter(speech, settings, start.generator, start.map).first_fit()
        )

    @classmethod
    def restore(cls, speech: LetterSpeech, settings: Settings, state: Arrays) -> Self:
        return cls(speech, settings, Fit.restore(state))

    @classmethod
    def on_new_speech(
        cls, learned: Learned, corpus: SpeechCorpus, engine: Engine, workers: Workers
    ) -> Self:
        speech = cut_again(corpus, learned, workers.hardware)
        return cls.restore(speech, learned.settings, learned.state)

    def parameters(self) -> Arrays:
        speech = self.material
        fixed = {**prefixed(transform=speech.transform.state()), **speech.vocabulary.state()}
        fixed |= speech.diarisation.state() if speech.diarisation else {}
        return {**fixed, **self.fit.state(), "delimited": np.asarray(speech.delimited)}

    def capacities(self) -> Indices:
        # The user's words may be too brief to have a frame for each letter.
        given = [
            sum(len(word.units) for word in x.held)
            + (len(x.sentence.example.tokens) if x.sentence else 0)
            for x in self.material.pieces
        ]
        return self.material.lengths + given

    def start(self, words: WordModel, chain: int, generator: np.random.Generator) -> Paths:
        speech, paths = self.material, Paths.empty(self.capacities())
        spoken = (words for _, words in speech.spoken(self.fit.judged))
        count_given(speech, spoken, nested_model_of(words), generator)
        if not len(speech.free):
            paths.lengths[:] = 0  # Nothing reads them, and `answers` finds the words.
            return paths
        for index in np.setdiff1d(np.arange(paths.size), speech.free).tolist():
            timer = self.fit.timer(speech.pieces[index], speech.frame_rate)
            paths.put(index, timer.held_steps(), 0.0)
        return paths

    def lattice(self, utterance: int, current: Steps | None, sweep: Sweep) -> Lattice:
        """The piece's CTC lattice, which need not hold the current path."""
        piece = self.material.pieces[utterance]
        return self._drafter.lattice(piece, self._posteriors(piece))

    def update(self, paths: Paths, words: WordModel, sweep: Sweep) -> None:
        speech, order = self.material, sweep.generator.permutation(self.material.untranscribed)
        fitter = Fitter(speech, self.settings, sweep.generator, sweep.map)
        enough = np.cumsum(speech.lengths[order]) <= fitter.draft_seconds * speech.frame_rate

        def draft(index: int) -> Example:
            piece = speech.pieces[index]
            if self.counts_paths:
                example = Example(piece.frames, tokens_on(paths.of(index)))
                return example if speech.delimited else without_boundaries(example)
            # The paths would teach it a language model that its lattices then meet again.
            return Example(piece.frames, best_tokens(self._posteriors(piece)))

        chosen = [] if self.settings.freeze_units else order[enough].tolist()
        drafts = list(tracked("reading the other speech", sweep.map(draft, chosen), len(chosen)))
        self.fit = fitter.with_edges(fitter.refit(self.fit, drafts), drafts)

    def answers(self, samples: Sequence[Snapshot], on_threads: Map) -> list[Consensus]:
        """Each piece's draft, decoded afresh, since the network is newer than the sample."""
        speech, sample = self.material, samples[0]
        generator = np.random.default_rng(self.settings.seed)
        words = NestedModel.from_state(structure_of(self.settings, len(self.symbols)), sample.words)
        answers, misfits, evidence = [], [], list[Frames]()
        calibrated = self.fit.calibration(speech.vocabulary)
        timers = tracked("drafting", self._timers(on_threads, evidence), len(speech.pieces))
        for index, (piece, timer) in enumerate(timers):
            if piece.held or piece.sentence:
                fits = not piece.sentence or piece.sentence.key in self.fit.judged
                misfits += [piece.sentence.script.place] if piece.sentence and not fits else []
                steps = timer.held_steps()
                steps = steps[self._drafter.allowed(piece, steps)]
                sure = np.ones(len(steps))
                answers.append(Consensus(steps, sure, sure * fits))
                continue
            own = np.array([index] * self.counts_paths, np.int64)
            words.remove(sample.paths, own, generator, weigh=False)
            draft = self._drafter.draft(piece, timer.evidence.posteriors, words, generator)
            answers.append(calibrated(draft)._replace(steps=timer.retimed(draft.steps)))
            words.add(sample.paths, own, generator, weigh=False)
        keep_evidence(speech.key, self.fit, evidence)
        if misfits:
            problem = "these transcripts do not fit their sound, so nothing learned from them"
            note(f"{problem}: {listed(misfits)}")
        if not (self.fit.quality or speech.is_by_ear):
            note("too few sentences are transcribed word by word to say how good the draft is")
        return answers

    @classmethod
    def retimed(
        cls,
        learned: Learned,
        corpus: SpeechCorpus,
        answers: Sequence[Consensus | None],
        workers: Workers,
    ) -> Iterator[Consensus | None]:
        speech = cut_again(corpus, learned, workers.hardware)
        model = cls.restore(speech, learned.settings, learned.state)
        calibrated = model.fit.calibration(speech.vocabulary)
        pairs = zip(model._timers(map, []), answers, strict=True)
        for (_, timer), answer in tracked("timing the letters", pairs, len(answers)):
            yield answer and calibrated(answer)._replace(steps=timer.retimed(answer.steps))

    @classmethod
    def word_names(cls, learned: Learned) -> Mapping[Spelling, str]:
        return Vocabulary.restore(learned.state).names

    @classmethod
    def quality(cls, learned: Learned) -> Quality | None:
        quality = Fit.restore(learned.state).quality
        return quality if quality and quality.sentences else None

    @classmethod
    def regions(cls, learned: Learned) -> Regions | None:
        diarisation = Diarisation.restore(learned.state)
        return diarisation and diarisation.regions

    @classmethod
    def regions_in(cls, learned: Learned, corpus: SpeechCorpus, workers: Workers) -> Regions | None:
        return regions_again(corpus, learned, workers.hardware)

    @classmethod
    def caveat(cls, learned: Learned) -> str:
        language = Vocabulary.restore(learned.state).spelled_like
        return language and (
            f"These spellings are guesses by ear, written as if the language were '{language}'. "
            "Only those that you have typed are your own."
        )

    @classmethod
    def lexicon_input(
        cls, learned: Learned, symbols: tuple[str, ...], saved: Numbering
    ) -> tuple[Numbering, bool]:
        return saved, bool(learned.state["delimited"])

    @classmethod
    def transducer(cls, learned: Learned, arc_type: str) -> Transducer:
        letters = Vocabulary.restore(learned.state).letters
        return ctc_transducer(letters, learned.settings.insertion_bonus, arc_type)

    @classmethod
    def observations(
        cls, learned: Learned, corpus: SpeechCorpus, arc_type: str
    ) -> Iterator[Transducer]:
        fit, scale = Fit.restore(learned.state), learned.settings.acoustic_scale
        speech = cut_again(corpus, learned, ONE_THREAD)
        for recording in speech.recordings:
            # What is not drafted can only be blank.
            heard = fit.evidence(recording.whole).posteriors
            posteriors = np.full_like(heard, -np.inf)
            posteriors[:, BLANK] = 0
            for name, piece in zip(speech.ids, speech.pieces, strict=True):
                if name == recording.id:
                    drafted = slice(*piece.extent[:2])
                    posteriors[drafted] = heard[drafted]
            yield observation_acceptor(np.float32(scale) * posteriors, arc_type)

    @property
    def _drafter(self) -> Drafter:
        return Drafter(self.material, self.settings)

    def _posteriors(self, piece: LetterPiece) -> LogPosteriors:
        return self.fit.evidence(piece.frames).posteriors

    def _timers(self, on_threads: Map, kept: list[Frames]) -> Iterator[tuple[LetterPiece, Timer]]:
        """Each piece, with its part of its recording's evidence, which is also added to `kept`."""
        speech, pieces = self.material, defaultdict(list)
        for name, piece in zip(speech.ids, speech.pieces, strict=True):
            pieces[name].append(piece)
        for first in range(0, len(speech.recordings), _RECORDINGS_AT_ONCE):
            some = speech.recordings[first : first + _RECORDINGS_AT_ONCE]
            found = on_threads(self.fit.evidence, [recording.whole for recording in some])
            for recording, whole in zip(some, found, strict=True):
                kept.append(compact(whole))
                for piece in pieces[recording.id]:
                    yield piece, Timer(piece, whole.cut(*piece.extent[:2]), speech.frame_rate)
