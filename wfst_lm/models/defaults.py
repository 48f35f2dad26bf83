"""One set of defaults for each kind of input, and how a user's settings change them."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from wfst_lm.errors import InputError
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus
from wfst_lm.options.learning import SearchOptions, Settings
from wfst_lm.search.weights import Weights

_LENGTH_LIMIT = 16
_BATCHES_A_SWEEP = 16
_LARGEST_BATCH = 1024


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The settings whose defaults depend on the input, with every value filled in."""

    sweeps: int
    burn_in: int
    anneal: int
    samples: int
    chains: int
    order: int
    spelling_order: int
    acoustic_scale: float
    insertion_bonus: float
    beam: float
    batch_size: int = 1
    max_word_length: int = 0
    decoding_factor: float = 1.0
    """On the scale and the bonus. A model may have more say once it is not feeding on itself."""
    decoding_extra_beam: float = 0.0

    def weights(self) -> Weights:
        return Weights(self.acoustic_scale, self.insertion_bonus, beam=self.beam)

    def decoding_weights(self, overrides: SearchOptions | None = None) -> Weights:
        factor, beam = self.decoding_factor, self.beam + self.decoding_extra_beam
        weights = Weights(factor * self.acoustic_scale, factor * self.insertion_bonus, beam=beam)
        given: dict[str, Any] = {name: getattr(overrides, name, None) for name in weights._fields}
        return weights._replace(**{name: given[name] for name in given if given[name] is not None})

    def inverse_temperature(self, sweep: int) -> float:
        """It rises evenly to 1, which it reaches when annealing is over."""
        return min(1.0, 0.5 + 0.5 * (sweep - 1) / self.anneal) if self.anneal else 1.0

    def kept_sweeps(self) -> range:
        """Evenly spaced after burn-in, ending at the last sweep."""
        count = min(self.samples, self.sweeps - self.burn_in)
        spacing = (self.sweeps - self.burn_in) // count
        return range(self.sweeps - (count - 1) * spacing, self.sweeps + 1, spacing)


_TEXT = Recipe(
    sweeps=40,
    burn_in=25,
    anneal=0,
    samples=3,
    chains=8,
    order=2,
    spelling_order=3,
    acoustic_scale=1.0,
    insertion_bonus=0.0,
    beam=8.0,
)
_LATTICES = Recipe(
    sweeps=100,
    burn_in=50,
    anneal=0,
    samples=6,
    chains=4,
    order=3,
    spelling_order=5,
    acoustic_scale=0.16,
    insertion_bonus=1.0,
    beam=6.0,
    decoding_factor=0.8,
    decoding_extra_beam=3.0,
)
_SPEECH = Recipe(
    sweeps=16,
    burn_in=13,
    anneal=0,
    samples=3,
    chains=2,
    order=1,
    spelling_order=1,
    acoustic_scale=0.14,
    insertion_bonus=0.3,
    beam=10.0,
)
DEFAULTS = {
    "text": _TEXT,
    "lattices": _LATTICES,
    # Posteriors need no scaling, and hold no insertion penalty to make up for.
    "ctc": dataclasses.replace(
        _LATTICES, acoustic_scale=1.0, insertion_bonus=0.0, decoding_factor=1.0
    ),
    "audio": _SPEECH,
    "features": _SPEECH,
}
_ANALYSERS = {
    # Given the HDP-HLM's parameters utterances are independent, so batches may be large.
    "hdp-hlm": dataclasses.replace(
        _TEXT, sweeps=100, burn_in=90, anneal=0, chains=20, beam=math.inf, batch_size=128
    ),
    "daa": dataclasses.replace(_TEXT, sweeps=100, burn_in=70, anneal=10, chains=4),
}


def kind_of(corpus: Corpus) -> str:
    return "ctc" if isinstance(corpus, LatticeCorpus) and corpus.posteriors else corpus.kind


def choose_recipe(settings: Settings, kind: str, utterances: int) -> Recipe:
    if settings.word_model in _ANALYSERS and DEFAULTS[kind] is not _SPEECH:
        raise InputError(f"--word-model {settings.word_model} takes audio or features, not {kind}")
    default = _ANALYSERS.get(settings.word_model, DEFAULTS[kind])
    sweeps = settings.sweeps or default.sweeps
    needs_limit = settings.classes > 1 or settings.length_model != "none"
    default = dataclasses.replace(
        default,
        burn_in=default.burn_in * sweeps // default.sweeps,
        anneal=default.anneal * sweeps // default.sweeps,
        batch_size=min(max(utterances // _BATCHES_A_SWEEP, default.batch_size), _LARGEST_BATCH),
        order=min(default.order, 2) if settings.classes > 1 else default.order,
        max_word_length=_LENGTH_LIMIT if needs_limit else 0,
    )
    if settings.metropolis:
        default = dataclasses.replace(default, batch_size=1, beam=math.inf)
    given = {
        field.name: getattr(settings, field.name, None) for field in dataclasses.fields(Recipe)
    }
    recipe = dataclasses.replace(
        default, **{name: value for name, value in given.items() if value is not None}
    )
    burn_in = min(recipe.burn_in, sweeps - 1)
    return dataclasses.replace(recipe, burn_in=burn_in, anneal=min(recipe.anneal, burn_in))
