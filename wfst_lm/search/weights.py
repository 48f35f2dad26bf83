"""The acoustic scale and the other weights of a search: Neubig et al. (2012), equation 6."""

import math
from typing import NamedTuple


class Weights(NamedTuple):
    """A path weighs (P(words) · exp(bonus · symbols − scale · cost)) ^ `inverse_temperature`."""

    acoustic_scale: float = 1.0
    insertion_bonus: float = 0.0
    inverse_temperature: float = 1.0
    beam: float = math.inf
    """Hypotheses this many nats below the best at their lattice node are dropped."""
