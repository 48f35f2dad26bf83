"""Training the letters model: cross-validation, a first fit, self-training and letter times."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from wfst_lm.acoustic.ctc.alignment import misfit
from wfst_lm.acoustic.ctc.cross_validation import (
    held_out_blocks,
    held_out_posteriors,
    outlying,
    scaled_error,
)
from wfst_lm.acoustic.ctc.edges import (
    EdgeEvidence,
    EdgeWeights,
    fit_edge_weights,
)
from wfst_lm.acoustic.ctc.examples import Example, tokens_of
from wfst_lm.acoustic.ctc.network import (
    WORD_BOUNDARY,
    LogPosteriors,
    Parameters,
    forward_pass,
    log_posteriors,
    new_parameters,
    with_alphabet,
)
from wfst_lm.acoustic.ctc.normalisation import Excerpt
from wfst_lm.acoustic.ctc.silence import silent_examples
from wfst_lm.acoustic.ctc.training import train, training_steps
from wfst_lm.errors import InputError
from wfst_lm.formats.files.arrays import Arrays, arrays_under, json_array, json_value, prefixed
from wfst_lm.lattice.record import Floats, Indices
from wfst_lm.lm.nested import NestedModel
from wfst_lm.metrics.drafts import Quality
from wfst_lm.models.nested.family import structure_of
from wfst_lm.models.speech.letters.calibration import NO_TRIALS, Calibrator, trials_of
from wfst_lm.models.speech.letters.drafting import Drafter, count_given
from wfst_lm.models.speech.letters.material import LetterPiece, LetterSpeech, Vocabulary
from wfst_lm.models.speech.letters.paths import with_boundaries, without_boundaries
from wfst_lm.models.speech.letters.timing import Timer
from wfst_lm.models.speech.letters.tuning import TUNING
from wfst_lm.options.learning import Settings
from wfst_lm.progress import tracked
from wfst_lm.sampling.spelling import numbering, spellings_of
from wfst_lm.search.combine import Consensus
from wfst_lm.workers import Map, stop_if_cancelled


@dataclass(frozen=True)
class Fit:
    """A trained network, with what cross-validation found out about it."""

    network: Parameters
    judged: dict[str, float]
    """By its key, the misfit of each sentence that is fit to learn from."""
    quality: Quality | None = None
    is_guess: bool = False
    """Whether it has learned only the decoder's guesses at a language that it does not know."""
    edges: EdgeWeights | None = None
    """What finds the letters' edges, once that has been fitted to this network."""
    doubted: dict[str, float] = field(default_factory=dict)
    """The misfits of the other sentences. They are not saved, since each run judges those anew."""
    trials: Floats | None = field(default_factory=NO_TRIALS.copy)
    """The held-out words by which confidences are calibrated. None if the run kept its votes."""

    def calibration(self, vocabulary: Vocabulary) -> Callable[[Consensus], Consensus]:
        """What turns the shares of a draft's vote into its confidences."""
        if self.trials is None:
            return lambda draft: draft
        return Calibrator(self.trials, vocabulary.letters, vocabulary.names).calibrated

    def evidence(self, excerpt: Excerpt) -> EdgeEvidence:
        """A forward pass, with the posteriors from which lattices are made."""
        posteriors, _ = outputs = forward_pass(self.network, excerpt)
        if self.is_guess:
            posteriors[:, WORD_BOUNDARY] += TUNING.first_word_bonus
            posteriors *= np.float32(TUNING.first_scale)
            posteriors -= np.logaddexp.reduce(posteriors, axis=1, keepdims=True)
        return EdgeEvidence.of(outputs, self.edges)

    def timer(self, piece: LetterPiece, rate: float) -> Timer:
        return Timer(piece, self.evidence(piece.frames), rate)

    def state(self) -> Arrays:
        return {
            **prefixed(network=self.network),
            "fit": json_array([self.judged, self.quality, self.is_guess]),
            **({} if self.edges is None else {"edges": self.edges}),
            **({} if self.trials is None else {"trials": self.trials}),
        }

    @classmethod
    def restore(cls, state: Arrays) -> Self:
        judged, quality, is_guess = json_value(state["fit"])
        network = dict(arrays_under(state, "network."))
        fit = cls(network, judged, quality and Quality(*quality), is_guess, state.get("edges"))
        return replace(fit, trials=state.get("trials"))


