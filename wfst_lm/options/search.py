"""How lattices are searched, in learning and in decoding."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from wfst_lm.options.declaration import BY_INPUT, Options, option

Engine = Literal["fused", "openfst"]


@dataclass(frozen=True, kw_only=True)
class SearchOptions(Options):
    seed: int = option(0, "The same seed gives the same result.", low=0, high=math.inf)
    acoustic_scale: float = option(
        BY_INPUT, "What lattice costs are multiplied by.", low=1e-6, high=1e3
    )
    insertion_bonus: float = option(
        BY_INPUT, "Nats added for each symbol on a path.", low=-100, high=100
    )
    beam: float = option(
        BY_INPUT, "The search beam in nats; inf for exact search.", low=0.01, high=math.inf
    )
    engine: Engine = option("fused", "Compiled search, or real transducers composed by OpenFst.")
    transducer: Path | None = option(
        None, "An OpenFst transducer of your own, to go between the input and the lexicon."
    )
