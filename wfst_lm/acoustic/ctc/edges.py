"""The times of letters, by HMM forced alignment near CTC's spikes, which are only rough.

Each half of a letter, and silence, is a Gaussian on the network's first layer, and all share one
covariance. An edge is its mean under the posterior, near its letter's spike. That is steadier
than the best path's edge, and finer than a frame.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wfst_lm.acoustic.ctc.alignment import align_tokens, blind_to_boundaries
from wfst_lm.acoustic.ctc.network import FIRST_LETTER, WORD_BOUNDARY, LogPosteriors, Outputs
from wfst_lm.acoustic.ctc.tuning import TUNING
from wfst_lm.acoustic.frontends.base import Flags, Frames
from wfst_lm.acoustic.hsmm.directions import group_sums
from wfst_lm.acoustic.regression import discriminant_axes
from wfst_lm.compiled import kernel
from wfst_lm.lattice.record import Floats, Indices

EdgeWeights = NDArray[np.float32]
"""(width + 1, states): a frame's log densities are linear in it. The last row is the offset."""
_SILENCE = 0


class EdgeEvidence(NamedTuple):
    """The CTC posteriors of some frames, and their log densities under the HMM's states."""

    posteriors: LogPosteriors
    densities: Frames

    @classmethod
    def of(cls, outputs: Outputs, weights: EdgeWeights | None) -> "EdgeEvidence":
        """The evidence of a forward pass. With no `weights`, the densities are flat."""
        posteriors, layer = outputs
        if weights is None:
            return cls(posteriors, np.zeros((len(layer), _states(posteriors)), np.float32))
        return cls(posteriors, _densities(weights, layer))

    def cut(self, start: int, stop: int) -> "EdgeEvidence":
        return EdgeEvidence(self.posteriors[start:stop], self.densities[start:stop])


class _Chain(NamedTuple):
    """An utterance's HMM: two states for each letter, and optional silence around each word."""

    states: Indices
    skips: Floats
    """The log weight of passing over each state."""
    windows: Indices
    """(states + 1, 2): the first and last frame edge at which each may begin, and then the end."""
    firsts: Indices
    """The place of each letter's first half."""
    spikes: Indices


def letter_spans(evidence: EdgeEvidence, tokens: Indices) -> Floats | None:
    """Each letter's begin and end in frames, or None if they do not fit.

    Words touch, unless there is a pause between them.
    """
    if not (chain := _chain_of(evidence.posteriors, tokens)):
        return None
    edges = _edges(evidence.densities, chain)
    begins, ends = edges[chain.firsts], edges[chain.firsts + 2]
    touch = begins[1:] - ends[:-1] < TUNING.shortest_pause
    begins[1:][touch] = ends[:-1][touch] = ((begins[1:] + ends[:-1]) / 2)[touch]
    return np.column_stack([begins, ends])


def fit_edge_weights(examples: Sequence[tuple[Outputs, Indices]]) -> EdgeWeights | None:
    """Fit the Gaussians by alternating estimation and alignment, starting from the spikes."""
    pairs = [
        (x.layer, chain) for x, tokens in examples if (chain := _chain_of(x.posteriors, tokens))
    ]
    if not pairs:
        return None
    frames = np.concatenate([layer for layer, _ in pairs])
    mean, size = frames.mean(axis=0), _states(examples[0][0].posteriors)
    frames -= mean
    total = frames.T @ frames / len(frames)
    edges = [_around_spikes(chain, len(layer)) for layer, chain in pairs]
    for _ in range(TUNING.edge_rounds):
        lengths = (np.diff(each.round()).astype(np.int64) for each in edges)
        labels = np.concatenate(
            [x.states.repeat(n) for (_, x), n in zip(pairs, lengths, strict=True)]
        )
        counts = np.bincount(labels, minlength=size)
        means = group_sums(frames, labels, size) / (counts[:, None] + 1)
        between = (means.T * counts) @ means / len(frames)
        ridge = TUNING.edge_shrinkage * max(np.diag(total - between).mean(), 1e-6)
        axes = discriminant_axes(between, total - between, ridge, TUNING.edge_axes)
        centres = means @ axes
        linear = axes @ centres.T
        weights = np.vstack([linear, -mean @ linear - (centres**2).sum(axis=1) / 2])
        weights = (TUNING.edge_scale * weights).astype(np.float32)
        edges = [_edges(_densities(weights, layer), chain) for layer, chain in pairs]
    return weights


