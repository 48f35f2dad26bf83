"""A hierarchical Dirichlet process in its weak limit, which may be masked and sticky.

    β ~ Dir(γ/K, …, γ/K)      β'ⱼ = Vⱼβ / Σ Vⱼβ      rowⱼ ~ Dir(α β'ⱼ + κ δⱼ)

A model has two of them: one over its transitions, and one over its mixture weights.
"""

import math
from typing import NamedTuple

import numpy as np

from wfst_lm.compiled import lean_kernel
from wfst_lm.lattice.record import Floats, Indices

PRIOR_SHAPE = 2.0
"""γ, α and κ have Gamma priors of this shape and of the rates below."""
TOP_RATE = 0.5
CONCENTRATION_RATE = 0.5
STICKINESS_RATE = 0.05
METROPOLIS_PASSES = 5


class Layout(NamedTuple):
    """What is fixed about a hierarchy. Both arrays have shape (rows, K)."""

    mask: Floats
    """V: how much of each shared weight a row may use."""
    sticky: Floats
    """δ: one where a row gets the extra mass κ."""
    shared: bool = True
    """If not, β stays uniform, and the rows are independent Dirichlet processes."""


class Hierarchy(NamedTuple):
    log_weights: Floats
    """log β. Unused weights are far too small for the linear domain."""
    top_concentration: float
    """γ"""
    concentration: float
    """α"""
    stickiness: float
    """κ"""


def initial_hierarchy(layout: Layout) -> Hierarchy:
    """Uniform weights, and each hyperparameter at its prior mean."""
    size = layout.mask.shape[1]
    means = (PRIOR_SHAPE / rate for rate in (TOP_RATE, CONCENTRATION_RATE, STICKINESS_RATE))
    return Hierarchy(np.full(size, -math.log(size)), *means)


def pseudocounts(hierarchy: Hierarchy, layout: Layout) -> Floats:
    """Each row's Dirichlet parameters, α β'ⱼ + κ δⱼ."""
    with np.errstate(divide="ignore"):
        masked = np.exp(_normalised(np.log(layout.mask) + hierarchy.log_weights))
    return hierarchy.concentration * masked + hierarchy.stickiness * layout.sticky


def draw_log_dirichlet(parameters: Floats, generator: np.random.Generator) -> Floats:
    """The logarithm of one Dirichlet draw along the last axis. Parameters may be tiny or zero."""
    return _normalised(_draw_log_gamma(parameters, generator))


def resample_hierarchy(
    hierarchy: Hierarchy, layout: Layout, counts: Indices, generator: np.random.Generator
) -> Hierarchy:
    """Update β, γ, α and κ given the draws counted from each row, with the rows integrated out."""
    prior = pseudocounts(hierarchy, layout)
    tables = draw_tables(counts, prior, generator)
    # A table that κ opened says nothing about β (the override variables of Fox et al.).
    sticky_share = hierarchy.stickiness * layout.sticky / np.where(layout.sticky, prior, 1.0)
    sticky_tables = generator.binomial(tables, sticky_share)
    tables -= sticky_tables

    # Given rⱼ ~ Beta(α + κⱼ, nⱼ) for each row in use, both α and κ have Gamma posteriors.
    used = counts.any(axis=1)
    totals = np.column_stack([prior.sum(axis=1), counts.sum(axis=1)])[used]
    log_r = draw_log_dirichlet(totals, generator)[:, 0]
    concentration = generator.gamma(PRIOR_SHAPE + tables.sum()) / (CONCENTRATION_RATE - log_r.sum())
    stickiness = generator.gamma(PRIOR_SHAPE + sticky_tables.sum()) / (
        STICKINESS_RATE - log_r @ layout.sticky[used].sum(axis=1)
    )

    log_weights, top = hierarchy.log_weights, hierarchy.top_concentration
    if layout.shared:
        log_weights = _draw_log_weights(hierarchy, layout.mask, tables, generator)
        top = _draw_top_concentration(top, log_weights, generator)
    return Hierarchy(log_weights, top, float(concentration), float(stickiness))


def _normalised(logs: Floats) -> Floats:
    return logs - np.logaddexp.reduce(logs, axis=-1, keepdims=True)


def _draw_log_gamma(shapes: Floats, generator: np.random.Generator) -> Floats:
    # Gamma(a) = Gamma(a + 1) U^(1/a), which does not underflow in the log domain.
    with np.errstate(divide="ignore", over="ignore"):
        shrinkage = generator.standard_exponential(shapes.shape) / shapes
    return np.log(generator.standard_gamma(shapes + 1)) - shrinkage


