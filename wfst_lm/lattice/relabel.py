"""Giving a corpus another alphabet."""

import dataclasses

import numpy as np

from wfst_lm.lattice.build import translate_labels
from wfst_lm.lattice.corpus import LatticeCorpus
from wfst_lm.lattice.spool import allocate


def relabel(corpus: LatticeCorpus, symbols: tuple[str, ...]) -> LatticeCorpus:
    """Move `corpus` onto the alphabet `symbols`, extended at its end with any that it lacks."""
    alphabet = tuple(dict.fromkeys(symbols + corpus.symbols))
    if alphabet == corpus.symbols:
        return corpus
    number = {symbol: index for index, symbol in enumerate(alphabet)}
    old = corpus.pack.arcs.label
    new = allocate(len(old), np.int32)
    translate_labels(old, [number[symbol] for symbol in corpus.symbols], out=new)
    pack = corpus.pack._replace(arcs=corpus.pack.arcs._replace(label=new))
    return dataclasses.replace(corpus, symbols=alphabet, pack=pack)
