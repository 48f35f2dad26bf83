"""Moves that change a word type in all of its tokens at once.

Sampling one utterance at a time cannot mend a misspelt word, because its other tokens hold it in
place. Each move here rewrites some tokens, realigns them, and is accepted with probability
min(1, new weight ÷ old weight). The ratio of the proposals is left out, so the moves are
approximate: they lean towards more probable states.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from wfst_lm.acoustic.units import SILENT_UNIT, Densities, UnitScorer
from wfst_lm.models.speech.gaussian.tokens import Token, Units
from wfst_lm.sampling.protocols import Sweep

_FEWEST_MOVES = 250
_TOKENS_A_MOVE = 10
"""A sweep tries one move for so many tokens of the corpus."""
_CHEAP_TOKENS = 60
"""A word with more tokens is tried less often in proportion, since its moves cost more."""
_NEIGHBOURS = 4
_SCREENED_TOKENS = 6


class Place(NamedTuple):
    """Where a token is: its utterance, and its frames."""

    utterance: int
    begin: int
    end: int


class Rewrite(NamedTuple):
    """New words for a stretch of old ones, and how much better they fit the frames."""

    place: Place
    tokens: tuple[Token, ...]
    gain: float


Recount = Callable[[dict[int, list[Token]]], float]
"""Give utterances new tokens; return the change in the language model's log probability."""


