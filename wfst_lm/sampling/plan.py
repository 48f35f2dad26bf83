"""All that a run's chains share."""

from dataclasses import dataclass

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.lm.nested import NestedModel
from wfst_lm.lm.structure import Structure
from wfst_lm.models.defaults import Recipe
from wfst_lm.models.hdphlm.source import HlmSource
from wfst_lm.models.hdphlm.words import HlmWords, Language
from wfst_lm.models.knowledge import Knowledge
from wfst_lm.models.nested.first_words import FirstWords
from wfst_lm.models.nested.words import ExactWords, NestedWords
from wfst_lm.options.learning import Settings
from wfst_lm.sampling.protocols import Source, State, WordModel
from wfst_lm.search.engines import path_finder


@dataclass(frozen=True)
class Plan:
    settings: Settings
    recipe: Recipe
    knowledge: Knowledge
    first_words: FirstWords | None = None
    """Without them a chain starts from an empty model."""

    def __post_init__(self) -> None:
        limit = self.recipe.max_word_length
        longest = max(self.knowledge.spellings(), key=len, default=())
        if 0 < limit < len(longest):
            word = " ".join(longest)
            raise InputError(f"the given word '{word}' is longer than --max-word-length {limit}")

    def generator(self, chain: int, sweep: int, *purpose: int) -> np.random.Generator:
        """Randomness hangs on these numbers alone, so no generator's state is ever saved."""
        key = (chain, sweep, *purpose)
        return np.random.default_rng(np.random.SeedSequence(self.settings.seed, spawn_key=key))

    def word_model(self, source: Source, state: State | None = None, chain: int = 0) -> WordModel:
        alphabet_size = len(source.symbols)
        if isinstance(source, HlmSource):
            start = self.settings.max_words, alphabet_size, self.generator(chain, 0, 1)
            language = Language.from_state(state) if state else Language.from_prior(*start)
            return HlmWords(language, source.acoustics.model)
        structure = structure_of(self.settings, self.recipe, alphabet_size)
        model = NestedModel.from_state(structure, state) if state else NestedModel(structure)
        sampler = ExactWords if self.settings.metropolis else NestedWords
        return sampler(model, path_finder(self.settings.engine))


def structure_of(settings: Settings, recipe: Recipe, alphabet_size: int) -> Structure:
    return Structure(
        alphabet_size,
        recipe.order,
        recipe.spelling_order,
        settings.classes,
        settings.length_model,
        recipe.max_word_length,
    )
