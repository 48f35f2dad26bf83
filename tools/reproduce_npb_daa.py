"""Repeat the experiments of Taniguchi, Nagasaka and Nakashima (2016), beside their figures.

    python tools/reproduce_npb_daa.py DATA
    python tools/reproduce_npb_daa.py DATA --parts synthetic vowels --trials 3

DATA holds `aioi/{mfcc12,audio,phones.ctm,words.ctm}`.
It needs the `tools` extra, and runs on one core.
"""

import argparse
import itertools
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from measuring import print_table
from sphinx_loops import listen, make_phone_loop, make_word_loop, phone_lattice

import wfst_lm
from wfst_lm.formats.ctm import read_ctm
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus, SpeechCorpus
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.prune import prune
from wfst_lm.lattice.words import Alignments, Interval
from wfst_lm.metrics.alignments import FRAME_SECONDS, score_alignments
from wfst_lm.options.execution import Execution
from wfst_lm.options.learning import Settings
from wfst_lm.runs.results import alignments_of
from wfst_lm.sampling.spelling import segmentation_of
from wfst_lm.sampling.voting import vote
from wfst_lm.tasks.learn import prepare_job, train
from wfst_lm.workers import open_workers

Rows = Iterator[list[str]]
Labels = tuple[Alignments, Alignments]
"""Words and letters."""

SYNTHETIC_WORDS = ((1, 3, 5), (3, 2), (4, 1, 5, 2), (1, 5))
VARIANCES = (0.1, 0.5, 1.0)
SYNTHETIC_HLM = {"word_model": "hdp-hlm", "max_words": 6, "letter_duration": 0.05}
SYNTHETIC_SYSTEMS: dict[str, dict[str, Any]] = {
    "conventional DAA": {"word_model": "daa", "max_units": 7},
    "NPB-DAA": SYNTHETIC_HLM | {"max_units": 7},
    "NPB-DAA, 20 letters": SYNTHETIC_HLM | {"max_units": 20},
}
PUBLISHED_SYNTHETIC = {
    "conventional DAA": [(0.845, 0.122), (0.832, 0.107), (0.649, 0.125)],
    "NPB-DAA": [(0.984, 0.594), (0.895, 0.509), (0.938, 0.618)],
    "NPB-DAA, 20 letters": [(0.967, 0.682, 5.6), (0.899, 0.650, 6.3), (0.878, 0.604, 6.6)],
}
VOWEL_HLM: dict[str, Any] = {"word_model": "hdp-hlm", "max_words": 7, "max_units": 7}
VOWEL_WORDS = ("aioi", "aue", "ao", "ie", "uo")
NEAREST_PHONES = {"a": "AA", "i": "IY", "u": "UW", "e": "EH", "o": "AO"}
NO_PAUSES = {"silprob": 1e-30, "fillprob": 1e-30}
"""The recordings have none, but an English model takes weak Japanese vowels for them."""
COLUMNS = ["letter ARI", "paper", "word ARI", "paper"]


class Score(NamedTuple):
    letter_ari: float
    word_ari: float
    letters: float


def score(found: Labels, truth: Labels) -> Score:
    words, letters = (score_alignments(*pair)["ari"] for pair in zip(found, truth, strict=True))
    return Score(letters, words, len({each.label for line in found[1].values() for each in line}))


def run_trials(corpus: Corpus, truth: Labels, trials: int, **settings: Any) -> list[Score]:
    """Each trial is a chain of 100 sweeps, scored at its last. The most probable comes first."""
    given = Settings(raw_features=True, chains=trials, samples=1, **settings)
    with open_workers(Execution(jobs=1)) as workers:
        run = train(prepare_job(corpus, given, workers), workers)
    answers = (vote([sample.paths], len(run.ids), keep_first=True) for sample in run.samples)
    found = (segmentation_of(run.ids, answer, run.symbols) for answer in answers)
    return [score(alignments_of(segmentation), truth) for segmentation in found]


def cells(scores: list[Score], published: tuple[float, ...]) -> list[str]:
    """The mean of each ARI with its standard error, and then the paper's."""
    row = []
    for values, theirs in zip(np.array(scores).T[:2], published, strict=False):
        error = f" ± {values.std(ddof=1) / len(values) ** 0.5:.3f}" if len(values) > 1 else ""
        row += [f"{values.mean():.3f}{error}", f"{theirs:.3f}"]
    return row