@dataclass(frozen=True)
class Fitter:
    """The training of one chain's network on its corpus."""

    speech: LetterSpeech
    settings: Settings
    generator: np.random.Generator
    on_threads: Map

    @property
    def draft_seconds(self) -> float:
        """How much untranscribed speech a refit learns from. Its steps would not reach more."""
        return TUNING.most_drafted * (TUNING.quick_refit[0] if self._is_quick else 1)

    @property
    def _earlier(self) -> dict[str, float]:
        return Fit.restore(self.speech.inherited).judged if self.speech.inherited else {}

    @property
    def _is_quick(self) -> bool:
        return not self.speech.is_by_ear and self.speech.has_few_beyond(self._earlier)

    def first_fit(self) -> Fit:
        """Cross-validate on the new transcripts, and train on those that fit their sound."""
        start = self._start()
        pieces = [
            piece
            for piece in self.speech.pieces
            if (own := piece.sentence) and own.key not in start.judged and own.example.is_alignable
        ]
        if self.speech.has_few_beyond(start.judged):
            posteriors = [log_posteriors(start.network, x.frames) for x in pieces]
            fit = self._judged(start, pieces, posteriors)
            return self._with_pooled_estimate(start, fit, pieces, posteriors)
        if len(pieces) > 1:
            examples = [piece.sentence.example for piece in pieces if piece.sentence]
            steps = math.ceil(TUNING.held_out_share * self._steps(examples))
            posteriors = held_out_posteriors(
                start.network, examples, steps, self.generator, self.on_threads
            )
            fit = self._judged(start, pieces, posteriors)
            fit = self._cross_validated(fit, pieces, posteriors)
        else:
            fit = replace(start, judged={x.sentence.key: 0.0 for x in pieces if x.sentence})
        if self.speech.is_by_ear:
            return fit
        fit = replace(fit, is_guess=False)
        if not (examples := self._examples(fit, adds_boundaries=False)):
            if self.speech.inherited:
                return fit
            raise InputError("every transcript has more letters than its sound has room for")
        pace = self._pace(examples)
        steps = math.ceil(pace * self._steps(examples))
        network = self._train(fit.network, examples, (), steps, pace)
        return replace(fit, network=network)

    def refit(self, fit: Fit, drafts: Sequence[Example]) -> Fit:
        """Self-training: go on from `fit` with the transcripts and these pseudo-labelled drafts."""
        speech, examples, pace = self.speech, self._examples(fit, adds_boundaries=True), 1.0
        drafts, steps = [each for each in drafts if each.is_alignable], self._steps(examples)
        if speech.is_by_ear:
            # The user's few words join the drafts, or they would be learned by heart.
            is_wanted, steps = bool(drafts), TUNING.unguided_steps
            examples, drafts = [], [*drafts, *examples]
        elif self._is_quick:
            share, pace = TUNING.quick_refit
            steps = math.ceil(share * steps)
            is_wanted = bool(examples and speech.spoken(fit.judged.keys() - self._earlier.keys()))
        else:
            pace, steps = self._pace(examples), self._steps([*examples, *drafts])
            is_wanted = bool(examples and (drafts or speech.unsegmented))
        if not is_wanted:
            return fit
        network = self._train(fit.network, examples, drafts, steps, pace)
        return replace(fit, network=network, is_guess=False)

    def with_edges(self, fit: Fit, drafts: Sequence[Example]) -> Fit:
        """Fit the HMM that times letters, to the user's sentences and then to drafts."""
        examples = self._examples(fit, adds_boundaries=False)
        chosen = [examples[at] for at in self.generator.permutation(len(examples))] + list(drafts)
        before = np.cumsum([0, *(len(each.excerpt) for each in chosen)])
        chosen = chosen[: before.searchsorted(TUNING.timed * self.speech.frame_rate)]
        readings = self.on_threads(
            lambda x: (forward_pass(fit.network, x.excerpt), x.tokens), chosen
        )
        return replace(fit, edges=fit_edge_weights(list(readings)))

    def _train(
        self,
        network: Parameters,
        examples: Sequence[Example],
        drafts: Sequence[Example],
        steps: int,
        pace: float,
    ) -> Parameters:
        return train(network, examples, drafts, steps, self.generator, pace=pace)

    def _start(self) -> Fit:
        """The earlier run's network, one that has learned the decoder's guesses, or a new one."""
        speech, letters = self.speech, self.speech.vocabulary.letters
        channels = len(speech.transform.normalisation.deviations)
        if speech.inherited:
            fit, old = Fit.restore(speech.inherited), Vocabulary.restore(speech.inherited).letters
        elif speech.guesses:
            old, examples = speech.guesses.letters, self._with_pauses(speech.guesses.examples)
            network = new_parameters(channels, len(old), self.generator)
            network = self._train(network, examples, (), self._steps(examples), 1.0)
            fit = Fit(network, {}, is_guess=not speech.guesses.is_known)
        else:
            return Fit(new_parameters(channels, len(letters), self.generator), {})
        return replace(fit, network=with_alphabet(fit.network, old, letters), edges=None)

    def _examples(self, fit: Fit, *, adds_boundaries: bool) -> list[Example]:
        """The transcribed examples. With `adds_boundaries`, the network supplies missing spaces."""
        speech, numbers = self.speech, numbering(self.speech.vocabulary.letters)
        examples = [
            Example(x.frames, tokens_of(words, numbers)) for x, words in speech.spoken(fit.judged)
        ]
        if not speech.delimited:
            examples = [*map(without_boundaries, examples), *speech.unsegmented]
        elif adds_boundaries:
            examples += [with_boundaries(each, fit.network) for each in speech.unsegmented]
        return self._with_pauses([each for each in examples if each.is_alignable])

    def _with_pauses(self, examples: Sequence[Example]) -> list[Example]:
        return [*examples, *silent_examples(self.speech.pauses, len(examples), self.generator)]

    def _steps(self, examples: Sequence[Example]) -> int:
        return training_steps(self._seconds(examples))

    def _pace(self, examples: Sequence[Example]) -> float:
        """A factor on the learning rate, lest a few sentences undo the earlier training."""
        has_learned = self.speech.inherited or self.speech.guesses
        return min(self._seconds(examples) / TUNING.ample, 1.0) ** 0.5 if has_learned else 1.0

    def _seconds(self, examples: Sequence[Example]) -> float:
        return sum(len(each.excerpt) for each in examples) / self.speech.frame_rate

    def _judged(
        self, fit: Fit, pieces: Sequence[LetterPiece], posteriors: Sequence[LogPosteriors]
    ) -> Fit:
        """The fit with each new transcript accepted or doubted, by its held-out misfit."""
        misfits = {
            piece.sentence.key: misfit(own, piece.sentence.example.tokens)
            for piece, own in zip(pieces, posteriors, strict=True)
            if piece.sentence
        }
        are_odd = outlying(np.array([*misfits.values(), *fit.judged.values()]))
        fitting = dict(
            pair for pair, is_odd in zip(misfits.items(), are_odd, strict=False) if not is_odd
        )
        doubted = {key: value for key, value in misfits.items() if key not in fitting}
        return replace(fit, judged=fit.judged | fitting, doubted=doubted)

    def _cross_validated(
        self, fit: Fit, pieces: Sequence[LetterPiece], posteriors: Sequence[LogPosteriors]
    ) -> Fit:
        """The fit with its errors estimated from those of the two held-out networks."""
        found, trials = self._held_out(fit, pieces, posteriors, held_out_blocks(len(pieces)))
        quality = _with_odds(found, *TUNING.final_odds) if found.sentences else None
        return replace(fit, quality=quality, trials=trials)

    def _with_pooled_estimate(
        self,
        earlier: Fit,
        fit: Fit,
        pieces: Sequence[LetterPiece],
        posteriors: Sequence[LogPosteriors],
    ) -> Fit:
        """The fit with the earlier estimate, pooled with the errors on the new sentences."""
        if not earlier.quality or len(fit.judged) == len(earlier.judged):
            return fit
        old = earlier.quality
        new, trials = self._held_out(fit, pieces, posteriors, [np.arange(len(pieces))])
        words = old.words + new.words
        errors = np.average([old[:2], new[:2]], 0, [old.words, new.words]).tolist()
        pooled = Quality(errors[0], errors[1], old.sentences + new.sentences, words)
        growth = len(fit.judged) / len(earlier.judged)
        quality = _with_odds(pooled, *(growth**-power for power in TUNING.learning_curve))
        trials = trials if earlier.trials is None else np.vstack([earlier.trials, trials])
        return replace(fit, quality=quality, trials=trials)

    def _held_out(
        self,
        fit: Fit,
        pieces: Sequence[LetterPiece],
        posteriors: Sequence[LogPosteriors],
        blocks: Sequence[Indices],
    ) -> tuple[Quality, Floats]:
        """The errors of drafting each block under a language model of the other blocks."""
        speech, letters, pairs = self.speech, self.speech.vocabulary.letters, []
        drafter, trials = Drafter(speech, self.settings), [NO_TRIALS]
        for block in tracked("estimating the errors", blocks, len(blocks)):
            stop_if_cancelled()
            held = {
                at: x for at in block.tolist() if (x := pieces[at].sentence) and x.key in fit.judged
            }
            others = speech.spoken(fit.judged.keys() - {each.key for each in held.values()})
            model = NestedModel(structure_of(self.settings, len(letters)))
            count_given(speech, (words for _, words in others), model, self.generator)
            lines = *(words for _, words in others), *speech.text, speech.vocabulary.listed
            known = {word for words in lines for word in words}
            for at, sentence in held.items():
                draft = drafter.draft(pieces[at], posteriors[at], model, self.generator)
                pairs.append((spellings_of(draft.steps, letters), sentence.words))
                trials.append(trials_of(draft, sentence.words, letters, known))
        return Quality.of(pairs), np.vstack(trials)


def _with_odds(quality: Quality, letters: float, words: float) -> Quality:
    """The estimate with the odds of a wrong letter, and of a wrong word, multiplied by these."""
    return quality._replace(
        letter_error=round(scaled_error(quality.letter_error, letters), 4),
        word_error=round(scaled_error(quality.word_error, words), 4),
    )
