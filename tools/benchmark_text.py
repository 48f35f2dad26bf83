"""Word segmentation on the text corpora: the default, the model variants, and known words.

python tools/benchmark_text.py DATA default models known
"""

import argparse
import dataclasses
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

import wfst_lm
from wfst_lm.lattice.corpus import LatticeCorpus
from wfst_lm.lattice.words import Transcripts
from wfst_lm.metrics.transcripts import score_transcripts
from wfst_lm.models.nested.first_words import FirstWords, find_first_words
from wfst_lm.models.nested.source import FixedSource
from wfst_lm.options.learning import Settings
from wfst_lm.sampling.chain import Chain
from wfst_lm.sampling.spelling import spellings_of
from wfst_lm.tasks.learn import prepare_job

MEASURES = ("token_f", "boundary_f", "lexicon_f")
# The paper's settings: four classes, and words of at most ten symbols.
MODELS: dict[str, dict[str, Any]] = {
    "NPYLM": {},
    "NPYLM, Poisson": {"length_model": "poisson"},
    "NPYLM-D": {"length_model": "bigram"},
    "PYHSMM": {"classes": 4},
    "PYHSMM-D": {"classes": 4, "length_model": "bigram"},
}
PAPER_LIMIT = 10


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def default_run(text: Path, references: Transcripts, _: argparse.Namespace) -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "wfst_lm", "learn", str(text), "-o", folder]
        began = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _pid, _status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        found = wfst_lm.read_transcripts(Path(folder, "segmentation.txt"))
    scores = score_transcripts(found, references)
    costs = f"{seconds:.0f} s", f"{usage.ru_utime:.0f} CPU s", f"{usage.ru_maxrss / 2**20:.2f} GB"
    print_row(text.stem, *(f"{scores[name]:.3f}" for name in MEASURES), *costs)


def first_words(corpus: LatticeCorpus, **settings: Any) -> FirstWords | None:
    plan = prepare_job(corpus, Settings(**settings)).plan
    return find_first_words(FixedSource(corpus), plan.recipe, plan.knowledge)


def one_chain(
    corpus: LatticeCorpus, references: Transcripts, start: FirstWords | None, **settings: Any
) -> list[float]:
    """The measures of a chain's last sample, and its CPU seconds a sweep."""
    plan = dataclasses.replace(prepare_job(corpus, Settings(**settings)).plan, first_words=start)
    chain, began = Chain(plan, FixedSource(corpus), 0), time.process_time()
    for _ in range(plan.recipe.sweeps):
        chain.sweep()
    seconds = (time.process_time() - began) / plan.recipe.sweeps
    found = {
        name: spellings_of(chain.paths.of(index), corpus.symbols)
        for index, name in enumerate(corpus.ids)
    }
    scores = score_transcripts(found, references)
    return [*(scores[name] for name in MEASURES), seconds]


def models(text: Path, references: Transcripts, arguments: argparse.Namespace) -> None:
    corpus = wfst_lm.read(text)
    assert isinstance(corpus, LatticeCorpus)
    shared = {"max_word_length": PAPER_LIMIT, "sweeps": arguments.sweeps}
    start = first_words(corpus, **shared)
    for name, settings in MODELS.items():
        runs = [
            one_chain(corpus, references, start, seed=seed, **shared, **settings)
            for seed in range(arguments.seeds)
        ]
        *means, seconds = np.mean(runs, axis=0)
        spreads = np.std(runs, axis=0, ddof=1)
        cells = (f"{mean:.3f} ± {spread:.3f}" for mean, spread in zip(means, spreads, strict=False))
        print_row(text.stem, name, *cells, f"{seconds:.2f}")


def known_words(text: Path, references: Transcripts, arguments: argparse.Namespace) -> None:
    """The user knows the most frequent words, and gives no counts."""
    corpus = wfst_lm.read(text)
    assert isinstance(corpus, LatticeCorpus)
    ranked = Counter(word for words in references.values() for word in words).most_common()
    cells = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "words.txt")
        for count in (0, 10, 100, 1000):
            path.write_text(
                "".join(f"{' '.join(word)}\t1\n" for word, _ in ranked[:count]), "utf-8"
            )
            settings = {"known_words": path if count else None, "sweeps": arguments.sweeps}
            cells.append(
                one_chain(corpus, references, first_words(corpus, **settings), **settings)[0]
            )
    print_row(text.stem, *(f"{cell:.3f}" for cell in cells))


def main() -> None:
    parts = {"default": default_run, "models": models, "known": known_words}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds text/")
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--corpora", nargs="+", default=["brent", "mboshi", "japanese"])
    parser.add_argument("--sweeps", type=int, default=15, help="for models and known")
    parser.add_argument("--seeds", type=int, default=3, help="for models")
    arguments = parser.parse_args()
    for part in arguments.parts:
        for corpus in arguments.corpora:
            text = arguments.data / "text" / f"{corpus}.txt"
            parts[part](text, wfst_lm.read_transcripts(text.with_suffix(".ref")), arguments)


if __name__ == "__main__":
    main()
