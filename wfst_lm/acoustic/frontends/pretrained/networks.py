"""Pretrained networks, through PyTorch and transformers. Only loading one imports those."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from wfst_lm.acoustic.frontends.base import SAMPLE_RATE, Frames
from wfst_lm.acoustic.frontends.loudness import Samples
from wfst_lm.acoustic.frontends.pretrained.devices import has_int8, placement_on, turn_on
from wfst_lm.acoustic.frontends.pretrained.hub import CONFIG, WEIGHTS, model_folder
from wfst_lm.acoustic.frontends.pretrained.loading import (
    ctc_tokenizer,
    feature_extractor,
    fingerprint,
    import_libraries,
    load_adapter,
    load_part,
)
from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.progress import tracked
from wfst_lm.workers import stop_if_cancelled

LOGITS = -1
"""The number that stands for a CTC model's output among its layers."""

_WINDOW_SECONDS = 30
_WHISPER_HOP = 320
_FILTER_BANKS = (400, 2), (160, 2)
"""The kernels and strides of w2v-BERT's input: windows of 25 ms every 10 ms, taken in pairs."""
_ENGLISH_ONLY_TOKENS = 51_864
"""The vocabulary of Whisper's `.en` models, whose tokenizers still name all the languages."""
_LAYER = re.compile(r"(?:encoder\.|audio_tower\.)*layers?\.(\d+)\.")


