"""The tables of docs/benchmarks/sentences.md.

python tools/benchmark_sentences.py DATA [--only times swaps] [--sets kichwa]
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate
from statistics import fmean

import measuring
import numpy as np
from benchmark_letters import Bench, Row, pair

import wfst_lm
from wfst_lm.formats.ctm import read_ctm
from wfst_lm.formats.files.table import read_table
from wfst_lm.formats.sound.audio import audio_duration
from wfst_lm.formats.text.transcripts import write_transcripts
from wfst_lm.lattice.words import SILENCE, Segmentation
from wfst_lm.metrics.drafts import score_drafts


def all_texts(bench: Bench, name: str) -> dict[str, list[str]]:
    more = bench.mboshi_train() if name == "mboshi" else {}
    return bench.texts(name, "given") | bench.texts(name, "rest") | more


def times(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    yield "boundary F", "words", "phones"
    for name in ("timit", "spanish"):
        folder = bench.data / name
        if not (given := folder / "phones.ref").exists():
            words, phones = read_ctm(folder / "words.ctm"), read_ctm(folder / "phones.ctm")
            spelled = {
                key: [
                    tuple(x.label for x in phones[key] if begin <= (x.begin + x.end) / 2 < end)
                    for begin, end, label in rows
                    if label != SILENCE
                ]
                for key, rows in words.items()
            }
            write_transcripts(given := bench.scratch / f"{name}.ref", spelled)
        out = bench.run(f"{name}-aligned", "align", folder / "audio", "--segmented", given)
        pairs = ("words.ctm", "words.ctm"), ("units.ctm", "phones.ctm")
        yield name, *(wfst_lm.score_alignments(out / x, folder / y)["boundary_f"] for x, y in pairs)


def swaps(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    """Five transcripts each move on to the next of their recordings."""
    yield "set", "sentences", "the places of the five in `fit.tsv`"
    for name in sets:
        texts = dict(list(all_texts(bench, name).items())[:500])
        moved = np.random.default_rng(0).permutation(list(texts))[:5].tolist()
        texts |= {key: texts[other] for key, other in zip(moved, np.roll(moved, 1), strict=True)}
        flags = "--segmented", bench.written(f"{name}-swapped", texts)
        out = bench.run(f"{name}-swapped", "align", *bench.audio(name), *flags)
        ranked = [row["id"] for row in read_table(out / "fit.tsv")]
        yield name, len(texts), ", ".join(map(str, sorted(ranked.index(x) + 1 for x in moved)))


def typed(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    yield "set", "words", "R-precision"
    for name in sets:
        known = {word for words in bench.texts(name, "given").values() for word in words}
        rest, places = bench.texts(name, "rest"), defaultdict(set)
        for key, words in rest.items():
            for word in set(words) - known:
                places[word].add(key)
        wanted = {word: keys for word, keys in places.items() if len(word) >= 6 and len(keys) > 1}
        recordings, found = bench.recordings(name), defaultdict(dict)
        audio = [recordings[key] for key in rest]
        for hit in wfst_lm.spot(audio, run=bench.usual(name), words=wanted.keys(), top=40):
            found[hit.word][hit.id] = None
        shares = (len(x & set(list(found[y])[: len(x)])) / len(x) for y, x in wanted.items())
        yield name, len(wanted), fmean(shares)


def new_words(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    yield "set", "new words", "real, of the first 50", "of the first 200", "of all"
    for name in sets:
        real = {word for words in all_texts(bench, name).values() for word in words}
        right = [row["word"] in real for row in read_table(bench.usual(name) / "new-words.tsv")]
        yield name, len(right), sum(right[:50]), sum(right[:200]), sum(right)


def order(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    """Three minutes are transcribed, and three more are chosen among at most 25."""
    yield "letter / word error", "the page's order", "a random order", "another"
    for name in sets:
        yield name, *_Round(bench, name).errors()


class _Round:
    def __init__(self, bench: Bench, name: str) -> None:
        self.bench, self.name, self.recordings = bench, name, bench.recordings(name)
        self.texts = all_texts(bench, name)
        self.seconds = {key: audio_duration(self.recordings[key]) for key in self.texts}

    def errors(self) -> Iterator[str]:
        generator = np.random.default_rng(0)
        test = self.first(generator.permutation(list(self.bench.texts(self.name, "rest"))), 6)
        others = [key for key in generator.permutation(list(self.texts)) if key not in test]
        start = self.first(others, 3)
        pool = self.first(others[len(start) :], 25)
        drafts = self.learn(start, pool)
        doubts = {x: sum(1 - word.confidence for word in drafts[x]) / self.seconds[x] for x in pool}
        for offered in (sorted(pool, key=lambda key: -doubts[key]), pool, pool[::-1]):
            drafts = self.learn(start + self.first(offered, 3), test)
            found = {key: ["".join(word.symbols) for word in drafts[key]] for key in test}
            yield pair(score_drafts(found, {key: self.texts[key] for key in test}))

    def first(self, keys: Sequence[str], minutes: float) -> list[str]:
        ends = accumulate(self.seconds[key] for key in keys)
        return [str(key) for key, end in zip(keys, ends, strict=True) if end <= 60 * minutes]

    def learn(self, given: list[str], others: list[str]) -> Segmentation:
        audio = [self.recordings[key] for key in sorted(given + others)]
        file = self.bench.written("round", {key: self.texts[key] for key in given})
        return wfst_lm.learn(audio, segmented=file, freeze_units=True).segmentation


if __name__ == "__main__":
    tables = order, times, swaps, typed, new_words
    measuring.print_chosen_tables(__doc__, Bench, tables, ["mboshi", "kichwa", "gronings"], {})
