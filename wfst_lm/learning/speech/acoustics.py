"""A run's acoustic model: how it is made, saved and restored."""

import json
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from wfst_lm.acoustic.durations import NegativeBinomialDurations
from wfst_lm.acoustic.features import FeatureTransform
from wfst_lm.acoustic.gaussians import NormalInverseWishart
from wfst_lm.acoustic.hdphmm.inventory import Inventory
from wfst_lm.acoustic.hdphmm.unit_model import DhdpHmmUnits
from wfst_lm.acoustic.hsmm import GaussianHsmm, HsmmScorer
from wfst_lm.acoustic.units import Arrays, Densities, UnitModel, UnitScorer
from wfst_lm.lattice.record import Floats
from wfst_lm.learning.speech.options import SpeechOptions
from wfst_lm.learning.speech.pieces import Speech

Model = TypeVar("Model", bound=UnitScorer)

FRAME_WEIGHT = 0.4
CAP = 10.0
PW, SPREAD, DS = 1000, 1.0, 1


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
    frame_range: float
    """No frame scores more than this many nats below its best, so one click cannot veto a word."""

    def densities(self, frames: Floats) -> Densities:
        densities = self.model.log_densities(frames)
        floor = densities.max(axis=1, keepdims=True) - np.float32(self.frame_range)
        return np.maximum(densities, floor) * np.float32(self.frame_weight)

    def state(self) -> Arrays:
        return {
            "symbols": np.frombuffer(json.dumps(self.symbols).encode(), np.uint8),
            "log_entry": self.log_entry,
            "frame_weight": np.asarray(self.frame_weight),
            "frame_range": np.asarray(self.frame_range),
            **{f"transform.{name}": array for name, array in self.transform.state().items()},
            **{f"model.{name}": array for name, array in self.model.state().items()},
        }

    @classmethod
    def restore(cls, model: Model, state: Arrays) -> "Acoustics[Model]":
        model.restore(_part(state, "model."))
        return cls(
            model,
            tuple(json.loads(state["symbols"].tobytes())),
            FeatureTransform.restore(_part(state, "transform.")),
            state["log_entry"],
            float(state["frame_weight"]),
            float(state["frame_range"]),
        )


def untrained(speech: Speech, options: SpeechOptions) -> Acoustics[UnitModel]:
    """Ready to be resampled or restored. One from a phone model can score frames too."""
    frames, phones = np.concatenate(speech.frames), speech.phones
    model: UnitModel
    if phones:
        model = DhdpHmmUnits.started_from(phones.inventory, frames)
    elif options.unit_model == "dhdphmm":
        model = DhdpHmmUnits(options.max_units + 1, frames)
    else:
        prior = NormalInverseWishart.around(frames, spread=SPREAD, weight=PW)
        prior.scale[speech.statics :, speech.statics :] *= DS
        durations = NegativeBinomialDurations.for_phones(speech.frame_rate)
        model = GaussianHsmm(options.max_units + 1, prior, durations)
    symbols = phones.names[1:] if phones else tuple(f"u{unit}" for unit in range(1, model.size))
    log_entry = phones.log_unigram if phones else np.zeros(model.size)
    return Acoustics(model, symbols, speech.transform, log_entry, FRAME_WEIGHT, CAP)


def restore_acoustics(state: Arrays) -> Acoustics[UnitScorer]:
    """A saved source's acoustic model, with no corpus. It can score but not learn."""
    size = len(state["log_entry"])
    model: UnitScorer = HsmmScorer(size) if "model.log_durations" in state else Inventory(size, {})
    return Acoustics.restore(model, state)


def _part(state: Arrays, prefix: str) -> Arrays:
    return {name.removeprefix(prefix): state[name] for name in state if name.startswith(prefix)}