class Wanted(NamedTuple):
    """A network as the user asks for it."""

    name: str
    recognizes: bool = False
    language: str | None = None
    device: str | None = None
    quantised: bool = False
    """Whether Whisper's encoder should compute in eight bits, on a processor that gains by it."""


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
        name, recognizes, language, device, quantised = wanted
        flag = "--recognizer" if recognizes else "--encoder"
        self._called = called = f"{flag} {name}"
        torch, transformers = import_libraries(flag)
        placement = placement_on(torch, device)
        whole = load_config(wanted, spells=keeps_decoder)
        config, is_whisper = getattr(whole, "audio_config", whole), whole.model_type == "whisper"
        if recognizes:
            tokenizer, language, adapter = ctc_tokenizer(transformers, name, language)
        folder = model_folder(name, flag, CONFIG, WEIGHTS)
        loader = transformers.AutoModelForCTC if recognizes else transformers.AutoModel
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(0)  # Weights that the files lack are drawn, and are in the digest.
            model, loading = load_part(loader, folder, called, output_loading_info=True)
        unused = "masked_spec_embed" + "|^decoder" * (not keeps_decoder)
        unused += "|^adapter" * (not recognizes)
        self._lacking = sorted(x for x in loading["missing_keys"] if not re.search(unused, x))
        vocabulary: dict[str, Any] = {}
        if recognizes:
            if adapter:
                load_adapter(model, name, adapter)
            vocabulary = {
                "tokens": tokenizer.convert_ids_to_tokens(list(range(model.config.vocab_size))),
                "blank": getattr(whole, "blank_token_id", whole.pad_token_id or 0),
                "language": language,
            }
        model = model.eval() if recognizes else getattr(model.eval(), "audio_tower", model)
        decoder = model.decoder if keeps_decoder else None
        if is_whisper:
            model, hop, window = model.encoder, _WHISPER_HOP, config.max_source_positions
            self._extractor = transformers.WhisperFeatureExtractor(config.num_mel_bins)
        else:
            self._is_raw = is_raw = hasattr(config, "conv_stride")
            kernels, strides = (config.conv_kernel, config.conv_stride) if is_raw else _FILTER_BANKS
            hop, steps = math.prod(strides), np.cumprod([1, *strides[:-1]])
            self._overhang = max(1 + int(steps @ (np.array(kernels) - 1)) - hop, 0)
            if recognizes and getattr(config, "add_adapter", False):
                hop *= config.adapter_stride**config.num_adapter_layers
            window = _WINDOW_SECONDS * SAMPLE_RATE // hop
            self._squeeze = getattr(config, "squeeze_factor", 1)
            self._extractor = feature_extractor(transformers, folder, called, config)
        self._quantises = quantised and is_whisper and has_int8(placement["device"])
        arithmetic = "-".join(str(each).removeprefix("torch.") for each in placement.values())
        if self._quantises:
            arithmetic, placement["dtype"] = "cpu-int8", torch.float32
        sizes = is_whisper, config.num_hidden_layers, hop, window
        self.card = Card(fingerprint(model), arithmetic, *sizes, **vocabulary)
        self._torch, self._placement, self._model = torch, placement, model
        self._decoder: Any = decoder and decoder.to(**placement)

    def limit_to(self, layers: Sequence[int]) -> None:
        """Get ready to compute these layers. Those above are dropped, so may lack their weights."""
        top = math.inf if LOGITS in layers else max(layers)
        layer_of = {key: int(x[1]) if (x := _LAYER.match(key)) else -1 for key in self._lacking}
        if used := [key for key, layer in layer_of.items() if layer < top]:
            cause = f"its files lack weights, which would be random: {listed(used)}"
            raise InputError(f"{self._called}: {cause}; it is incomplete, or of another kind")
        if self.card.is_whisper:
            del self._model.layers[max(layers) :]
        elif LOGITS not in layers:
            # One more stays, since some models normalise whichever layer is their last.
            stack = getattr(self._model, "encoder", self._model)
            del getattr(stack, "layers", [])[max(layers) + 1 :]
        if self._quantises:
            self._quantise()
        for module in self._model.to(**self._placement).modules():
            module.register_forward_pre_hook(lambda *_: stop_if_cancelled())

    def _quantise(self) -> None:
        """A layer at a time, since the whole encoder would take gigabytes in single precision."""
        from wfst_lm.acoustic.frontends.pretrained.quantisation import babble, quantise

        self._model.conv1.float(), self._model.conv2.float()
        self._torch.set_num_threads(1)
        with self._torch.no_grad():
            state, layers = self._embedded(babble()), self._model.layers
            for layer in tracked("preparing the encoder", layers, len(layers)):
                stop_if_cancelled()
                state = quantise(layer.float(), partial(_through, layer, state))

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

    def _whisper(self, samples: Samples, layers: Sequence[int]) -> Mapping[int, Any]:
        """The encoder's own `forward` insists on 30 s, most of which would be padding."""
        states = {0: (state := self._embedded(samples))}
        for number, layer in enumerate(self._model.layers[: max(layers)], 1):
            state = _through(layer, state)
            states |= {number: state} if number in layers else {}
        return states

    def _embedded(self, samples: Samples) -> Any:
        """The input of Whisper's first layer."""
        model, gelu = self._model, self._torch.nn.functional.gelu
        # Whisper centres a frame on its first sample, and we centre it on its middle one.
        centred = np.pad(samples[_WHISPER_HOP // 2 :], (0, 2 * _WHISPER_HOP))
        centred = centred[: max(len(samples), 2 * _WHISPER_HOP)]
        centred = centred[: self.card.window * _WHISPER_HOP]
        bands = self._extractor(centred, sampling_rate=SAMPLE_RATE, padding="longest")
        state = gelu(model.conv2(gelu(model.conv1(self._tensor(bands.input_features[0]))))).mT
        return state + model.embed_positions.weight[: state.shape[1]]

    def _wav2vec(self, samples: Samples, layers: Sequence[int]) -> Sequence[Any]:
        spare = self._squeeze * self.card.hop
        margins = self._overhang // 2, self._overhang // 2 + spare
        # A waveform is normalised before it is padded, and filter banks are taken after.
        features = self._extractor(
            samples if self._is_raw else np.pad(samples, margins), sampling_rate=SAMPLE_RATE
        )[self._extractor.model_input_names[0]][0]
        inputs = self._tensor(features)
        inputs = self._torch.nn.functional.pad(inputs, margins) if self._is_raw else inputs
        if LOGITS in layers:
            return [self._model(inputs).logits]
        states = self._model(inputs, output_hidden_states=True).hidden_states
        # SEW's layers have a frame for every few hops, though its last may have been widened again.
        count = len(samples) // self.card.hop
        return [x.repeat_interleave(self._squeeze, 1) if x.shape[1] < count else x for x in states]

    def _tensor(self, array: Any) -> Any:
        return self._torch.tensor(np.asarray(array))[None].to(**self._placement)


def load_config(wanted: Wanted, *, spells: bool = False) -> Any:
    """The model's configuration, if it can do the job. Its weights are not yet downloaded."""
    name, flag = wanted.name, "--recognizer" if wanted.recognizes else "--encoder"
    _, transformers = import_libraries(flag)
    config = load_part(transformers.AutoConfig, model_folder(name, flag, CONFIG), f"{flag} {name}")
    kind = config.model_type
    if wanted.recognizes and not any("CTC" in each for each in config.architectures or ()):
        raise InputError(
            f"--recognizer takes a CTC model or a model of `phones train`, and {name} is "
            "neither; --encoder may take it"
        )
    is_wav2vec = hasattr(getattr(config, "audio_config", config), "conv_stride")
    if not (is_wav2vec or kind in ("whisper", "wav2vec2-bert")):
        raise InputError(
            f"{flag} takes Whisper and the wav2vec 2.0 family (HuBERT, WavLM, XLS-R, MMS, "
            f"w2v-BERT, Omnilingual ASR), but {name} is a {kind} model"
        )
    if spells and kind != "whisper":
        raise InputError(f"--spelled-like needs a Whisper model as the encoder, unlike {name}")
    if spells and config.vocab_size == _ENGLISH_ONLY_TOKENS:
        raise InputError(
            f"--spelled-like needs a multilingual Whisper, and {name} knows only English; "
            "leave out --encoder, or name a model without `.en`"
        )
    return config


def _through(layer: Any, state: Any) -> Any:
    output = layer(state, None)
    return output[0] if isinstance(output, tuple) else output
