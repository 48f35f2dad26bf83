"""Learn words from lattices, allowing only phone strings that English permits.

python examples/phonotactic_constraint.py lattices/train lattices/train.ref
"""

import sys

import pywrapfst
from rapidfuzz.distance import Levenshtein

import wfst_lm

VOWELS = {"AA", "AE", "AH", "AO", "AW", "AY", "EH", "ER", "EY", "IH", "IY", "OW", "OY", "UH", "UW"}
ONSETS = {"HH", "W", "Y"}
"""Consonants that never end a syllable."""


def may_follow(previous: str, phone: str) -> bool:
    if phone == "NG":
        return previous in VOWELS
    if previous in ONSETS:
        return phone in VOWELS or (previous == "HH" and phone in ("W", "Y"))
    return True


def constraint(phones: tuple[str, ...], penalty: float) -> pywrapfst.Fst:
    """An acceptor whose state is the last phone. A forbidden pair costs `penalty` nats.

    Leaving those arcs out would ban them outright, but then a lattice may have no path left.
    """
    table = pywrapfst.SymbolTable()
    for name in ("<eps>", *phones):
        table.add_symbol(name)
    fst = pywrapfst.VectorFst()
    fst.add_states(table.num_symbols())
    fst.set_start(0)
    for state, previous in table:
        fst.set_final(state, penalty if previous in ONSETS else 0)
        for phone in phones:
            label, cost = table.find(phone), 0 if may_follow(previous, phone) else penalty
            fst.add_arc(state, pywrapfst.Arc(label, label, cost, label))
    return fst.set_input_symbols(table).set_output_symbols(table)


def main(lattices: str, transcripts: str) -> None:
    corpus, references = wfst_lm.read(lattices), wfst_lm.read_transcripts(transcripts)
    for name, transducer in (("free", None), ("constrained", constraint(corpus.symbols, 50))):
        model = wfst_lm.learn(corpus, transducer=transducer, sweeps=10, chains=1)
        errors = length = forbidden = 0
        for utterance, words in model.segmentation.items():
            found = [phone for word in words for phone in word.symbols]
            spoken = [phone for word in references[utterance] for phone in word]
            errors, length = errors + Levenshtein.distance(found, spoken), length + len(spoken)
            forbidden += sum(not ok for ok in map(may_follow, ["<eps>", *found], found))
        print(f"{name}: {forbidden} forbidden pairs, phone error {errors / length:.1%}")


if __name__ == "__main__":
    main(*sys.argv[1:])
