"""Let a heard phone stand for a similar one, so that noisy tokens of a word share one entry.

    python examples/phone_confusions.py lattices/train lattices/test confusions.fst

The transducer is saved too, for `wfst-lm learn --transducer confusions.fst`.
"""

import math
import sys

import pywrapfst

import wfst_lm

SIMILAR = ["P B", "T D", "K G", "F V TH", "S Z", "CH JH SH", "M N NG", "IH IY", "AA AO", "AE EH AH"]
SWAPPED, SPURIOUS = 0.02, 0.002
"""The chances that a phone was misheard as a given similar one, and that nothing was said."""


def confusions(phones: tuple[str, ...]) -> pywrapfst.Fst:
    """One state, with an arc from each phone that was heard to each that may have been said."""
    table = pywrapfst.SymbolTable()
    for name in ("<eps>", *phones):
        table.add_symbol(name)
    groups = {phone: group.split() for group in SIMILAR for phone in group.split()}
    compiler = pywrapfst.Compiler(
        isymbols=table, osymbols=table, keep_isymbols=True, keep_osymbols=True
    )
    for heard in phones:
        chances = {said: SWAPPED for said in groups.get(heard, ()) if said in phones}
        for said, chance in (chances | {heard: 1.0, "<eps>": SPURIOUS}).items():
            compiler.write(f"0 0 {heard} {said} {-math.log(chance)}\n")
    compiler.write("0\n")
    return compiler.compile()


def main(train: str, test: str, output: str) -> None:
    corpus, held_out = wfst_lm.read(train), wfst_lm.read(test)
    channel = confusions(tuple(sorted({*corpus.symbols, *held_out.symbols})))
    channel.write(output)
    for name, transducer in (("as heard", None), ("with confusions", channel)):
        model = wfst_lm.learn(corpus, transducer=transducer, sweeps=10, chains=1)
        # Decoding goes through the transducer that the model was learned with.
        words = model.decode(held_out)[held_out.ids[0]]
        print(f"{name}: {len(model.lexicon)} words")
        print("   ", " | ".join(" ".join(word.symbols) for word in words))


if __name__ == "__main__":
    main(*sys.argv[1:])
