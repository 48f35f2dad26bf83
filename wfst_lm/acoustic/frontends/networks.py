"""Pretrained networks, through PyTorch and transformers. Only loading one imports those."""

import hashlib
import math
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wfst_lm.acoustic.frontends.base import SAMPLE_RATE, Frames
from wfst_lm.acoustic.frontends.loudness import Samples
from wfst_lm.errors import InputError

LOGITS = -1
"""The number that stands for a CTC model's output among its layers."""

_WINDOW_SECONDS = 30
_WHISPER_HOP = 320
_WORTHWHILE_SPEED_UP = 1.5


class Card(NamedTuple):
    """What is known of a network without loading it again."""

    fingerprint: str
    """A digest of its weights."""
    is_whisper: bool
    depth: int
    hop: int
    """Samples a frame."""
    window: int
    """The most frames that it reads at once."""
    tokens: Sequence[str] = ()
    """What a CTC model's outputs stand for."""
    blank: int = 0


class PretrainedNetwork:
    """Whisper's encoder, or a model of the wav2vec 2.0 family. Threads may share it."""

    def __init__(self, name: str, *, recognizes: bool, keeps_decoder: bool = False) -> None:
        flag = "--recognizer" if recognizes else "--encoder"
        torch, transformers = _import_libraries(flag)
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
        loader = transformers.AutoModelForCTC if recognizes else transformers.AutoModel
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(0)  # Weights that the files lack are drawn at random.
            model = load_part(loader, name, flag).float().eval()
        if keeps_decoder and not is_whisper:
            raise InputError(f"--spelled-like needs a Whisper model as the encoder, unlike {name}")
        decoder = model.decoder if keeps_decoder else None
        if is_whisper:
            model, hop, window = model.encoder, _WHISPER_HOP, config.max_source_positions
            self._extractor = transformers.WhisperFeatureExtractor(config.num_mel_bins)
        else:
            hop = math.prod(config.conv_stride)
            window = _WINDOW_SECONDS * SAMPLE_RATE // hop
            steps = np.cumprod([1, *config.conv_stride[:-1]])
            self._overhang = max(1 + int(steps @ (np.array(config.conv_kernel) - 1)) - hop, 0)
            self._normalises = _normalises(transformers, name)
        self.card = Card(_fingerprint(model), is_whisper, config.num_hidden_layers, hop, window)
        if recognizes:
            tokenizer = load_part(transformers.AutoTokenizer, name, flag)
            tokens = tokenizer.convert_ids_to_tokens(list(range(config.vocab_size)))
            self.card = self.card._replace(tokens=tokens, blank=config.pad_token_id or 0)
        self._torch, self._placement = torch, _placement(torch)
        self._model = model.to(**self._placement)
        self._decoder: Any = decoder and decoder.to(**self._placement)

    def run(self, samples: Samples, layers: Sequence[int]) -> list[Frames]:
        """These layers' frames, one for each whole hop of the samples."""
        count = len(samples) // self.card.hop
        # A thread each, so that sums do not depend on the number of cores.
        self._torch.set_num_threads(1)
        with self._torch.inference_mode():
            forward = self._whisper if self.card.is_whisper else self._wav2vec
            states = forward(samples[: count * self.card.hop], layers)
            matrices = [states[layer][0].float().cpu().numpy() for layer in layers]
        largest = np.finfo(np.float16).max
        return [each[:count].clip(-largest, largest).astype(np.float16) for each in matrices]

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
        padded = np.pad(samples, (self._overhang // 2, self._overhang // 2 + self.card.hop))
        if LOGITS in layers:
            return [self._model(self._tensor(padded)).logits]
        return self._model(self._tensor(padded), output_hidden_states=True).hidden_states

    def _tensor(self, array: Any) -> Any:
        return self._torch.tensor(np.asarray(array))[None].to(**self._placement)


def _import_libraries(flag: str) -> tuple[Any, Any]:
    try:
        import torch
        import transformers
    except ImportError:
        raise InputError(
            f"{flag} needs PyTorch and transformers: install wfst-lm's `encoder` extra, with "
            'pip install ".[encoder]"'
        ) from None
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    return torch, transformers


def load_part(loader: Any, name: str, flag: str) -> Any:
    try:
        return loader.from_pretrained(name, trust_remote_code=False)
    except Exception as error:  # The hub, the network and the files each have their own kinds.
        cause = (str(error).strip().splitlines() or [type(error).__name__])[0]
        advice = (
            "the folder must hold a model as `save_pretrained` writes it"
            if Path(name).is_dir()
            else "there is no such folder, and it could not be fetched from Hugging Face. Check "
            "the name and the network, or download the model elsewhere and give its folder"
        )
        raise InputError(f"{flag} {name}: {advice} ({cause})") from None


def _normalises(transformers: Any, name: str) -> bool:
    try:
        return bool(transformers.Wav2Vec2FeatureExtractor.from_pretrained(name).do_normalize)
    except OSError:
        return True


def _fingerprint(model: Any) -> str:
    digest = hashlib.sha256()
    for weights in model.parameters():
        if weights.ndim > 1:
            digest.update(weights.detach().flatten()[:256].numpy().tobytes())
    return digest.hexdigest()[:16]


def _placement(torch: Any) -> dict[str, Any]:
    """A GPU if there is one. bfloat16 is fast on some processors, and very slow on the rest."""
    if torch.cuda.is_available():
        native = torch.cuda.is_bf16_supported(including_emulation=False)
        return {"device": "cuda", "dtype": torch.bfloat16 if native else torch.float32}
    if torch.backends.mps.is_available():
        return {"device": "mps", "dtype": torch.float32}

    def seconds(dtype: Any) -> float:
        matrix, times = torch.ones(384, 384, dtype=dtype), []
        for _ in range(4):
            began = time.perf_counter()
            torch.nn.functional.linear(matrix, matrix)
            times.append(time.perf_counter() - began)
        return min(times)

    torch.set_num_threads(1)
    is_faster = _WORTHWHILE_SPEED_UP * seconds(torch.bfloat16) < seconds(torch.float32)
    return {"device": "cpu", "dtype": torch.bfloat16 if is_faster else torch.float32}
