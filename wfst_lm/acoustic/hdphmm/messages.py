"""Forward filtering and backward sampling, in the linear domain with a scale for each frame.

Sequences lie end to end: the i-th has the frames from `offsets[i]` up to `offsets[i + 1]`.
"""

import math

from wfst_lm.acoustic.units import Densities
from wfst_lm.compiled import lean_kernel
from wfst_lm.lattice.record import Floats, Indices


@lean_kernel
def filter_forward(
    messages: Floats,
    offsets: Indices,
    initial: Floats,
    transitions: Floats,
    final: Floats,
    log_likelihoods: Floats,
) -> None:
    """Turn each frame's state likelihoods into p(zₜ | x₁…xₜ) in place, and score each sequence."""
    # αₜ(k) ∝ bₜ(k) Σⱼ αₜ₋₁(j) Aⱼₖ
    states = len(initial)
    for sequence in range(len(offsets) - 1):
        first, end = offsets[sequence], offsets[sequence + 1]
        log_likelihood = 0.0
        for frame in range(first, end):
            total = 0.0
            for state in range(states):
                arriving = initial[state]
                if frame > first:
                    arriving = 0.0
                    for previous in range(states):
                        arriving += messages[frame - 1, previous] * transitions[previous, state]
                messages[frame, state] *= arriving
                total += messages[frame, state]
            for state in range(states):
                messages[frame, state] /= total
            log_likelihood += math.log(total)
        leaving = 0.0
        for state in range(states):
            leaving += messages[end - 1, state] * final[state]
        log_likelihoods[sequence] = log_likelihood + math.log(leaving)


@lean_kernel
def sample_states(
    messages: Floats,
    offsets: Indices,
    incoming: Floats,
    final: Floats,
    uniforms: Floats,
    states: Indices,
) -> None:
    """Draw state sequences from filtered messages. `incoming` is the transposed transitions."""
    # p(zₜ = j | zₜ₊₁ = k, x) ∝ αₜ(j) Aⱼₖ
    for sequence in range(len(offsets) - 1):
        onward = final
        for frame in range(offsets[sequence + 1] - 1, offsets[sequence] - 1, -1):
            states[frame] = _draw_from_product(messages[frame], onward, uniforms[frame])
            onward = incoming[states[frame]]


@lean_kernel
def sample_components(
    densities: Densities, mixtures: Floats, states: Indices, uniforms: Floats, components: Indices
) -> None:
    # p(sₜ = k | zₜ = j, x) ∝ ψⱼₖ N(xₜ; θₖ)
    for frame in range(len(states)):
        weights = mixtures[states[frame]]
        components[frame] = _draw_from_product(densities[frame], weights, uniforms[frame])


@lean_kernel
def _draw_from_product(left: Floats | Densities, right: Floats, uniform: float) -> int:
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    remaining, chosen = uniform * total, 0
    for index in range(len(left)):
        mass = left[index] * right[index]
        if mass > 0:
            chosen = index
            remaining -= mass
            if remaining < 0:
                break
    return chosen
