"""The table of front ends, and the choice among them."""

from collections.abc import Callable, Mapping
from typing import Any

from wfst_lm.acoustic.frontends.base import FrontEnd, LayeredFrontEnd
from wfst_lm.acoustic.frontends.encoder import Encoder, letter_layers
from wfst_lm.acoustic.frontends.matrices import GivenMatrices
from wfst_lm.acoustic.frontends.mfcc import Mfccs
from wfst_lm.acoustic.frontends.pretrained.loading import default_encoder
from wfst_lm.acoustic.frontends.pretrained.networks import Card
from wfst_lm.acoustic.frontends.stacked import Stacked
from wfst_lm.errors import InputError
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.notes import note
from wfst_lm.workers import Hardware

Identity = Mapping[str, Any]

_RESTORERS: dict[str, Callable[[Identity, SpeechCorpus, Hardware], LayeredFrontEnd]] = {
    "stacked": lambda saved, corpus, hardware: Stacked(plain_front_end(corpus)),
    "encoder": lambda saved, corpus, hardware: saved_encoder(saved, hardware),
}


def plain_front_end(corpus: SpeechCorpus) -> FrontEnd:
    """The one for this input when no network is named."""
    return Mfccs() if corpus.kind == "audio" else GivenMatrices(corpus.frame_rate)


def layered_front_end(
    corpus: SpeechCorpus, encoder: str | None, layers: str | None, hardware: Hardware
) -> LayeredFrontEnd:
    """The one that `--encoder` and `--encoder-layers` ask for."""
    if encoder is None:
        if layers is not None:
            note("--encoder-layers does nothing without --encoder")
        return Stacked(plain_front_end(corpus))
    if corpus.kind != "audio":
        raise InputError(f"--encoder takes audio, not {corpus.kind}")
    return Encoder(str(encoder), None if layers is None else _numbers(layers), hardware=hardware)


def letter_encoder(
    corpus: SpeechCorpus, name: str | None, layers: str | None, hardware: Hardware
) -> Encoder:
    """The named encoder or the default one, with the layers that letters are read from."""
    if corpus.kind != "audio":
        raise InputError(f"--encoder takes audio, not {corpus.kind}")
    numbers = None if layers is None else list(dict.fromkeys(_numbers(layers, (1, 2, 3))))
    name = str(name or default_encoder())
    return Encoder(name, numbers, usual_layers=letter_layers, packed=True, hardware=hardware)


def search_encoder(name: str, hardware: Hardware) -> Encoder:
    """An encoder to search by example with. It shares its cached frames with the letters model."""

    def layers(card: Card) -> list[int]:
        lower, upper = letter_layers(card)
        return [lower, upper, upper]

    return Encoder(name, usual_layers=layers, packed=True, hardware=hardware)


def saved_encoder(identity: Identity, hardware: Hardware) -> Encoder:
    """An encoder that reads recordings as the one with this identity did."""
    packed = identity.get("packed", False)
    return Encoder(identity["name"], identity["layers"], packed=packed, hardware=hardware)


def restore_front_end(
    identity: Identity, corpus: SpeechCorpus, hardware: Hardware
) -> LayeredFrontEnd:
    """The front end that a model was learned with, for this new input."""
    front_end = _RESTORERS[identity["type"]](identity, corpus, hardware)
    require_identity(front_end, identity)
    return front_end


def has_identity(front_end: FrontEnd, identity: Identity) -> bool:
    """A network is known by its weights, whatever its name or its folder."""
    return {**front_end.identity, "name": None} == {**identity, "name": None}


def require_identity(front_end: FrontEnd, identity: Identity) -> None:
    if not has_identity(front_end, identity):
        raise InputError(
            f"the model was learned from {_described(identity)}, "
            f"not {_described(front_end.identity)}"
        )


def _described(identity: Identity) -> str:
    if "fingerprint" in identity:
        return f"{identity['name']} with the weights {identity['fingerprint']}"
    rate = identity.get("plain", identity).get("frame_rate")
    return f"features at {rate:g} frames a second" if rate else "audio"


def _numbers(layers: str, counts: tuple[int, ...] = (1, 3)) -> list[int]:
    fields = [field.strip() for field in str(layers).split(",")]
    if len(fields) not in counts or not all(field.isdecimal() for field in fields):
        raise InputError(
            f"--encoder-layers takes one number or three, such as 7,9,12, not {layers}"
        )
    return [int(field) for field in fields] * (3 // len(fields))
