"""Word segmentation of text: the default, its confidences, known words, one line, the variants.

python tools/benchmark_text.py DATA default left_out confidence known line variants kana
"""

import argparse
import re
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from itertools import accumulate, product
from pathlib import Path
from statistics import fmean
from unittest.mock import patch

import numpy as np
from measuring import print_table, run, scores

import wfst_lm
from wfst_lm.formats.text.transcripts import format_words
from wfst_lm.lattice.words import Transcripts
from wfst_lm.metrics.transcripts import score_transcripts
from wfst_lm.models.nested import first_words, initialisation
from wfst_lm.models.nested.lines import best_lines
from wfst_lm.models.nested.tuning import START
from wfst_lm.runs.description import read_description
from wfst_lm.runs.results import lexicon_of
from wfst_lm.sampling.spelling import transcripts_of

MEASURES = ("token_f", "boundary_f", "lexicon_f")
CORPORA = ("brent", "japanese", "mboshi", "japhug", "uspanteko", "thai")
CORPORA += "arapaho", "chinese", "farsi", "vietnamese"
VARIANTS = {
    "NPYLM": "",
    "NPYLM, Poisson": "--length-model poisson",
    "NPYLM-D": "--length-model bigram",
    "PYHSMM": "--classes 4",
    "PYHSMM-D": "--classes 4 --length-model bigram",
}
_MORA, _KANA_SWEEPS = "[ァ-ヴー][ァィゥェォャュョ]?", 60
Rows = Iterator[list[object]]


class Bench:
    def __init__(self, data: Path, corpora: list[str], scratch: Path) -> None:
        self.corpora, self.scratch, self._data = corpora, scratch, data

    def text(self, corpus: str) -> Path:
        return self._data / "text" / f"{corpus}.txt"

    def references(self, corpus: str) -> Transcripts:
        return wfst_lm.read_transcripts(self.text(corpus).with_suffix(".ref"))

    def learn(self, text: Path, name: str = "", flags: str = "") -> Path:
        """The run's folder. A run that is there already is not made again."""
        folder = self.scratch / f"{text.stem}-{name}"
        if not (folder / "answer.npz").exists():
            run("learn", text, "-o", folder, "--resume", *flags.split())
        return folder


def default(bench: Bench) -> Rows:
    yield ["corpus", "spelling order", "token F", "boundary F", "lexicon F"]
    for corpus in bench.corpora:
        folder = bench.learn(bench.text(corpus))
        figures = scores(folder, bench.references(corpus))
        order = read_description(folder)[0].settings.spelling_order
        yield [corpus.title(), order, *(f"{figures[name]:.3f}" for name in MEASURES)]


def left_out(bench: Bench) -> Rows:
    """The rule's constants are chosen on the other corpora, by the mean token F of one chain."""
    yield ["left out", "joining gain", "as long words", "as short words", "as the others choose"]
    rungs, facts, figures = (0, START.finer_rungs, 5), {}, {}
    for corpus in bench.corpora:
        text = wfst_lm.read(bench.text(corpus))
        ladder = first_words.Ladder(best_lines(text.pack, np.arange(len(text))), None)
        with _rule(fewest_letters=0):
            gain = first_words.joining_gain(ladder, len(text.symbols))
        facts[corpus] = gain, ladder.mean_length(ladder.usual_rung()[0])
        for finer in (None, *rungs):
            limit = -np.inf if finer is None else np.inf
            with _rule(joining_gain=limit, fewest_letters=0, finer_rungs=finer or 0):
                found = wfst_lm.learn(text, chains=1).segmentation
            scored = wfst_lm.score_transcripts(found, bench.references(corpus))
            figures[corpus, finer] = scored["token_f"]

    def outcome(corpus: str, least_gain: float, fewest_letters: float, finer: int) -> float:
        gain, length = facts[corpus]
        return figures[corpus, None if gain > least_gain and length >= fewest_letters else finer]

    rules = list(product(np.arange(0.01, 0.2, 0.01), (0, 1.5, 2, 2.5, 3), rungs))
    for corpus in bench.corpora:
        totals = [sum(outcome(x, *rule) for x in bench.corpora if x != corpus) for rule in rules]
        tied = (rule for rule, total in zip(rules, totals, strict=True) if total == max(totals))
        chosen = fmean(outcome(corpus, *rule) for rule in tied)
        row = facts[corpus][0], figures[corpus, None], figures[corpus, START.finer_rungs], chosen
        yield [corpus.title(), *(f"{each:.3f}" for each in row)]


def _rule(**constants: float) -> AbstractContextManager:
    return patch.object(first_words, "START", replace(START, **constants))


