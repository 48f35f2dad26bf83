"""Mean normalisation, which removes what a microphone, a room or a voice adds to every frame."""

from collections.abc import Sequence

import numpy as np

from wfst_lm.lattice.record import Floats

_FEWEST_STRETCHES = 20
_FEWEST_FRAMES = 10


def channel_offsets(stretches: Sequence[Floats]) -> Floats:
    """Each stretch's offset from the others, of shape (stretches, dimensions).

    Subtracting the plain mean would take the vowels out of a short phrase. What the two halves of
    stretches have in common is the channel, with variance c, and the rest is what was said, with
    variance s ÷ frames. The offset is the mean times c ÷ (c + s ÷ frames).
    """
    offsets = np.zeros((len(stretches), stretches[0].shape[1]))
    usable = [index for index, frames in enumerate(stretches) if len(frames) >= _FEWEST_FRAMES]
    if len(usable) < _FEWEST_STRETCHES:
        return offsets
    lengths = np.array([[len(stretches[index])] for index in usable])
    halves = np.array(
        [[half.mean(axis=0) for half in np.array_split(stretches[index], 2)] for index in usable]
    )
    first, second = np.moveaxis(halves - np.average(halves, axis=0, weights=lengths[:, 0]), 1, 0)
    products = first * second * lengths / lengths.mean()
    # Two standard errors come off, so that a small corpus is not corrected for chance.
    channel = np.maximum(products.mean(axis=0) - 2 * products.std(axis=0) / len(usable) ** 0.5, 0)
    content = np.mean(lengths * (first - second) ** 2, axis=0) / 4
    offsets[usable] = (first + second) / 2 * channel / (channel + content / lengths + 1e-12)
    return offsets
