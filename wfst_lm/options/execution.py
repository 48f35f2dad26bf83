"""Where work runs. It never changes a result."""

from dataclasses import dataclass

from wfst_lm.options.declaration import Options, option


@dataclass(frozen=True, kw_only=True)
class Execution(Options):
    jobs: int | None = option(None, "Threads. By default, one a core.", low=1, high=1024)
    scheduler: str | None = option(None, "The address of a Dask scheduler to run on.")
