"""The Gaussian HSMM's parameters as plain arrays, and the speech that they generate."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.lattice.record import Floats
from wfst_lm.lattice.words import Segmentation, Word


@dataclass(frozen=True, eq=False)
class GaussianUnits:
    """One Gaussian and one distribution of durations for each unit. The first axis is the unit."""

    names: tuple[str, ...]
    means: Floats
    """Of shape (units, dimensions)."""
    covariances: Floats
    """Of shape (units, dimensions, dimensions)."""
    durations: Floats
    """Column d − 1 is the probability of lasting d frames."""
    decays: Floats
    """Beyond the last column, each further frame multiplies that probability by this."""
    frame_rate: float = 100.0

    def generate(
        self, utterances: Iterable[Iterable[Word | Sequence[str]]], *, seed: int = 0
    ) -> tuple[dict[str, Floats], Segmentation]:
        """Draw frames for utterances. Return them, and the words with their times, by id.

        Parameters
        ----------
        utterances
            Lists of words, as `Model.generate` gives them. Their ids count from 1, and those with
            no words are left out.
        seed
            The same seed gives the same frames.

        Examples
        --------
        >>> frames, words = spoken.units.generate([spoken.segmentation["rest00"]])
        >>> len(frames["1"]) == round(100 * words["1"][-1].times[-1][1])
        True
        """
        generator, factors = np.random.default_rng(seed), np.linalg.cholesky(self.covariances)
        frames, timed = {}, {}
        for number, utterance in enumerate(utterances, 1):
            if words := [x if isinstance(x, Word) else Word(tuple(x)) for x in utterance]:
                units = self._numbers([symbol for word in words for symbol in word.symbols])
                lengths = [self._draw_duration(unit, generator) for unit in units]
                each = np.repeat(units, lengths)
                noise = generator.standard_normal((len(each), self.means.shape[1], 1))
                frames[str(number)] = self.means[each] + (factors[each] @ noise)[..., 0]
                spans = pairwise((np.cumsum([0, *lengths]) / self.frame_rate).tolist())
                times = (tuple(islice(spans, len(word.symbols))) for word in words)
                timed[str(number)] = [
                    replace(x, times=y) for x, y in zip(words, times, strict=True)
                ]
        return frames, timed

    def _numbers(self, symbols: Sequence[str]) -> list[int]:
        if unknown := sorted(set(symbols).difference(self.names)):
            raise InputError(f"there are no units called {listed(unknown)}")
        return list(map(self.names.index, symbols))

    def _draw_duration(self, unit: int, generator: np.random.Generator) -> int:
        table, decay = self.durations[unit], self.decays[unit]
        weights = np.append(table, table[-1] * decay / (1 - decay))
        column = int(generator.choice(len(weights), p=weights / weights.sum()))
        return column + (1 if column < len(table) else int(generator.geometric(1 - decay)))
