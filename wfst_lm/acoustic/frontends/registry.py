"""One row a front end."""

from collections.abc import Callable, Mapping
from typing import Any

from wfst_lm.acoustic.frontends.base import FrontEnd
from wfst_lm.acoustic.frontends.encoder import Encoder
from wfst_lm.acoustic.frontends.matrices import GivenMatrices
from wfst_lm.acoustic.frontends.mfcc import Mfccs
from wfst_lm.errors import InputError
from wfst_lm.lattice.corpus import SpeechCorpus

Identity = Mapping[str, Any]

_FRONT_ENDS: dict[str, Callable[[Identity, int], Any]] = {
    "mfcc": lambda saved, threads: Mfccs(),
    "matrices": lambda saved, threads: GivenMatrices(saved["frame_rate"]),
    "encoder": lambda saved, threads: Encoder(saved["name"], saved["layers"], threads=threads),
    "recognizer": lambda saved, threads: Encoder(saved["name"], recognizes=True, threads=threads),
}


def plain_front_end(corpus: SpeechCorpus) -> FrontEnd:
    """The one for this input when no network is named."""
    return Mfccs() if corpus.kind == "audio" else GivenMatrices(corpus.frame_rate)


def restore_front_end(identity: Identity, threads: int = 1) -> Any:
    """The front end that a model was learned with."""
    front_end = _FRONT_ENDS[identity["type"]](identity, threads)
    require_identity(front_end, identity)
    return front_end


def require_identity(front_end: FrontEnd, identity: Identity) -> None:
    if front_end.identity != identity:
        raise InputError(
            f"{identity['name']} no longer has the weights that the model was learned with"
        )
