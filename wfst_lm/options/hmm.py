"""The shape of a model. The command line imports this file, so it stays light."""

from dataclasses import dataclass
from typing import Literal, get_args

from wfst_lm.errors import InputError
from wfst_lm.options.declaration import option

Topology = Literal["ergodic", "lr", "lr-l", "lr-lf", "lr-s"]
FinalState = Literal["bayesian", "maximum-likelihood"]
Mixtures = Literal["shared", "separate"]

MOST_STATES = 200
MOST_GAUSSIANS = 4096


@dataclass(frozen=True, kw_only=True)
class HmmOptions:
    topology: Topology = option(
        "lr",
        "Allowed transitions: any (ergodic), left to right (lr), that with rare loops (lr-l), "
        "with a loop to the first state (lr-lf), or with no skips (lr-s).",
    )
    mixtures: Mixtures = option(
        "shared", "States share one pool of Gaussians (DHDPHMM) or each have their own (HDP-HMM)."
    )
    max_states: int = option(16, "The most states that a phone may use.")
    max_gaussians: int | None = option(
        None, "The most Gaussians that a phone may use (32), or a state if they are separate (4)."
    )
    final_state: FinalState = option("bayesian", "How the chance of leaving a phone is estimated.")

    def __post_init__(self) -> None:
        for name, value, choices in (
            ("--topology", self.topology, get_args(Topology)),
            ("--mixtures", self.mixtures, get_args(Mixtures)),
            ("--final-state", self.final_state, get_args(FinalState)),
        ):
            if value not in choices:
                raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
        if not 1 <= self.max_states <= MOST_STATES:
            raise InputError(f"--max-states must be from 1 to {MOST_STATES}, not {self.max_states}")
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
