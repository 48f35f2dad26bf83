"""Word lengths under the spelling model, and the Poisson correction of Mochihashi et al. (2009).

The paper estimates P(length) under the spelling model by sampling. Here it is computed exactly, by
the forward algorithm over H's states.
"""

import numpy as np
from scipy.special import gammaln, softmax

from wfst_lm.lattice.record import Floats, Indices
from wfst_lm.lm.automaton import spelling_automaton
from wfst_lm.lm.forest import NONE
from wfst_lm.lm.structure import BOUNDARY, INITIALS, SPELLING, WORDS, Grammar


def spelling_lengths(grammar: Grammar, longest: int) -> Floats:
    """P(a spelling has k symbols) for k from 0 to `longest`, exactly."""
    model, size = spelling_automaton(grammar), grammar.alphabet_size
    ngrams, nodes = model.ngrams, len(model.parent)
    initial = ngrams[model.parent[ngrams] == INITIALS]
    later = ngrams[model.parent[ngrams] != INITIALS]
    unigrams, longer = later[model.depth[later] == 1], later[model.depth[later] > 1]
    levels = grammar.forest.nodes["level"][ngrams]
    layers = [ngrams[levels == level] for level in np.unique(levels)]
    ends = model.symbol[later] == BOUNDARY

    # First symbols that INITIALS has not seen go straight to their unigram, if there is one.
    mass, unseen = np.zeros(nodes), model.backoff[INITIALS] / size
    fresh = np.setdiff1d(unigrams[model.symbol[unigrams] != BOUNDARY], model.suffix[initial])
    np.add.at(mass, model.following[initial], model.probability[initial])
    np.add.at(mass, model.following[fresh], unseen)
    mass[SPELLING] += unseen * (size - len(initial) - len(fresh))

    lengths = np.zeros(longest + 1)
    for length in range(1, longest + 1):
        for layer in reversed(layers):
            np.add.at(mass, model.suffix[layer], mass[layer] * model.backoff[layer])
        # An n-gram takes the mass at its context, less what longer n-grams took on the way.
        arriving = np.zeros(nodes)
        arriving[later] = mass[model.parent[later]]
        contexts = model.parent[longer]
        np.subtract.at(arriving, model.suffix[longer], mass[contexts] * model.backoff[contexts])
        flow = arriving[later] * model.probability[later]
        unseen = mass[SPELLING] * model.backoff[SPELLING] / (size + 1)
        lengths[length] = flow[ends].sum() + unseen * (not ends.any())
        mass = np.bincount(model.following[later[~ends]], flow[~ends], nodes).astype(float)
        mass[SPELLING] += unseen * (size + ends.any() - len(unigrams))
    return lengths


def base_draw_lengths(grammar: Grammar) -> Indices:
    """How many tables have drawn a word of each length from the base distribution."""
    nodes = grammar.forest.nodes
    parents = nodes["parent"]
    unigrams = (nodes["level"] != NONE) & (parents >= WORDS) & (parents < WORDS + grammar.classes)
    words = nodes[unigrams & (nodes["symbol"] != BOUNDARY)]
    lengths = nodes["depth"][words["symbol"]]
    return np.bincount(lengths, words["tables"], len(grammar.length_factors)).astype(np.int64)


def length_factors(grammar: Grammar, poisson_mean: float | None) -> Floats:
    """Factors that make the words up to the longest length sum to one.

    With a mean λ they are Poisson(k | λ) / P(k | spelling model), after Mochihashi et al. (2009).
    """
    longest = len(grammar.length_factors) - 1
    # Single precision hides the order of summation, which follows the nodes' places in memory.
    implied = np.maximum(spelling_lengths(grammar, longest), 1e-30).astype(np.float32).astype(float)
    if poisson_mean is None:
        return np.full(longest + 1, 1 / implied.sum())
    lengths = np.arange(1, longest + 1)
    poisson = softmax(lengths * np.log(poisson_mean) - gammaln(lengths + 1))
    return np.concatenate([[0.0], np.maximum(poisson, 1e-30) / implied[1:]])


def sample_poisson_mean(grammar: Grammar, generator: np.random.Generator) -> float:
    """λ given the lengths drawn so far, under a Gamma(2, 0.5) prior and ignoring the limit."""
    draws = base_draw_lengths(grammar)
    symbols = draws @ np.arange(len(draws))
    return float(generator.gamma(2 + symbols, 1 / (0.5 + draws.sum())))