def _states(posteriors: LogPosteriors) -> int:
    return 1 + 2 * int(posteriors.shape[1] - FIRST_LETTER)


def _chain_of(posteriors: LogPosteriors, tokens: Indices) -> _Chain | None:
    is_letter, length = tokens != WORD_BOUNDARY, len(posteriors)
    alignment = align_tokens(blind_to_boundaries(posteriors), tokens[is_letter])
    if alignment is None or not is_letter.any():
        return None
    letters, spikes = tokens[is_letter] - FIRST_LETTER, alignment.starts
    closes = np.append(~is_letter[1:], True)[is_letter] | (
        np.arange(len(spikes)) == len(spikes) - 1
    )
    firsts = 1 + 2 * np.arange(len(letters)) + np.cumsum(closes) - closes
    states, skips = np.full(firsts[-1] + 3, _SILENCE), np.zeros(firsts[-1] + 3)
    states[firsts], states[firsts + 1] = 1 + 2 * letters, 2 + 2 * letters
    skips[firsts], skips[firsts + 1] = -np.inf, TUNING.half_skip
    return _Chain(states, skips, _windows(spikes, closes, firsts, length), firsts, spikes)


def _windows(spikes: Indices, closes: Flags, firsts: Indices, length: int) -> Indices:
    """The frames between which each state may begin, given the spikes around it."""
    near, far = TUNING.edge_slack, TUNING.word_reach
    before, after = np.append(0, spikes[:-1]), np.append(spikes[1:], length)
    before = np.where(np.append(True, closes[:-1]), np.maximum(before, spikes - far), before)
    after = np.where(closes, np.minimum(after, spikes + far), after)
    windows = np.empty((firsts[-1] + 4, 2), np.int64)
    for place, (low, high) in enumerate([(before, spikes), (before, after), (spikes, after)]):
        windows[firsts + place] = np.column_stack([low - near, high + near])
    windows[0], windows[-1] = 0, length
    return windows.clip(0, length)


def _around_spikes(chain: _Chain, length: int) -> Floats:
    """The first alignment. Words start short, since one that began with silence would keep it."""
    centres, edges = chain.spikes + 0.5, np.zeros(len(chain.windows))
    middles = (centres[1:] + centres[:-1]) / 2
    edges[chain.firsts + 2] = np.minimum(np.append(middles, length), centres + 1)
    edges[chain.firsts] = np.maximum(np.append(0, middles), centres - 1)
    edges[chain.firsts + 1], edges[-1] = centres, length
    return edges


def _densities(weights: EdgeWeights, layer: Frames) -> Frames:
    return layer @ weights[:-1] + weights[-1]


def _edges(densities: Frames, chain: _Chain) -> Floats:
    return mean_edges(densities.astype(np.float64), chain.states, chain.skips, chain.windows)


def mean_edges(densities: Floats, states: Indices, skips: Floats, windows: Indices) -> Floats:
    """The posterior mean of the frame at which each state begins, and last of the end.

    Some path must keep to the windows.
    """
    reverse: tuple[Any, ...] = (
        densities[::-1],
        states[::-1],
        skips[::-1],
        len(densities) - windows[::-1, ::-1],
    )
    forward = _arrivals(densities, states, skips, windows)
    backward = _arrivals(*map(np.ascontiguousarray, reverse))[::-1]
    widths = windows[:, 1] - windows[:, 0] + 1
    starts = np.cumsum(widths) - widths
    frames = np.arange(len(forward)) + np.repeat(windows[:, 0] - starts, widths)
    means = np.add.reduceat(np.exp(forward + backward - forward[-1]) * frames, starts)
    return np.maximum.accumulate(means).clip(0, len(densities))


@kernel
def _arrivals(densities: Floats, states: Indices, skips: Floats, windows: Indices) -> Floats:
    """The forward pass: for each state, the log weight of entering it at each frame allowed."""
    weights, start = np.full((windows[:, 1] - windows[:, 0] + 1).sum(), -np.inf), 0
    weights[0] = 0.0
    for place, state in enumerate(states):
        (first, last), (low, high) = windows[place], windows[place + 1]
        following, inside = start + last - first + 1, -np.inf
        for time in range(first, high + 1):
            arriving = weights[start + time - first] if time <= last else -np.inf
            if time >= low:
                weights[following + time - low] = np.logaddexp(inside, arriving + skips[place])
            if time < high:
                inside = np.logaddexp(inside, arriving) + densities[time, state]
        start = following
    return weights
