"""How a recogniser's costs are weighed against the language model, in learning and in decoding.

A run's estimates hold, for each kind of input that it has settled, the weights to decode with:
`KIND.scale`, `KIND.bonus` and `KIND.beam`. With `KIND.spread`, they hold for costs of that spread.
`KIND.caution` is the factor that the scale has for how little speech was learned from.
"""

import math
from collections.abc import Mapping

import numpy as np

from wfst_lm.lattice.corpus import LatticeCorpus, kind_of
from wfst_lm.models.nested.calibration import calibrate, can_calibrate, caution, cost_spread
from wfst_lm.models.nested.tuning import DEFAULTS, WEIGHTS
from wfst_lm.models.nested.windows import in_windows
from wfst_lm.options.learning import Settings
from wfst_lm.search.weights import Weights
from wfst_lm.workers import Map

_SAME_SPREAD = 1.2
"""Costs whose spreads differ by less than this ratio, or by chance, are on one scale."""
_NO_BEAM = 1e6
"""JSON has no infinity."""


def choose_weights(
    given: Settings, corpus: LatticeCorpus, map: Map = map
) -> tuple[Settings, dict[str, float]]:
    """Fill in the scale and the bonus. Return the run's estimates too."""
    kind, beam = kind_of(corpus), given.beam or DEFAULTS[kind_of(corpus)]["beam"]
    if kind not in WEIGHTS:
        settings = given.filled({"acoustic_scale": 1.0, "insertion_bonus": 0.0})
        return settings, _entries(kind, settings.acoustic_scale, settings.insertion_bonus, beam)
    tuning, settings, estimates = WEIGHTS[kind], given, dict[str, float]()
    if given.acoustic_scale is None or given.insertion_bonus is None:
        spread = cost_spread(corpus.pack)
        found = calibrate(in_windows(corpus, ()).pack, len(corpus.symbols), spread, map)
        factor = caution(corpus.pack) if spread else 1.0
        scale = float(f"{np.clip(factor * tuning.scale * found.scale, 1e-6, 1e3):.3g}")
        bonus = round(tuning.bonus * found.symbol_cost, 2) if spread else 0.0
        settings = given.filled({"acoustic_scale": scale, "insertion_bonus": bonus})
        if given.acoustic_scale is None:
            estimates = {f"{kind}.spread": spread, f"{kind}.caution": factor}
    scale = tuning.decoding_scale * settings.acoustic_scale
    bonus = tuning.decoding_bonus * settings.insertion_bonus
    return settings, estimates | _entries(kind, scale, bonus, beam + tuning.decoding_extra_beam)


def decoding_weights(estimates: Mapping[str, float], corpus: LatticeCorpus) -> Weights:
    """The run's weights if they suit these costs, and otherwise weights estimated afresh."""
    kind = kind_of(corpus)
    if f"{kind}.scale" not in estimates:
        return _afresh(corpus, 1.0)
    weights, learned = saved_weights(estimates, kind), estimates.get(f"{kind}.spread")
    if not learned or not (spread := cost_spread(corpus.pack)):
        return weights
    chance = 10 / math.sqrt(len(corpus.pack.arcs.cost))
    if abs(math.log(spread / learned)) < math.log(_SAME_SPREAD) + chance:
        return weights
    if can_calibrate(corpus.pack):
        return _afresh(corpus, estimates.get(f"{kind}.caution", 1.0))._replace(beam=weights.beam)
    return weights._replace(acoustic_scale=weights.acoustic_scale * learned / spread)


def _afresh(corpus: LatticeCorpus, factor: float) -> Weights:
    """With the model's own caution, which the amount that is decoded has no bearing on."""
    kind, estimates = kind_of(corpus), choose_weights(Settings(), corpus)[1]
    weights, change = saved_weights(estimates, kind), factor / estimates.get(f"{kind}.caution", 1.0)
    return weights._replace(acoustic_scale=change * weights.acoustic_scale)


def _entries(kind: str, scale: float, bonus: float, beam: float) -> dict[str, float]:
    return {f"{kind}.scale": scale, f"{kind}.bonus": bonus, f"{kind}.beam": min(beam, _NO_BEAM)}


def saved_weights(estimates: Mapping[str, float], kind: str) -> Weights:
    scale, bonus, beam = (estimates[f"{kind}.{name}"] for name in ("scale", "bonus", "beam"))
    return Weights(scale, bonus, beam=beam if beam < _NO_BEAM else math.inf)