class TypeMoves:
    """Edits `utterances` in place, and keeps the language model in step through `recount`.

    No word gets more than `longest` units, unless that is 0.
    """

    def __init__(
        self,
        utterances: list[list[Token]],
        densities: Sequence[Densities],
        model: UnitScorer,
        recount: Recount,
        sweep: Sweep,
        longest: int = 0,
    ) -> None:
        self._utterances = utterances
        self._densities = densities
        self._model = model
        self._recount = recount
        self._weights = sweep.weights
        self._generator = sweep.generator
        self.longest = longest
        self._alignments: dict[tuple[Place, Units], tuple[list[int], float]] = {}
        self._places: defaultdict[Units, set[Place]] = defaultdict(set)
        for utterance in range(len(utterances)):
            self._index(utterance, set.add)
        self._spellings = list(self._places)
        self._log_entry = np.zeros(model.size)
        self._log_entry[SILENT_UNIT] = -np.inf

    def run(self) -> None:
        """Try each move on each word, or as many of those as one sweep allows."""
        moves = (self.merge, self.respell, self.split, self.cut, self.join)
        proposals = self._generator.permutation(len(self._spellings) * len(moves))
        count = max(sum(map(len, self._places.values())) // _TOKENS_A_MOVE, _FEWEST_MOVES)
        for word, move in zip(*np.divmod(proposals[:count], len(moves)), strict=True):
            self.propose(moves[move], self._spellings[word])

    def propose(self, move: Callable[[Units], None], word: Units) -> None:
        tokens = len(self._places[word])
        if tokens > 0 and (
            tokens <= _CHEAP_TOKENS or self._generator.integers(tokens) < _CHEAP_TOKENS
        ):
            move(word)

    def merge(self, word: Units) -> None:
        """Every token becomes one of the words that are spelt most like it."""
        nearest = process.extract(
            word, self._spellings, scorer=Levenshtein.normalized_distance, limit=3 * _NEIGHBOURS
        )
        others = [other for other, _, _ in nearest if other != word and self._places[other]]
        self._respell_as_best(word, others[: 2 * _NEIGHBOURS], by_count=True)

    def respell(self, word: Units) -> None:
        """Every token takes a spelling that one of them suggests."""
        self._respell_as_best(word, self._variants(word), by_count=False)

    def split(self, word: Units) -> None:
        """The tokens that fit another spelling better leave, and form a word of their own."""
        if len(self._places[word]) > 1 and (variants := self._variants(word)):
            spelling = variants[self._generator.integers(len(variants))]
            rewrites = self._rewrites(word, sorted(self._places[word]), [spelling])
            self._attempt([rewrite for rewrite in rewrites if rewrite.gain > 0])

    def cut(self, word: Units) -> None:
        """Every token becomes two words, one of them known if possible."""
        parts = [(word[:cut], word[cut:]) for cut in range(1, len(word))]
        known = [pair for pair in parts if any(map(self._places.get, pair))]
        if known:
            pair = known[self._generator.integers(len(known))]
            self._attempt(self._rewrites(word, sorted(self._places[word]), pair))

    def join(self, word: Units) -> None:
        """This word and one that follows it become one word, wherever they meet."""
        pairs = [
            (place, token)
            for place in sorted(self._places[word])
            for token in self._utterances[place.utterance]
            if token.begin == place.end and not token.is_pause and token.units != word
        ]
        if pairs:
            follower = pairs[self._generator.integers(len(pairs))][1].units
            places = [at._replace(end=then.end) for at, then in pairs if then.units == follower]
            self._attempt(self._rewrites(word + follower, places, [word + follower]))

    def _variants(self, word: Units) -> list[Units]:
        """Spellings that lie between this word's and what is heard in one of its tokens."""
        places = sorted(self._places[word])
        utterance, begin, end = places[self._generator.integers(len(places))]
        segments = self._model.recognize(self._densities[utterance][begin:end], self._log_entry)
        heard = word if segments is None else tuple(segments.units.tolist())
        variants = [heard]
        for edit in Levenshtein.editops(word, heard):
            added = () if edit.tag == "delete" else (heard[edit.dest_pos],)
            rest = edit.src_pos + (edit.tag != "insert")
            variants.append(word[: edit.src_pos] + added + word[rest:])
        dropped = self._generator.integers(len(word))
        variants.append(word[:dropped] + word[dropped + 1 :])
        return [variant for variant in dict.fromkeys(variants) if variant and variant != word]

    def _respell_as_best(self, word: Units, spellings: Sequence[Units], *, by_count: bool) -> None:
        places = sorted(self._places[word])
        screened = [places[i] for i in self._generator.permutation(len(places))[:_SCREENED_TOKENS]]
        fits = []
        for spelling in spellings:
            fit = sum(self._log_weight(place, spelling) for place in screened) / len(screened)
            fits.append(fit + (np.log(len(self._places[spelling])) if by_count else 0))
        if fits:
            choice = np.argmax(fits + self._generator.gumbel(size=len(fits)) / len(places))
            self._attempt(self._rewrites(word, places, [spellings[int(choice)]]))

    def _rewrites(self, old: Units, places: Iterable[Place], new: Sequence[Units]) -> list[Rewrite]:
        units = sum(new, ())
        rewrites = []
        for place in places:
            gain = self._log_weight(place, units) - self._log_weight(place, old)
            ends, begin, tokens = self._align(place, units)[0], place.begin, []
            for word in new:
                tokens.append(Token(word, begin, tuple(ends[: len(word)])))
                ends, begin = ends[len(word) :], ends[len(word) - 1]
            rewrites.append(Rewrite(place, tuple(tokens), gain))
        return rewrites

    def _log_weight(self, place: Place, units: Units) -> float:
        scale, bonus = self._weights.acoustic_scale, self._weights.insertion_bonus
        return scale * self._align(place, units)[1] + bonus * len(units)

    def _align(self, place: Place, units: Units) -> tuple[list[int], float]:
        if (place, units) not in self._alignments:
            densities = self._densities[place.utterance][place.begin : place.end]
            ends, score = self._model.align(densities, np.array(units))
            self._alignments[place, units] = (place.begin + ends).tolist(), score
        return self._alignments[place, units]

    def _attempt(self, rewrites: Sequence[Rewrite]) -> None:
        gain = sum(rewrite.gain for rewrite in rewrites)
        if not rewrites or not np.isfinite(gain):
            return
        if any(0 < self.longest < len(token.units) for token in rewrites[0].tokens):
            return
        old = {place.utterance: self._utterances[place.utterance] for place, _, _ in rewrites}
        new = dict(old)
        for (utterance, begin, end), tokens, _ in rewrites:
            before = [token for token in new[utterance] if token.end <= begin]
            after = [token for token in new[utterance] if token.begin >= end]
            closes = new[utterance][len(before)].closes
            new[utterance] = [*before, *(token._replace(closes=closes) for token in tokens), *after]
        gain += self._recount(new)
        if gain * self._weights.inverse_temperature < -self._generator.exponential():
            self._recount(old)
            return
        for utterance, words in new.items():
            self._index(utterance, set.discard)
            self._utterances[utterance] = words
            self._index(utterance, set.add)

    def _index(self, utterance: int, change: Callable[[set[Place], Place], None]) -> None:
        for token in self._utterances[utterance]:
            if not token.is_pause:
                change(self._places[token.units], Place(utterance, token.begin, token.end))
