"""A run's acoustic model: how it is made, saved and restored."""

import math
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from wfst_lm.acoustic.frontends.features import FeatureTransform
from wfst_lm.acoustic.gaussians import NormalInverseWishart
from wfst_lm.acoustic.hdphmm.inventory import Inventory
from wfst_lm.acoustic.hdphmm.unit_model import DhdpHmmUnits
from wfst_lm.acoustic.hsmm.durations import NegativeBinomialDurations
from wfst_lm.acoustic.hsmm.model import GaussianHsmm, HsmmScorer
from wfst_lm.acoustic.units import Densities, Segments, UnitModel, UnitScorer
from wfst_lm.formats.files.arrays import (
    Arrays,
    arrays_under,
    json_array,
    json_value,
    prefixed,
    type_of,
    typed,
)
from wfst_lm.lattice.record import Floats
from wfst_lm.models.speech.gaussian.pieces import GaussianSpeech
from wfst_lm.options.speech import SpeechOptions

Model = TypeVar("Model", bound=UnitScorer)

_FRAME_WEIGHT = 0.35
_PLAIN_INVENTORY = 10
_SHARPENING = 0.65
_ENTRY_BONUS = 0.3
_PRIOR_SECONDS = 30
_SMALL_CORPUS_SECONDS = 120
# A unit's expected variance, as a share of the corpus's.
_SPECTRUM_SPREAD, _LOUDNESS_SPREAD, _DELTA_SPREAD = 0.28, 0.8, 1.5


@dataclass(eq=False)
class Acoustics(Generic[Model]):
    model: Model
    symbols: tuple[str, ...]
    """The names of the units, without silence."""
    transform: FeatureTransform
    log_entry: Floats
    """A unigram of units. It stands in for the language model when lattices are pruned."""
    frame_weight: float
    """Frames overlap and share their deltas, so each counts for less than a duration does."""
    sharpness: float = 1.0
    """A further weight that grows with the number of units.

    Among more units the nearest two are closer, so at one weight the language model would
    overrule a fine inventory, and have no say over a coarse one.
    """

    def densities(self, frames: Floats) -> Densities:
        return self.model.log_densities(frames) * np.float32(self.frame_weight * self.sharpness)

    def plain_cost(self, densities: Densities, segments: Segments) -> float:
        """Without the sharpness, so that chains with different numbers of units can be compared."""
        plain = densities / np.float32(self.sharpness)
        scores = self.model.segment_scores(plain, segments.begins, segments.ends)
        return -float(scores[np.arange(len(scores)), segments.units].sum())

    def take_counts(self, counts: Floats) -> None:
        """Set what depends on how often each unit is used."""
        self.sharpness = float(np.count_nonzero(counts) / _PLAIN_INVENTORY) ** _SHARPENING
        shares = (counts + 0.5) / (counts + 0.5).sum()
        self.log_entry = np.log(shares) + _ENTRY_BONUS + self.refund

    @property
    def refund(self) -> float:
        """A bonus for each unit, since naming one costs more the more there are."""
        return 2 * math.log(self.sharpness)

    def state(self) -> Arrays:
        model = typed(
            "hsmm" if isinstance(self.model, HsmmScorer) else "dhdphmm", self.model.state()
        )
        return {
            "symbols": json_array(self.symbols),
            "log_entry": self.log_entry,
            "frame_weight": np.asarray(self.frame_weight),
            "sharpness": np.asarray(self.sharpness),
            **prefixed(transform=self.transform.state(), model=model),
        }

    @classmethod
    def restore(cls, model: Model, state: Arrays) -> "Acoustics[Model]":
        model.restore(arrays_under(state, "model."))
        return cls(
            model,
            tuple(json_value(state["symbols"])),
            FeatureTransform.restore(arrays_under(state, "transform.")),
            state["log_entry"],
            float(state["frame_weight"]),
            float(state["sharpness"]),
        )


def untrained(speech: GaussianSpeech, options: SpeechOptions) -> Acoustics[UnitModel]:
    """Ready to be resampled or restored. One from a phone model can score frames too."""
    frames, phones = np.concatenate(speech.frames), speech.phones
    model: UnitModel
    if phones:
        model = DhdpHmmUnits.started_from(phones.inventory, frames)
    elif options.unit_model == "dhdphmm":
        model = DhdpHmmUnits(options.max_units + 1, frames)
    else:
        durations = NegativeBinomialDurations.for_phones(speech.frame_rate)
        model = GaussianHsmm(options.max_units + 1, _emission_prior(speech, frames), durations)
    symbols = phones.names[1:] if phones else tuple(f"u{unit}" for unit in range(1, model.size))
    acoustics = Acoustics[UnitModel](
        model, symbols, speech.transform, np.zeros(model.size), _FRAME_WEIGHT
    )
    if phones:
        acoustics.take_counts(phones.example_counts)
    return acoustics


def _emission_prior(speech: GaussianSpeech, frames: Floats) -> NormalInverseWishart:
    """Firm on a small corpus, and faint on a large one.

    In a minute or two, a free covariance learns the few contexts in which its unit was heard.
    The prior instead compares spectra by distance, and makes little of loudness and of deltas.
    """
    seconds = len(frames) / speech.frame_rate
    fading = 1.0 if speech.has_fine_units else min(_SMALL_CORPUS_SECONDS / seconds, 1) ** 2
    weight = _PRIOR_SECONDS * speech.frame_rate * fading
    spread = np.full(frames.shape[1], _DELTA_SPREAD)
    spread[: speech.statics] = _SPECTRUM_SPREAD
    if speech.transform.from_audio:
        spread[0] = _LOUDNESS_SPREAD
    return NormalInverseWishart.around(frames, spread=spread, weight=max(weight, frames.shape[1]))


def restore_acoustics(state: Arrays) -> Acoustics[UnitScorer]:
    """A saved source's acoustic model, with no corpus. It can score but not learn."""
    size = len(state["log_entry"])
    model: UnitScorer = (
        HsmmScorer(size)
        if type_of(arrays_under(state, "model.")) == "hsmm"
        else Inventory(size, {})
    )
    return Acoustics.restore(model, state)
