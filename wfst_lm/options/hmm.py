"""The shape of a model."""

from dataclasses import dataclass
from typing import Literal

from wfst_lm.errors import InputError
from wfst_lm.options.declaration import Options, option

Topology = Literal["ergodic", "lr", "lr-l", "lr-lf", "lr-s"]
FinalState = Literal["bayesian", "maximum-likelihood"]
Mixtures = Literal["shared", "separate"]

MOST_GAUSSIANS = 4096


@dataclass(frozen=True, kw_only=True)
class HmmOptions(Options):
    topology: Topology = option(
        "lr",
        "Allowed transitions: any (ergodic), left to right (lr), that with rare loops (lr-l), "
        "with a loop to the first state (lr-lf), or with no skips (lr-s).",
    )
    mixtures: Mixtures = option(
        "shared", "States share one pool of Gaussians (DHDPHMM) or each have their own (HDP-HMM)."
    )
    max_states: int = option(16, "The most states that a phone may use.", low=1, high=200)
    max_gaussians: int | None = option(
        None, "The most Gaussians that a phone may use (32), or a state if they are separate (4)."
    )
    final_state: FinalState = option("bayesian", "How the chance of leaving a phone is estimated.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 1 <= self.pool_size <= MOST_GAUSSIANS:
            raise InputError(
                f"--max-gaussians must allow a phone from 1 to {MOST_GAUSSIANS} Gaussians, "
                f"not {self.pool_size}"
            )

    @property
    def mixture_size(self) -> int:
        """The number of Gaussians open to a state."""
        default = 32 if self.mixtures == "shared" else 4
        return default if self.max_gaussians is None else self.max_gaussians

    @property
    def pool_size(self) -> int:
        """The number of Gaussians that a sweep evaluates on each frame."""
        return self.mixture_size * (1 if self.mixtures == "shared" else self.max_states)
