"""Where work runs. Only the device can change a result, by its rounding."""

from dataclasses import dataclass
from typing import Literal

from wfst_lm.options.declaration import Options, option

Device = Literal["cpu", "cuda", "mps"]
DEVICE = "Where a pretrained network runs. By default on a GPU, if there is one."


@dataclass(frozen=True, kw_only=True)
class Execution(Options):
    jobs: int | None = option(None, "Threads. By default, one a core.", low=1, high=1024)
    scheduler: str | None = option(None, "The address of a Dask scheduler to run on.")
    device: Device | None = option(None, DEVICE)
