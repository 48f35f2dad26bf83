"""The network's outputs for a whole corpus, cached so that a typed search needs no network."""

import hashlib
from collections.abc import Sequence

import numpy as np

from wfst_lm.acoustic.ctc.edges import EdgeEvidence
from wfst_lm.acoustic.frontends.base import Frames
from wfst_lm.formats.files.cache import keep_arrays, kept_arrays
from wfst_lm.models.speech.letters.fitting import Fit

_SHELF = "evidence-1"


def compact(evidence: EdgeEvidence) -> Frames:
    """A recording's posteriors and densities side by side, in half precision."""
    return np.hstack(evidence, dtype=np.float16)


def expanded(matrix: Frames, fit: Fit) -> EdgeEvidence:
    """The two parts of what `compact` made, still in half precision."""
    return EdgeEvidence(*np.hsplit(matrix, [len(fit.network["output"])]))


def keep_evidence(corpus_key: str, fit: Fit, recordings: Sequence[Frames]) -> None:
    ends = np.cumsum(list(map(len, recordings)))
    keep_arrays(_SHELF, _key(corpus_key, fit), {"ends": ends, "all": np.concatenate(recordings)})


def kept_evidence(corpus_key: str, fit: Fit) -> list[Frames] | None:
    kept = kept_arrays(_SHELF, _key(corpus_key, fit))
    return np.split(kept["all"], kept["ends"][:-1]) if kept else None


def _key(corpus_key: str, fit: Fit) -> str:
    digest = hashlib.sha256(corpus_key.encode())
    for _, array in sorted(fit.state().items()):
        digest.update(array.tobytes())
    return digest.hexdigest()