def draw_tables(counts: Indices, prior: Floats, generator: np.random.Generator) -> Indices:
    tables = np.zeros(counts.size, np.int64)
    _seat(counts.ravel(), prior.ravel(), generator.random(counts.sum()), tables)
    return tables.reshape(counts.shape)


@lean_kernel
def _seat(counts: Indices, prior: Floats, uniforms: Floats, tables: Indices) -> None:
    # The customer who finds i others opens a table with probability a / (a + i).
    customer = 0
    for cell in range(len(counts)):
        for seated in range(counts[cell]):
            if uniforms[customer] * (prior[cell] + seated) <= prior[cell]:
                tables[cell] += 1
            customer += 1


def _draw_log_weights(
    hierarchy: Hierarchy, mask: Floats, tables: Indices, generator: np.random.Generator
) -> Floats:
    """p(β | m) ∝ Dir(β; γ/K + m.ₖ) Πⱼ (Σ Vⱼβ)^(−mⱼ.)

    Without a mask the product is one. With one, the Dirichlet alone (as the paper has it) is not
    the posterior, and Metropolis-Hastings steps take its place.
    """
    shapes = hierarchy.top_concentration / mask.shape[1] + tables.sum(axis=0)
    if (mask == 1).all():
        return draw_log_dirichlet(shapes, generator)
    # A Dirichlet is independent Gammas over their sum. Give β a sum, and they can move singly.
    log_gammas = hierarchy.log_weights + _draw_log_gamma(shapes.sum(keepdims=True), generator)
    with np.errstate(divide="ignore"):
        log_mask = np.log(np.vstack([mask, np.ones(mask.shape[1])]))
    # The last row is that sum, which divides every β'.
    powers = np.append(-tables.sum(axis=1), tables.sum())
    size = (METROPOLIS_PASSES, len(shapes))
    spread = np.sqrt(1 / shapes + 1 / shapes**2)  # About that of the logarithm of a Gamma.
    steps = 2 * spread * generator.standard_normal(size)
    _walk(log_gammas, shapes, log_mask, powers, steps, generator.standard_exponential(size))
    return _normalised(log_gammas)


@lean_kernel
def _walk(
    log_gammas: Floats,
    shapes: Floats,
    log_mask: Floats,
    powers: Indices,
    steps: Floats,
    thresholds: Floats,
) -> None:
    # Random-walk Metropolis-Hastings on each log gₖ, for Πₖ gₖ^aₖ e^(−gₖ) Πⱼ (Σ Vⱼg)^powerⱼ.
    masked = _log_mask_factor(log_gammas, log_mask, powers)
    for repeat in range(len(steps)):
        for k in range(len(log_gammas)):
            old = log_gammas[k]
            log_gammas[k] = new = old + steps[repeat, k]
            proposed = _log_mask_factor(log_gammas, log_mask, powers)
            gain = shapes[k] * (new - old) - math.exp(new) + math.exp(old) + proposed - masked
            if gain > -thresholds[repeat, k]:
                masked = proposed
            else:
                log_gammas[k] = old


@lean_kernel
def _log_mask_factor(log_gammas: Floats, log_mask: Floats, powers: Indices) -> float:
    # Σⱼ powerⱼ log Σₖ Vⱼₖ gₖ
    result = 0.0
    for row in range(len(powers)):
        if powers[row] != 0:
            largest, total = -math.inf, 0.0
            for k in range(len(log_gammas)):
                largest = max(largest, log_mask[row, k] + log_gammas[k])
            for k in range(len(log_gammas)):
                total += math.exp(log_mask[row, k] + log_gammas[k] - largest)
            result += powers[row] * (largest + math.log(total))
    return result


def _draw_top_concentration(
    value: float, log_weights: Floats, generator: np.random.Generator
) -> float:
    """Metropolis-Hastings on log γ, for p(γ) Dir(β; γ/K).

    The usual auxiliary variables assume an infinite K and no mask.
    """
    size, mean_log_weight = len(log_weights), float(log_weights.mean())

    def log_density(top: float) -> float:
        dirichlet = math.lgamma(top) - size * math.lgamma(top / size) + top * mean_log_weight
        return PRIOR_SHAPE * math.log(top) - TOP_RATE * top + dirichlet

    for step in generator.normal(scale=2 / math.sqrt(size), size=METROPOLIS_PASSES):
        proposal = value * math.exp(step)
        if log_density(proposal) - log_density(value) > -generator.standard_exponential():
            value = proposal
    return value
