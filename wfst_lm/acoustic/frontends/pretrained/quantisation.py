"""Eight-bit linear layers, which make an encoder nearly twice as fast on an x86 processor.

A few channels and frames of an encoder are hundreds of times larger than the rest, which ruins one
scale for a whole tensor. So each input channel is centred, half of its scale moves into the
weights (SmoothQuant, Xiao et al. 2023), and each frame and each row of weights has its own scale.
"""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from wfst_lm.acoustic.frontends.base import SAMPLE_RATE
from wfst_lm.acoustic.frontends.loudness import Samples

_LARGEST_INPUT = 127
_LARGEST_WEIGHT = 63
"""Seven bits, since AVX2 adds pairs of products in sixteen."""
_TINY = 1e-6
_SYLLABLES, _SYLLABLE_SAMPLES = 16, SAMPLE_RATE // 4


class Int8Linear(nn.Module):
    """A linear layer on oneDNN's integer kernel, calibrated on a sample of its `inputs`."""

    def __init__(self, linear: nn.Linear, inputs: Tensor) -> None:
        super().__init__()
        weight, frames = linear.weight.float(), inputs.flatten(0, -2)
        self._centre = frames.mean(0)
        spread = (frames - self._centre).square().mean(0).sqrt()
        spread += spread.mean() / 4
        self._gain = (weight.abs().amax(0).clamp(_TINY) / spread.clamp(_TINY)).sqrt()
        self._bias = nn.functional.linear(self._centre, weight, linear.bias)
        weight = weight / self._gain
        self._scales = weight.abs().amax(1).clamp(_TINY) / _LARGEST_WEIGHT
        integers = weight.div_(self._scales[:, None]).round_().to(torch.int8)
        self._packed = torch.ops.onednn.qlinear_prepack(integers, None)
        self._zeros = torch.zeros(len(weight), dtype=torch.long)

    def forward(self, inputs: Tensor) -> Tensor:
        frames = torch.addcmul(-self._centre * self._gain, inputs, self._gain)
        steps = torch.maximum(frames.amax(-1, True), -frames.amin(-1, True))
        steps = steps.clamp(_TINY) / _LARGEST_INPUT
        integers = frames.div_(steps).round_().to(torch.int8)
        weights = self._packed, self._scales, self._zeros
        products = torch.ops.onednn.qlinear_pointwise(
            integers, 1.0, 0, *weights, None, 1.0, 0, torch.float32, "none", [], ""
        )
        return torch.addcmul(self._bias, products, steps, out=products)


def quantise(module: nn.Module, calibrate: Callable[[], Tensor]) -> Tensor:
    """Replace a module's linear layers, by the inputs that `calibrate` gives them. Returns that."""
    inputs: dict[nn.Module, Tensor] = {}
    linear = {name: x for name, x in module.named_modules() if isinstance(x, nn.Linear)}
    for each in linear.values():
        each.register_forward_pre_hook(lambda own, given: inputs.update({own: given[0]}))
    output = calibrate()
    for name, each in linear.items():
        module.set_submodule(name, Int8Linear(each, inputs.pop(each)))
    return output


def babble() -> Samples:
    """Synthetic syllables to calibrate on, so that no frame depends on what else is encoded."""
    generator, syllables = np.random.default_rng(0), []
    hertz = np.fft.rfftfreq(_SYLLABLE_SAMPLES, 1 / SAMPLE_RATE)
    for _ in range(_SYLLABLES):
        pitch = np.linspace(1, generator.uniform(0.8, 1.2), _SYLLABLE_SAMPLES)
        cycles = np.cumsum(generator.uniform(90, 240) * pitch) / SAMPLE_RATE
        spectrum = np.fft.rfft(cycles % 1 - 0.5)
        for formant in generator.uniform([250, 900, 2400], [850, 2300, 3400]):
            spectrum /= 1 - (hertz / formant) ** 2 + 0.1j * hertz / formant
        vowel = np.fft.irfft(spectrum) * np.hanning(_SYLLABLE_SAMPLES) ** 0.5
        consonant = np.diff(generator.normal(size=generator.integers(2, _SYLLABLE_SAMPLES // 2)))
        syllables += [consonant * 10 ** generator.uniform(-4, -1.5), 0.05 * vowel / vowel.std()]
    return np.concatenate(syllables).astype(np.float32)