def confidence(bench: Bench) -> Rows:
    yield ["corpus", "tokens: tenth", "half", "all", "lexicon: tenth", "half", "all"]
    for corpus in bench.corpora:
        found = wfst_lm.load(bench.learn(bench.text(corpus))).segmentation
        references, tokens = bench.references(corpus), []
        for name, words in found.items():
            wanted = set(zip(accumulate(map(len, references[name])), references[name], strict=True))
            ends = accumulate(len(word.symbols) for word in words)
            pairs = zip(ends, words, strict=True)
            tokens += [(word.confidence, (end, word.symbols) in wanted) for end, word in pairs]
        true_words = {word for words in references.values() for word in words}
        types = [(entry.confidence, entry.symbols in true_words) for entry in lexicon_of(found)]
        yield [corpus.title(), *_precisions(tokens), *_precisions(types)]


def _precisions(items: list[tuple[float, bool]]) -> list[str]:
    """Of the surest tenth, half and whole. Ties are broken at random."""
    shuffled = (items[at] for at in np.random.default_rng(0).permutation(len(items)))
    right = [is_right for _, is_right in sorted(shuffled, key=lambda item: -item[0])]
    return [f"{fmean(right[: len(right) // parts]):.2f}" for parts in (10, 2, 1)]


def known(bench: Bench) -> Rows:
    counts = (0, 10, 100, 1000)
    yield ["corpus", "none", *(f"{count:,} words" for count in counts[1:])]
    for corpus in bench.corpora:
        references, row = bench.references(corpus), [corpus.title()]
        ranked = Counter(word for words in references.values() for word in words).most_common()
        for count in counts:
            path = bench.scratch / f"{corpus}-{count}.words"
            path.write_text(
                "".join(f"{' '.join(word)}\t1\n" for word, _ in ranked[:count]), "utf-8"
            )
            flags = "--chains 1" + f" --known-words {path}" * (count > 0)
            folder = bench.learn(bench.text(corpus), f"known{count}", flags)
            row.append(f"{scores(folder, references)['token_f']:.3f}")
        yield row


def line(bench: Bench) -> Rows:
    yield ["corpus", "token F as one line"]
    for corpus in bench.corpora:
        words = [word for words in bench.references(corpus).values() for word in words]
        path = bench.scratch / f"{corpus}-line.txt"
        path.write_text(format_words(words).replace(" | ", " ") + "\n", "utf-8")
        yield [corpus.title(), f"{scores(bench.learn(path), {'1': words})['token_f']:.3f}"]


def variants(bench: Bench) -> Rows:
    yield ["corpus", "model", "token F", "boundary F", "lexicon F"]
    for corpus in bench.corpora:
        for name, flags in VARIANTS.items():
            shared = "--chains 1 --sweeps 10 --max-word-length 10"
            folder = bench.learn(bench.text(corpus), name, f"{shared} {flags}")
            figures = scores(folder, bench.references(corpus))
            yield [corpus.title(), name, *(f"{figures[each]:.3f}" for each in MEASURES)]


def kana(bench: Bench) -> Rows:
    """Takeda and Komatani's method: an empty start, and the 20 sweeps that 1% of the lines pick."""
    from fugashi import Tagger

    references, read = dict[str, list[tuple[str, ...]]](), Tagger()
    for name, words in bench.references("japanese").items():
        spoken = (
            re.findall(_MORA, x.feature.pron or "") for x in read("".join(map("".join, words)))
        )
        if morae := [tuple(word) for word in spoken if word]:
            references[name] = morae
    corpus, development = wfst_lm.read(references), dict(list(references.items())[::100])
    yield ["in kana", "sweeps", "token F", "boundary F", "lexicon F"]
    for name, length_model in {"NPYLM": "none", "NPYLM-D": "bigram"}.items():
        with patch.object(initialisation, "find_first_words", return_value=None):
            sampler = wfst_lm.Sampler(corpus, length_model=length_model, max_word_length=10, jobs=1)
        trace = []
        for _ in range(_KANA_SWEEPS):
            sampler.sweep()
            found = transcripts_of(sampler.segmentation)
            scored = score_transcripts(found, references)
            picked = score_transcripts(found, development)["boundary_f"]
            trace.append([picked, *(scored[each] for each in MEASURES)])
        means = np.lib.stride_tricks.sliding_window_view(trace, 20, axis=0).mean(axis=2)
        best = int(means[:, 0].argmax())
        yield [name, f"{best + 1} to {best + 20}", *(f"{each:.3f}" for each in means[best, 1:])]


def main() -> None:
    tables = default, left_out, confidence, known, line, variants, kana
    parts = {part.__name__: part for part in tables}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds text/")
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--corpora", nargs="+", default=list(CORPORA))
    parser.add_argument("--keep", type=Path, help="a folder in which to leave the runs")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.data, arguments.corpora, arguments.keep or Path(scratch))
        bench.scratch.mkdir(parents=True, exist_ok=True)
        for part in arguments.parts:
            print_table(parts[part](bench))


if __name__ == "__main__":
    main()