def synthetic_corpus(variance: float) -> tuple[SpeechCorpus, Labels]:
    """Section V: all 16 pairs of words and four triples, each said twice."""
    generator = np.random.default_rng(0)
    rates = generator.gamma(50, 1 / 10, 6)
    triples = [(1, 0, 3), *generator.integers(4, size=(3, 3)).tolist()]  # The paper names one.
    sentences = 2 * [*itertools.product(range(4), repeat=2), *triples]
    ids = tuple(f"s{number:02}" for number in range(len(sentences)))
    words: Alignments = {name: [] for name in ids}
    letters: Alignments = {name: [] for name in ids}
    recordings = []
    for name, sentence in zip(ids, sentences, strict=True):
        means: list[int] = []
        for word in sentence:
            opened = len(means) * FRAME_SECONDS
            for letter in SYNTHETIC_WORDS[word]:
                begin = len(means) * FRAME_SECONDS
                means += [5 * letter] * max(generator.poisson(rates[letter]), 1)
                letters[name].append(Interval(begin, len(means) * FRAME_SECONDS, str(letter)))
            words[name].append(Interval(opened, len(means) * FRAME_SECONDS, str(word)))
        recordings.append(generator.normal(means, variance**0.5)[:, None])
    speakers = ("one",) * len(ids)
    corpus = SpeechCorpus(ids=ids, kind="features", recordings=tuple(recordings), speakers=speakers)
    return corpus, (words, letters)


def synthetic(options: argparse.Namespace, scratch: Path) -> Rows:
    """Tables I and II, and the run with room for 20 letters."""
    trials = options.trials or 30
    yield [f"mean of {trials} trials", "σ²", *COLUMNS, "letters", "paper"]
    for name, settings in SYNTHETIC_SYSTEMS.items():
        for variance, published in zip(VARIANCES, PUBLISHED_SYNTHETIC[name], strict=True):
            scores = run_trials(*synthetic_corpus(variance), trials, **settings)
            letters = f"{np.mean(scores, axis=0)[2]:.1f}", "".join(map(str, published[2:]))
            yield [name, str(variance), *cells(scores, published), *letters]


def vowel_truth(data: Path) -> Labels:
    return read_ctm(data / "aioi/words.ctm"), read_ctm(data / "aioi/phones.ctm")


def vowels(options: argparse.Namespace, scratch: Path) -> Rows:
    """Table III, learning from the authors' MFCCs. The paper's figures average four speakers."""
    corpus, truth = wfst_lm.read(options.data / "aioi/mfcc12"), vowel_truth(options.data)
    trials = options.trials or 20
    yield [f"{trials} trials", *COLUMNS]
    scores = run_trials(corpus, truth, trials, **VOWEL_HLM)
    yield ["NPB-DAA, the most probable", *cells(scores[:1], (0.596, 0.529))]
    yield ["NPB-DAA, mean", *cells(scores, (0.561, 0.401))]
    scores = run_trials(corpus, truth, trials, word_model="daa", max_units=7)
    yield ["conventional DAA, mean", *cells(scores, (0.590, 0.090))]


def recogniser(options: argparse.Namespace, scratch: Path) -> Rows:
    """Table III, with PocketSphinx's English triphones where the paper has Julius's Japanese."""
    files, truth = sorted((options.data / "aioi/audio").iterdir()), vowel_truth(options.data)
    ids, phones = tuple(file.stem for file in files), tuple(NEAREST_PHONES.values())
    decoder = make_phone_loop(phones, scratch, **NO_PAUSES)
    lattices = [phone_lattice(file, decoder, phones, scratch) for file in files]
    yield ["recogniser", *COLUMNS]
    for name, chosen, published in (
        ("phones, then the nested model", [prune(one, beam=0) for one in lattices], (0.486, 0.297)),
        ("lattices, then the nested model", lattices, (0.554, 0.337)),
    ):
        pack = LatticePack.from_lattices(chosen)
        corpus = LatticeCorpus(ids=ids, kind="lattices", symbols=phones, pack=pack)
        found = alignments_of(wfst_lm.learn(corpus, jobs=1).segmentation)
        yield [name, *cells([score(found, truth)], published)]
    found = recognise_words(files, scratch)
    yield ["the true dictionary", *cells([score(found, truth)], (0.548, 0.616))]


def recognise_words(files: list[Path], scratch: Path) -> Labels:
    lexicon = {word: tuple(NEAREST_PHONES[vowel] for vowel in word) for word in VOWEL_WORDS}
    decoder = make_word_loop(lexicon, scratch, **NO_PAUSES)

    def interval(entry: Any) -> Interval:
        begin, end = entry.start, entry.start + entry.duration
        return Interval(begin * FRAME_SECONDS, end * FRAME_SECONDS, entry.name)

    words: Alignments = {file.stem: [] for file in files}
    letters: Alignments = {file.stem: [] for file in files}
    for file in files:
        decoder.activate_search()
        listen(file, decoder)
        decoder.set_alignment()  # Phone times take a second pass.
        listen(file, decoder)
        for word in decoder.get_alignment():
            if word.name in lexicon:
                words[file.stem].append(interval(word))
                letters[file.stem] += map(interval, word)
    return words, letters


PARTS: dict[str, Callable[[argparse.Namespace, Path], Rows]] = {
    part.__name__: part for part in (synthetic, vowels, recogniser)
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--trials", type=int, help="by default the paper's: 30, and 20 on vowels")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.parts:
            print(f"\n{PARTS[name].__doc__}\n")
            print_table(PARTS[name](options, Path(scratch)))


if __name__ == "__main__":
    main()
