"""Compose observations ∘ A ∘ L ∘ GH for one recording, sample from it, and draw it.

    python examples/toy_speech.py toy
    python examples/whole_cascade.py toy/labelled cascade.svg

Nothing is pruned, so the composition grows with frames × units × words. Keep all three small.
"""

import sys
from pathlib import Path

import pywrapfst

import wfst_lm

DRAWING_BEAM = 6
"""Nats. The picture has the words on paths that are this close to the best."""


def cascade(model: wfst_lm.Model, observed: pywrapfst.Fst) -> pywrapfst.Fst:
    """From emissions to words. A path costs −log p(frames, units, words)."""
    arc_type = observed.arc_type()
    lexicon, grammar = model.lexicon_fst(arc_type=arc_type), model.grammar_fst(arc_type=arc_type)
    return observed @ model.acoustic_fst(arc_type=arc_type) @ lexicon @ grammar


def picture(composed: pywrapfst.Fst) -> str:
    """The likeliest sequences of words, as SVG. `words.draw(path)` would write for Graphviz."""
    likely = pywrapfst.prune(composed, weight=DRAWING_BEAM).project("output").rmepsilon()
    words = pywrapfst.determinize(likely).minimize()
    # In a lattice, <unk> would be taken for a recogniser's mark of noise.
    names = pywrapfst.SymbolTable()
    for label, token in words.output_symbols():
        names.add_symbol({"<unk>": "(", "</unk>": ")"}.get(token, token), label)
    return wfst_lm.corpus_from_fsts({"words": words.set_output_symbols(names)})[0]._repr_svg_()


def main(audio: str, output: str) -> None:
    corpus = wfst_lm.read(audio)
    model = wfst_lm.learn(corpus, max_units=8, sweeps=4, chains=1)
    ((name, observed),) = model.observation_fsts(corpus[:1]).items()
    composed = cascade(model, observed)
    total = wfst_lm.total_cost(composed)
    print(f"{name}: {composed.num_states():,} states, and all paths together cost {total:.1f}")
    for path in wfst_lm.sample_paths(composed, 3, seed=0):
        print(f"{path.cost:10.1f} ", *path.output)
    Path(output).write_text(picture(composed), "utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
