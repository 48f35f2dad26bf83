"""Every tuned number of the nested model on text and lattices."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class StartTuning:
    nats_a_word: float = 10.8
    """A first word holds this much, at the symbols' own entropy. More makes phrases of words."""
    plausible_lengths: tuple[float, float] = (1.25, 6.0)
    """Mean word lengths. A tiny alphabet would otherwise ask for whole sentences."""
    more_words: tuple[float, ...] = (0.0, 0.04, -0.03, 0.02, -0.015, 0.06)
    """For each chain on text, against the best start. Chains that differ make a better vote."""
    more_words_in_lattices: tuple[float, ...] = (-0.06, 0.14, -0.21, 0.04, -0.13, 0.24, -0.3, 0.0)
    """Chains with quite different words mishear different symbols, which the vote corrects."""
    spelling_orders: tuple[int, int] = (3, 6)
    """For text with short words, where a long context lets phrases pass as words; and the rest."""
    joining_gain: float = 0.05
    """Nats a symbol. Words are long if joining fragments gains so much."""
    spelling_weight: float = 3.0
    """In that gain, of the part that comes from the longer spelling context."""
    finer_rungs: float = 2.5
    """For short words, which the sampler joins more readily than it cuts. A rung is about 2%."""
    fewest_letters: float = 2.0
    """First words shorter than this are in syllables or morphemes, and joined they are phrases."""
    word_cohesion: float = 0.4
    """Two neighbours that cohere more are joined. With less, set phrases become words."""
    fewest_pairs: int = 4
    """Rarer neighbours cohere by chance."""
    phrase_cohesion: float = 0.05
    """A word whose parts cohere less is cut. With more, common affixes come off."""
    bigram_sweeps: int = 4
    """Before short words are regrouped, so that their counts are a model's and not the cut's."""
    pilot_sweeps: int = 5
    pilot_symbols: int = 200_000
    most_symbols: int = 500_000
    """The rest of a larger corpus gets its first words from the model that this much gives."""


@dataclass(frozen=True)
class WeightTuning:
    scale: float
    """On the scale at which a lattice's posterior best agrees with a language model. More trusts
    the recogniser more, as a CTC model deserves, having a language model of its own inside."""
    bonus: float
    """The share of a symbol's mean cost under the language model that is paid back. Less
    deletes doubtful symbols; more keeps words whole."""
    decoding_scale: float
    decoding_bonus: float
    """Factors for decoding, where the model no longer feeds on its own output."""
    pruning: float
    """The share of the beam that the first pass prunes with. Less is faster, and loses symbols that
    only a better lexicon would have heard. A CTC model's posteriors leave little more to drop."""
    decoding_extra_beam: float = 3.0


START = StartTuning()
WEIGHTS = {
    "lattices": WeightTuning(
        scale=0.54, bonus=0.58, decoding_scale=0.8, decoding_bonus=0.52, pruning=2 / 3
    ),
    "ctc": WeightTuning(scale=2.2, bonus=1.5, decoding_scale=1.0, decoding_bonus=1.0, pruning=1.0),
}
_EVERY_KIND = {"samples": 3, "order": 2, "unigram_sweeps": 20}
DEFAULTS: dict[str, dict[str, Any]] = {
    "text": _EVERY_KIND | {"sweeps": 10, "burn_in": 5, "chains": 6, "beam": 8},
    "lattices": _EVERY_KIND | {"sweeps": 20, "burn_in": 11, "chains": 8, "beam": 6, "order": 3},
    "ctc": _EVERY_KIND | {"sweeps": 8, "burn_in": 4, "chains": 6, "beam": 6},
}
"""`unigram_sweeps` is for long words; short ones get none."""
