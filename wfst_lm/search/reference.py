"""The reference engine, which composes in OpenFst: Neubig et al. (2012), section 4.1."""

from collections.abc import Mapping

import numpy as np

from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.fst.binding import compose, to_pywrapfst
from wfst_lm.fst.grammar.snapshot import ModelCounts, take_snapshot
from wfst_lm.fst.grammar.transducer import grammar_transducer
from wfst_lm.fst.lattices import traced_transducer
from wfst_lm.fst.lexicon import lexicon_transducer
from wfst_lm.fst.numbering import default_numbering
from wfst_lm.fst.paths import arc_lattice
from wfst_lm.fst.tokens import OPEN_UNKNOWN, Tokens
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import STEP, Paths, Steps
from wfst_lm.lattice.record import EPSILON, Floats, Indices, Labels, Lattice
from wfst_lm.lattice.search import best_path, path_cost, reweighted, sample_path, total_cost
from wfst_lm.lm.nested import NestedModel
from wfst_lm.lm.structure import LEXICON
from wfst_lm.search.fused import Draws
from wfst_lm.search.weights import Weights


def find_paths(
    model: NestedModel,
    pack: LatticePack,
    draws: Draws,
    paths: Paths,
    weights: Weights,
    *,
    best: bool = False,
) -> Floats:
    """What `search.fused.find_paths` does, by composition. It is exact: there is no beam."""
    snapshot, lexicon = take_snapshot(model), model.lexicon()
    trie = _trie(snapshot, lexicon)
    # Only labels matter here. New input may have symbols beyond the model's alphabet.
    size = max(model.structure.alphabet_size, pack.arcs.label.max(initial=0) + 1)
    symbols = tuple(map(str, range(size)))
    totals = np.empty(len(draws.lattices))
    for row, (index, slots) in enumerate(zip(draws.lattices, draws.slots.tolist(), strict=True)):
        lattice = pack.lattice(index, symbols)
        words = {word: lexicon[word] for word in _prefixes(lattice, trie) & lexicon.keys()}
        spelled = np.unique(lattice.arcs.label[lattice.arcs.label >= 0]).astype(np.int64)
        tokens = Tokens.from_lexicon(model.structure, symbols, words, spelled)
        composed = _compose(lattice, snapshot, tokens, weights)
        graph = reweighted(arc_lattice(composed), scale=weights.inverse_temperature)
        totals[row] = -(path_cost(graph, best_path(graph)) if best else total_cost(graph))
        for slot in slots:
            generator = np.random.default_rng([draws.seed, slot])
            arcs = graph.arcs.label[best_path(graph) if best else sample_path(graph, generator)]
            read, written = composed.input[arcs].astype(np.int64) - 1, composed.output[arcs]
            cost = path_cost(lattice, read[read >= 0])
            paths.put(slot, _steps(lattice, read, written, tokens), cost)
    return totals


def _trie(snapshot: ModelCounts, lexicon: Mapping[int, object]) -> dict[int, dict[int, int]]:
    """By symbol, the prefix that it makes of each prefix that it extends."""
    parents, symbols = snapshot.words.parent.tolist(), snapshot.words.symbol.tolist()
    trie: dict[int, dict[int, int]] = {}
    for prefix in lexicon:
        while prefix != LEXICON:
            trie.setdefault(symbols[prefix], {})[parents[prefix]] = prefix
            prefix = parents[prefix]
    return trie


def _prefixes(lattice: Lattice, trie: dict[int, dict[int, int]]) -> set[int]:
    """The lexicon's prefixes that some stretch of the lattice spells."""
    ending = [{LEXICON} for _ in lattice.final_cost]
    for source, target, label in zip(*(each.tolist() for each in lattice.arcs[:3]), strict=True):
        if label == EPSILON:
            ending[target] |= ending[source]
        elif longer := trie.get(label):
            ending[target].update(longer[prefix] for prefix in ending[source] if prefix in longer)
    return set().union(*ending)


def _compose(
    lattice: Lattice, snapshot: ModelCounts, tokens: Tokens, weights: Weights
) -> Transducer:
    """X ∘ L ∘ GH, from the lattice's arcs to tokens."""
    scaled = reweighted(lattice, scale=weights.acoustic_scale, bonus=weights.insertion_bonus)
    numbering = default_numbering(tokens.symbols, word_ends=True)
    parts = (
        traced_transducer(scaled),
        lexicon_transducer(tokens, numbering, "log64", delimited=lattice.arcs.are_delimited),
        grammar_transducer(snapshot, tokens, "exact", "log64"),
    )
    return compose(*map(to_pywrapfst, parts))


def _steps(lattice: Lattice, read: Indices, written: Labels, tokens: Tokens) -> Steps:
    """The steps of a path of the composition, whose arcs read these arcs and write these tokens."""
    has_symbol = np.append(lattice.arcs.label, EPSILON)[read] >= 0
    arcs = read[has_symbol]
    steps = np.zeros(len(arcs), STEP)
    steps["symbol"] = lattice.arcs.label[arcs]
    times = np.full(len(lattice.final_cost), np.nan) if lattice.times is None else lattice.times
    steps["begin"], steps["end"] = (
        times[lattice.arcs.source[arcs]],
        times[lattice.arcs.target[arcs]],
    )

    word = np.cumsum((written == OPEN_UNKNOWN) | (written >= tokens.first_word))[has_symbol]
    last_symbols = np.flatnonzero(np.diff(word, append=-1))
    classes = written[(written >= tokens.first_class) & (written < tokens.first_word)]
    steps["closes"][last_symbols] = classes - tokens.first_class + 1 if len(classes) else 1
    return steps
