"""Learn words jointly with an acoustic model of your own: here, one mean vector for each unit.

python examples/toy_speech.py toy
python examples/own_acoustic_model.py toy/rest
"""

import sys

import numpy as np
import pynini
from sklearn.cluster import KMeans

import wfst_lm

UNITS, STEP, LONGEST = 6, 4, 8  # A unit lasts up to LONGEST steps of STEP frames.
NAMES = pynini.SymbolTable()
for name in ("<eps>", *(f"v{unit}" for unit in range(UNITS))):
    NAMES.add_symbol(name)


def lattice(steps: np.ndarray, means: np.ndarray) -> pynini.Fst:
    """State t lies before step t. Each span has an arc for its nearest unit."""
    totals = np.cumsum([np.zeros(UNITS), *((steps[:, None] - means) ** 2).sum(axis=2)], axis=0)
    fst = pynini.Fst().set_input_symbols(NAMES).set_output_symbols(NAMES)
    fst.add_states(len(totals))
    for end in range(1, len(totals)):
        for begin in range(max(end - LONGEST, 0), end):
            unit = int((costs := totals[end] - totals[begin]).argmin())
            fst.add_arc(begin, pynini.Arc(unit + 1, unit + 1, costs[unit], end))
    return fst.set_start(0).set_final(len(steps))


def main(audio: str) -> None:
    features = wfst_lm.learn(audio, speech_model="gaussian", sweeps=1, chains=1).features(audio)
    steps = {name: frames[::STEP, :6] for name, frames in features.items()}
    times = {name: np.arange(len(own) + 1) for name, own in steps.items()}
    means = KMeans(UNITS, random_state=0).fit(np.vstack([*steps.values()])).cluster_centers_

    def lattices():
        return wfst_lm.corpus_from_fsts({x: lattice(y, means) for x, y in steps.items()}, times)

    sampler = wfst_lm.Sampler(lattices(), acoustic_scale=1.0, insertion_bonus=0.0, order=1)
    for _ in range(5):
        sampler.sweep(lattices())
        heard = {}
        for name, words in sampler.segmentation.items():
            for word in words:
                for unit, (begin, end) in zip(word.symbols, word.times, strict=True):
                    heard.setdefault(int(unit[1:]), []).extend(steps[name][int(begin) : int(end)])
        for unit, own in heard.items():
            means[unit] = np.mean(own, axis=0)
        print(f"log probability {sampler.log_probability:.0f}", sampler.pitman_yor["words", 1])
    print("commonest words:", *map("_".join, list(sampler.model().lexicon)[:6]))


if __name__ == "__main__":
    main(*sys.argv[1:])
