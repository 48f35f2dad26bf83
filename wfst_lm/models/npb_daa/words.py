"""The HDP-HLM's language model, as the Gibbs loop's word model."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wfst_lm.acoustic.units import Densities
from wfst_lm.formats.files.arrays import Arrays, prefixed, typed
from wfst_lm.lattice.pack import LatticePack, offsets_of
from wfst_lm.lattice.paths import STEP, Paths
from wfst_lm.lattice.record import Floats, Indices
from wfst_lm.models.npb_daa.bigram import Bigram, count_pairs
from wfst_lm.models.npb_daa.letters import LetterModel, poisson_rates
from wfst_lm.models.npb_daa.messages import Found, Letters, Timing, WordNetwork, search
from wfst_lm.models.npb_daa.word_durations import draw_with_word_durations
from wfst_lm.sampling.protocols import Sweep
from wfst_lm.search.weights import Weights

_MEAN_LENGTH = 4


@dataclass(eq=False)
class Language:
    """A fixed number of words. Two of them may be spelled alike."""

    spellings: list[Letters]
    words: Bigram
    letters: Bigram

    @classmethod
    def from_prior(cls, words: int, letters: int, generator: np.random.Generator) -> "Language":
        language = cls([], *(Bigram.from_prior(size, generator) for size in (words, letters)))
        language.spellings = [language.invent(generator) for _ in range(words)]
        return language

    @classmethod
    def from_state(cls, state: Arrays) -> "Language":
        letters = state["spellings"].tolist()
        spellings = [tuple(letters[begin:end]) for begin, end in pairwise(state["offsets"])]
        bigrams = (
            Bigram(*(state[f"{part}.{name}"] for name in Bigram._fields))
            for part in ("words", "letters")
        )
        return cls(spellings, *bigrams)

    def state(self) -> Arrays:
        network = self.network()
        bigrams = prefixed(words=self.words._asdict(), letters=self.letters._asdict())
        return typed(
            "hdp-hlm", {"spellings": network.letters, "offsets": network.offsets, **bigrams}
        )

    def network(self) -> WordNetwork:
        return WordNetwork.of(self.spellings, self.words.rows)

    def invent(self, generator: np.random.Generator) -> Letters:
        """A spelling for a word with no tokens. The paper leaves its length open."""
        return self.letters.generate(1 + generator.poisson(_MEAN_LENGTH - 1), generator)

    def letter_counts(self) -> Indices:
        return count_pairs(self.spellings, len(self.letters.shared))


class HlmWords:
    """A `WordModel` over lattices with one arc for each frame and letter.

    Its probabilities are drawn and not integrated out, so utterances are independent given them
    and there is nothing to remove or add. A word's number is kept in its path as its class.
    """

    def __init__(self, language: Language, letters: LetterModel) -> None:
        self.language, self._letters = language, letters
        self._counts = count_pairs([], len(language.spellings))

    def remove(self, paths: Paths, utterances: Indices, sweep: Sweep) -> None:
        """No utterance is counted until `resample`."""

    def draw(self, lattices: LatticePack, paths: Paths, utterances: Indices, sweep: Sweep) -> None:
        found = draw_with_word_durations(
            *self._problem(lattices, sweep.weights),
            rates=poisson_rates(self._letters.timing),
            power=sweep.weights.inverse_temperature * sweep.weights.acoustic_scale,
            generator=sweep.generator,
        )
        paths.assign(utterances, self._paths(found, lattices, draws=1))

    def add(self, paths: Paths, utterances: Indices, sweep: Sweep) -> None:
        """No utterance is counted until `resample`."""

    def resample(self, paths: Paths, sweep: Sweep) -> None:
        closes = (paths.of(utterance)["closes"].tolist() for utterance in range(paths.size))
        sentences = [[mark - 1 for mark in marks if mark] for marks in closes]
        self._counts = count_pairs(sentences, len(self.language.spellings))
        self.language.words = self.language.words.resampled(self._counts, sweep.generator)

    def log_probability(self) -> float:
        spellings = self.language.letters.log_probability(self.language.letter_counts())
        return spellings + self.language.words.log_probability(self._counts)

    def vocabulary_size(self) -> int:
        used = np.flatnonzero(self._counts.any(axis=0))
        return len({self.language.spellings[word] for word in used})

    def state(self) -> Arrays:
        return self.language.state()

    def find_paths(
        self,
        lattices: LatticePack,
        weights: Weights,
        *,
        draws: int = 1,
        seed: int = 0,
        best: bool = False,
    ) -> Paths:
        """Paths under A, L and G alone. The i-th is for lattice i mod their number.

        It is empty if every word has more letters than the lattice has frames.
        """
        found = search(*self._problem(lattices, weights), draws=draws, seed=seed, best=best)
        paths = self._paths(found, lattices, draws)
        return paths.take(np.arange(paths.size).reshape(-1, draws).T.ravel())

    def _problem(
        self, lattices: LatticePack, weights: Weights
    ) -> tuple[WordNetwork, Timing, Densities, Indices, Indices]:
        """The arguments of `search`, with the weights applied."""
        power = weights.inverse_temperature
        scale, (table, tail) = power * weights.acoustic_scale, self._letters.timing
        network = WordNetwork.of(self.language.spellings, self.language.words.rows**power)
        timing = Timing(scale * table + power * weights.insertion_bonus, scale * tail)
        densities = (-scale * lattices.arcs.cost).astype(np.float32).reshape(-1, len(table))
        frames = lattices.arc_offsets // len(table)
        return network, timing, densities, frames[:-1], frames[1:]

    def _paths(self, found: Found, lattices: LatticePack, draws: int) -> Paths:
        network = self.language.network()
        lattice = found.path // draws  # Each has one more node than it has frames.
        times = lattices.times[found.begin + lattice], lattices.times[found.end + lattice]
        columns = network.letters[found.position], network.closes()[found.position], *times
        return paths_of(found.path, lattices.size * draws, *columns)


def paths_of(
    path: Indices, count: int, symbol: Indices, closes: Indices, begin: Floats, end: Floats
) -> Paths:
    """Steps in order, each with the number of its path, as `count` paths of no cost."""
    steps, lengths = np.zeros(len(path), STEP), np.bincount(path, minlength=count)
    steps["symbol"], steps["closes"], steps["begin"], steps["end"] = symbol, closes, begin, end
    return Paths(offsets_of(lengths), lengths, np.zeros(count), steps)
