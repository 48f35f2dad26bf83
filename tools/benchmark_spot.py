"""Measure how well `spot` finds words, and how long a query takes.

    python tools/benchmark_spot.py SET... [--encoder NAME]

A set is a folder with `audio/`, `words.ctm` and, if it has several speakers, `utt2spk`.
The queries are the words of four letters or more that are said four times or more.
"""

import argparse
import time
from collections import defaultdict
from dataclasses import replace
from math import ceil
from pathlib import Path
from statistics import fmean, median

from threadpoolctl import threadpool_limits

from wfst_lm.formats.annotations.labels import read_alignments
from wfst_lm.formats.annotations.record import Annotation, Annotations, HeldWord
from wfst_lm.formats.annotations.tiers import coincide
from wfst_lm.formats.corpus import read
from wfst_lm.formats.sound.audio import audio_duration
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.words import Interval
from wfst_lm.options.spot import SpotOptions
from wfst_lm.tasks.spot.index import Index
from wfst_lm.tasks.spot.indexing import index_of
from wfst_lm.tasks.spot.search import find_hits

Tokens = list[tuple[str, Interval]]


def queries_of(reference: Path) -> list[Tokens]:
    tokens = defaultdict(list)
    for name, rows in sorted(read_alignments(reference).items()):
        for row in rows:
            tokens[row.label].append((name, row))
    return [own for word, own in tokens.items() if len(word) >= 4 and len(own) >= 4]


def as_examples(tokens: Tokens) -> Annotations:
    words = defaultdict(list)
    for name, row in tokens:
        words[name].append(HeldWord(*row))
    return Annotations({name: Annotation(words=tuple(own)) for name, own in words.items()})


def r_precision(index: Index, ids: tuple[str, ...], examples: Tokens, wanted: Tokens) -> float:
    """The share of the R wanted tokens that are among the first R hits."""
    hits, _ = find_hits(index, ids, as_examples(examples), len(wanted))
    found = [(hit.id, Interval(hit.start, hit.end, hit.word)) for hit in hits]
    return fmean(any(x == name and coincide(hit, row) for x, hit in found) for name, row in wanted)


def time_an_hour(corpus: SpeechCorpus, options: SpotOptions, queries: list[Tokens]) -> None:
    """The set is repeated until it lasts an hour, and the times are scaled to exactly that."""
    seconds = sum(audio_duration(path) for path in corpus.recordings if isinstance(path, Path))
    copies = ceil(3600 / seconds)
    ids = tuple(name + "+" * copy for copy in range(copies) for name in corpus.ids)
    long = replace(
        corpus, ids=ids, recordings=corpus.recordings * copies, speakers=corpus.speakers * copies
    )
    scale, times = 3600 / (copies * seconds), []
    index_of(long, options)
    for tokens in queries:
        start = time.process_time()
        find_hits(index_of(long, options)[0], ids, as_examples(tokens[:1]), options.top)
        times.append(scale * (time.process_time() - start))
    print(f"a query over a cached hour: {median(times):.2f} CPU s, and {max(times):.2f} at most")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", type=Path, nargs="+")
    parser.add_argument("--encoder")
    arguments = parser.parse_args()
    options = SpotOptions(encoder=arguments.encoder)
    for folder in arguments.sets:
        speakers = folder / "utt2spk"
        corpus = read(folder / "audio", utt2spk=speakers if speakers.exists() else None)
        assert isinstance(corpus, SpeechCorpus)
        queries, (index, _) = queries_of(folder / "words.ctm"), index_of(corpus, options)
        one, two = (
            fmean(r_precision(index, corpus.ids, own[:count], own[count:]) for own in queries)
            for count in (1, 2)
        )
        print(f"{folder}: {len(queries)} words, R-precision {one:.3f}, from two examples {two:.3f}")
    time_an_hour(corpus, options, queries)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
