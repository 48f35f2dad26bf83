"""The front end for features that the user has made."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wfst_lm.acoustic.frontends.base import Analysis
from wfst_lm.errors import InputError
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.workers import Map


@dataclass(frozen=True)
class GivenMatrices:
    """A `FrontEnd` that only checks its input."""

    frame_rate: float

    @property
    def identity(self) -> Mapping[str, Any]:
        return {"type": "matrices", "frame_rate": self.frame_rate}

    def analyse(self, corpus: SpeechCorpus, map: Map = map) -> list[Analysis]:
        matrices = [matrix for matrix in corpus.recordings if not isinstance(matrix, Path)]
        for name, matrix in zip(corpus.ids, matrices, strict=True):
            if matrix.ndim != 2 or matrix.shape[1:] != matrices[0].shape[1:]:
                raise InputError(
                    f"the features of {name} have shape {matrix.shape}, "
                    f"but those of {corpus.ids[0]} have {matrices[0].shape}"
                )
            if not np.isfinite(matrix).all():
                raise InputError(f"the features of {name} hold NaN or infinite values")
        return [Analysis([matrix], None) for matrix in matrices]
