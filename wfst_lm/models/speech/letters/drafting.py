"""Decoding a piece: its CTC lattice, the language model's vote, and the words' confidences."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from wfst_lm.acoustic.ctc.network import LogPosteriors
from wfst_lm.formats.annotations.tiers import coincide
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import Paths, Steps
from wfst_lm.lattice.record import Lattice
from wfst_lm.lattice.words import Interval, Spelling
from wfst_lm.lm.nested import NestedModel
from wfst_lm.models.family import Search
from wfst_lm.models.nested.family import search_lattices
from wfst_lm.models.nested.initialisation import count_words
from wfst_lm.models.nested.lines import count_paths
from wfst_lm.models.speech.letters.material import LetterPiece, LetterSpeech
from wfst_lm.models.speech.letters.paths import letter_lattice
from wfst_lm.models.speech.letters.tuning import TUNING
from wfst_lm.models.speech.material import silent_lattice
from wfst_lm.options.learning import Settings
from wfst_lm.sampling.spelling import numbering, steps_of, words_of
from wfst_lm.search.combine import Consensus, combine
from wfst_lm.search.weights import Weights


def count_given(
    speech: LetterSpeech,
    spoken: Iterable[Sequence[Spelling]],
    model: NestedModel,
    generator: np.random.Generator,
) -> NestedModel:
    """Count these sentences, those that have no sound, and the listed words."""
    letters, numbers = speech.vocabulary.letters, numbering(speech.vocabulary.letters)
    listed = {x: count + TUNING.listed_count - 1 for x, count in speech.vocabulary.listed.items()}
    count_words(listed, letters, model, generator)
    lines = [steps_of(words, numbers) for words in (*spoken, *speech.text)]
    return count_paths(model, Paths.from_steps(lines), generator)


@dataclass(frozen=True)
class Drafter:
    speech: LetterSpeech
    settings: Settings

    def lattice(self, piece: LetterPiece, posteriors: LogPosteriors) -> Lattice:
        letters, rate = self.speech.vocabulary.letters, self.speech.frame_rate
        if not len(posteriors):
            return silent_lattice(0, 0, letters)
        choices = 1 if self.settings.flat_language_model else TUNING.frame_choices
        return letter_lattice(
            posteriors,
            letters,
            piece.begin / rate,
            rate,
            choices=choices,
            delimited=self.speech.delimited,
        )

    def draft(
        self,
        piece: LetterPiece,
        posteriors: LogPosteriors,
        words: NestedModel,
        generator: np.random.Generator,
    ) -> Consensus:
        """The vote of paths from the posterior, without any word that the user has rejected."""
        settings, seed = self.settings, int(generator.integers(2**63))
        pack = LatticePack.from_lattices([self.lattice(piece, posteriors)])
        weights = Weights(settings.acoustic_scale, settings.insertion_bonus, beam=settings.beam)
        searches = (Search(settings.engine, weights, draws, seed) for draws in (0, TUNING.draws))
        found = Paths.concatenate([search_lattices(words, pack, each)[0] for each in searches])
        paths = [found.of(index) for index in range(found.size)]
        paths = [each for each in paths if self.allowed(piece, each).all()] or paths
        answer = combine(np.concatenate(paths), np.array(list(map(len, paths))))
        allowed = self.allowed(piece, answer.steps)
        return Consensus(*(column[allowed] for column in answer))

    def allowed(self, piece: LetterPiece, steps: Steps) -> np.ndarray:
        """For each step, whether its word may stand there."""
        allowed, first = np.ones(len(steps), bool), 0
        if not piece.rejected:
            return allowed
        vocabulary, sure = self.speech.vocabulary, np.ones(len(steps))
        for word in words_of(Consensus(steps, sure, sure), vocabulary.letters, vocabulary.names):
            assert word.times
            span = Interval(word.times[0][0], word.times[-1][1], "".join(word.symbols))
            if any(
                x.label in (span.label, word.name) and coincide(x, span) for x in piece.rejected
            ):
                allowed[first : first + len(word.symbols)] = False
            first += len(word.symbols)
        return allowed
