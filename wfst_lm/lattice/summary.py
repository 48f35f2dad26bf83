"""A corpus of lattices at a glance."""

import html

import numpy as np

from wfst_lm.lattice.corpus import LatticeCorpus
from wfst_lm.lattice.search import best_path, symbols_of
from wfst_lm.lattice.words import Spelling

_ROWS_SHOWN, _SYMBOLS_SHOWN = 5, 60


def best_symbols(corpus: LatticeCorpus, index: int) -> Spelling:
    lattice = corpus[index]
    return symbols_of(lattice, best_path(lattice))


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


def corpus_html(corpus: LatticeCorpus) -> str:
    """The first utterances' best paths, and the notes, for a notebook."""
    rows = ["<tr><th>id</th><th>arcs</th><th>best path</th></tr>"]
    for index, name in enumerate(corpus.ids[:_ROWS_SHOWN]):
        symbols = best_symbols(corpus, index)
        path = " ".join(symbols[:_SYMBOLS_SHOWN]) + " …" * (len(symbols) > _SYMBOLS_SHOWN)
        rows.append(
            f"<tr><td>{html.escape(name)}</td><td>{len(corpus[index].arcs.cost):,}</td>"
            f'<td style="text-align:left">{html.escape(path)}</td></tr>'
        )
    notes = "".join(f"<li>{html.escape(note)}</li>" for note in corpus.notes)
    return f"<p>{html.escape(repr(corpus))}</p><table>{''.join(rows)}</table><ul>{notes}</ul>"
