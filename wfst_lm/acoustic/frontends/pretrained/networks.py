"""Pretrained networks, through PyTorch and transformers. Only loading one imports those."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from wfst_lm.acoustic.frontends.base import SAMPLE_RATE, Frames
from wfst_lm.acoustic.frontends.loudness import Samples
from wfst_lm.acoustic.frontends.pretrained.devices import placement_on, turn_on
from wfst_lm.acoustic.frontends.pretrained.loading import (
    fingerprint,
    import_libraries,
    load_part,
    normalises,
    vocabulary_of,
)
from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed

LOGITS = -1
"""The number that stands for a CTC model's output among its layers."""

_WINDOW_SECONDS = 30
_WHISPER_HOP = 320
_LAYER = re.compile(r"encoder\.(?:encoder\.)?layers?\.(\d+)\.")


class Wanted(NamedTuple):
    """A network as the user asks for it."""

    name: str
    recognizes: bool = False
    language: str | None = None
    device: str | None = None


class Card(NamedTuple):
    """What is known of a network without loading it again."""

    fingerprint: str
    """A digest of its weights."""
    arithmetic: str
    """The device and the type of number, on which the last digits depend."""
    is_whisper: bool
    depth: int
    hop: int
    """Samples a frame."""
    window: int
    """The most frames that it reads at once."""
    tokens: Sequence[str] = ()
    """What a CTC model's outputs stand for."""
    blank: int = 0
    language: str = ""
    """Of a CTC model that has several."""

    @property
    def key(self) -> str:
        """Networks with one key compute the same."""
        return f"{self.fingerprint}-{self.arithmetic}"


