"""A corpus of lattices at a glance."""

import numpy as np

from wfst_lm.lattice.corpus import LatticeCorpus
from wfst_lm.lattice.search import best_path, symbols_of
from wfst_lm.lattice.words import Spelling, Transcripts


def best_symbols(corpus: LatticeCorpus, index: int) -> Spelling:
    lattice = corpus[index]
    return symbols_of(lattice, best_path(lattice))


def best_transcripts(corpus: LatticeCorpus) -> Transcripts:
    """Each best path, as one word."""
    return {name: [best_symbols(corpus, index)] for index, name in enumerate(corpus.ids)}


def summarise(corpus: LatticeCorpus) -> dict[str, float]:
    """Sizes, density and duration. `seconds` counts only the lattices that have times."""
    pack = corpus.pack
    spoken = sum(len(best_symbols(corpus, index)) for index in range(len(corpus)))
    starts = pack.node_offsets[:-1]
    durations = np.maximum.reduceat(pack.times, starts) - pack.times[starts]
    return {
        "utterances": len(corpus),
        "symbols": len(corpus.symbols),
        "states": len(pack.final_cost),
        "arcs": len(pack.arcs.cost),
        "best_path_symbols": spoken,
        "arcs_per_symbol": round(len(pack.arcs.cost) / max(spoken, 1), 1),
        "with_times": int(np.isfinite(durations).sum()),
        "seconds": round(float(np.nansum(durations)), 2),
    }