class PretrainedNetwork:
    """Whisper's encoder, or a model of the wav2vec 2.0 family. Threads may share it."""

    def __init__(self, wanted: Wanted, *, keeps_decoder: bool = False) -> None:
        name, recognizes, language, device = wanted
        flag = "--recognizer" if recognizes else "--encoder"
        torch, transformers = import_libraries(flag)
        placement = placement_on(torch, device)
        config = load_part(transformers.AutoConfig, name, flag)
        is_whisper = config.model_type == "whisper"
        if recognizes and not any("CTC" in each for each in config.architectures or ()):
            raise InputError(
                f"--recognizer takes a CTC model or a model of `phones train`, and {name} is "
                "neither; --encoder may take it"
            )
        if not is_whisper and not hasattr(config, "conv_stride"):
            raise InputError(
                f"{flag} takes Whisper and the wav2vec 2.0 family (HuBERT, WavLM, XLS-R, MMS), "
                f"but {name} is a {config.model_type} model"
            )
        if keeps_decoder and not is_whisper:
            raise InputError(f"--spelled-like needs a Whisper model as the encoder, unlike {name}")
        loader = transformers.AutoModelForCTC if recognizes else transformers.AutoModel
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(0)  # Weights that the files lack are drawn, and are in the digest.
            model, loading = load_part(loader, name, flag, output_loading_info=True)
        unused = "masked_spec_embed" + "|^decoder" * (not keeps_decoder)
        unused += "|^adapter" * (not recognizes)
        self._lacking = sorted(x for x in loading["missing_keys"] if not re.search(unused, x))
        self._called = f"{flag} {name}"
        vocabulary = vocabulary_of(transformers, model, name, language) if recognizes else {}
        model = model.float().eval()
        decoder = model.decoder if keeps_decoder else None
        if is_whisper:
            model, hop, window = model.encoder, _WHISPER_HOP, config.max_source_positions
            self._extractor = transformers.WhisperFeatureExtractor(config.num_mel_bins)
        else:
            hop = math.prod(config.conv_stride)
            steps = np.cumprod([1, *config.conv_stride[:-1]])
            self._overhang = max(1 + int(steps @ (np.array(config.conv_kernel) - 1)) - hop, 0)
            if recognizes and getattr(config, "add_adapter", False):
                hop *= config.adapter_stride**config.num_adapter_layers
            window = _WINDOW_SECONDS * SAMPLE_RATE // hop
            self._squeeze = getattr(config, "squeeze_factor", 1)
            self._normalises = normalises(transformers, name)
        arithmetic = "-".join(str(each).removeprefix("torch.") for each in placement.values())
        sizes = is_whisper, config.num_hidden_layers, hop, window
        self.card = Card(fingerprint(model), arithmetic, *sizes, **vocabulary)
        self._torch, self._placement = torch, placement
        self._model = model.to(**placement)
        self._decoder: Any = decoder and decoder.to(**placement)

    def limit_to(self, layers: Sequence[int]) -> None:
        """Layers above these are never computed again, and so may lack their weights."""
        top = math.inf if LOGITS in layers else max(layers)
        layer_of = {key: int(x[1]) if (x := _LAYER.match(key)) else -1 for key in self._lacking}
        if used := [key for key, layer in layer_of.items() if layer < top]:
            cause = f"its files lack weights, which would be random: {listed(used)}"
            raise InputError(f"{self._called}: {cause}; it is incomplete, or of another kind")
        # One more stays, since some models normalise whichever layer is their last.
        if not self.card.is_whisper and LOGITS not in layers:
            del getattr(self._model.encoder, "layers", [])[max(layers) + 1 :]

    def run(self, samples: Samples, layers: Sequence[int]) -> list[Frames]:
        """These layers' frames, one for each whole hop of the samples."""
        count = len(samples) // self.card.hop
        with self._computing():
            forward = self._whisper if self.card.is_whisper else self._wav2vec
            states = forward(samples[: count * self.card.hop], layers)
            matrices = [states[layer][0].float().cpu().numpy() for layer in layers]
        largest = np.finfo(np.float16).max
        return [each[:count].clip(-largest, largest).astype(np.float16) for each in matrices]

    @contextmanager
    def _computing(self) -> Iterator[None]:
        with turn_on(self._placement["device"]), self._torch.inference_mode():
            # A thread each, so that sums do not depend on the number of cores.
            self._torch.set_num_threads(1)
            yield

    def _whisper(self, samples: Samples, layers: Sequence[int]) -> Sequence[Any]:
        """The encoder's own `forward` insists on 30 s, most of which would be padding."""
        model, gelu = self._model, self._torch.nn.functional.gelu
        # Whisper centres a frame on its first sample, and we centre it on its middle one.
        centred = np.pad(samples[_WHISPER_HOP // 2 :], (0, 2 * _WHISPER_HOP))
        centred = centred[: max(len(samples), 2 * _WHISPER_HOP)]
        bands = self._extractor(centred, sampling_rate=SAMPLE_RATE, padding="longest")
        state = gelu(model.conv2(gelu(model.conv1(self._tensor(bands.input_features[0]))))).mT
        states = [state + model.embed_positions.weight[: state.shape[1]]]
        for layer in model.layers[: max(layers)]:
            output = layer(states[-1], None)
            states.append(output[0] if isinstance(output, tuple) else output)
        return states

    def _wav2vec(self, samples: Samples, layers: Sequence[int]) -> Sequence[Any]:
        if self._normalises:
            samples = (samples - samples.mean()) / np.sqrt(samples.var() + 1e-7)
        spare = self._squeeze * self.card.hop
        padded = np.pad(samples, (self._overhang // 2, self._overhang // 2 + spare))
        if LOGITS in layers:
            return [self._model(self._tensor(padded)).logits]
        states = self._model(self._tensor(padded), output_hidden_states=True).hidden_states
        # SEW's layers have a frame for every few hops, though its last may have been widened again.
        count = len(samples) // self.card.hop
        return [x.repeat_interleave(self._squeeze, 1) if x.shape[1] < count else x for x in states]

    def _tensor(self, array: Any) -> Any:
        return self._torch.tensor(np.asarray(array))[None].to(**self._placement)
