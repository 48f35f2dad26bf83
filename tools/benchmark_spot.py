"""Measure how well `spot` finds words, and how long a query takes.

    python tools/benchmark_spot.py SET... [--encoder NAME]

A set is a folder with `audio/`, `words.ctm` and, if it has several speakers, `utt2spk`.
The queries are the words of four letters or more that are said four times or more.
"""

import argparse
import os
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import ceil
from pathlib import Path
from statistics import fmean, median

from measuring import print_table, run
from threadpoolctl import threadpool_limits

from wfst_lm import read
from wfst_lm.acoustic.frontends.pretrained.loading import default_encoder
from wfst_lm.acoustic.frontends.registry import search_encoder
from wfst_lm.annotations.labels import read_alignments
from wfst_lm.annotations.record import Annotations
from wfst_lm.formats.annotations.tiers import coincide
from wfst_lm.formats.ctm import write_ctm
from wfst_lm.formats.sound.audio import audio_duration
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.words import Interval
from wfst_lm.options.spot import SpotOptions
from wfst_lm.tasks.spot.hits import Hit
from wfst_lm.tasks.spot.index import Index, Stretch
from wfst_lm.tasks.spot.indexing import index_of
from wfst_lm.tasks.spot.search import find_hits
from wfst_lm.workers import ONE_THREAD

Tokens = list[tuple[str, Interval]]


def queries_of(reference: Path) -> list[Tokens]:
    tokens = defaultdict(list)
    for name, rows in sorted(read_alignments(reference).items()):
        for row in rows:
            tokens[row.label].append((name, row))
    return [own for word, own in tokens.items() if len(word) >= 4 and len(own) >= 4]


def search(index: Index, ids: tuple[str, ...], examples: Tokens, top: int) -> list[Hit]:
    stretches = [Stretch(ids.index(name), row.begin, row.end) for name, row in examples]
    return find_hits(index, ids, {"word": stretches}, Annotations(), top)


def r_precision(index: Index, ids: tuple[str, ...], examples: Tokens, wanted: Tokens) -> float:
    """The share of the R wanted tokens that are among the first R hits."""
    hits = search(index, ids, examples, len(wanted))
    found = [(hit.id, Interval(hit.start, hit.end, hit.word)) for hit in hits]
    return fmean(any(x == name and coincide(hit, row) for x, hit in found) for name, row in wanted)


def read_audio_folder(folder: Path, speakers: Path | None = None) -> SpeechCorpus:
    corpus = read(folder, utt2spk=speakers if speakers and speakers.exists() else None)
    assert isinstance(corpus, SpeechCorpus)
    return corpus


def accuracy(sets: list[Path], encoder: str) -> Iterator[Sequence[object]]:
    yield "set", "words", "encoder, one example", "two", "MFCCs, one example", "two"
    for folder in sets:
        corpus = read_audio_folder(folder / "audio", folder / "utt2spk")
        queries, cells = queries_of(folder / "words.ctm"), []
        for front_end in (search_encoder(encoder, ONE_THREAD), None):
            index = index_of(corpus, front_end)
            for count in (1, 2):
                each = (r_precision(index, corpus.ids, own[:count], own[count:]) for own in queries)
                cells.append(f"{fmean(each):.2f}")
        yield (
            folder.relative_to(os.path.commonpath([each.parent for each in sets])),
            len(queries),
            *cells,
        )


def speed(folder: Path, encoder: str, scratch: Path) -> Iterator[Sequence[object]]:
    """The set is repeated until it lasts an hour."""
    files, queries = sorted((folder / "audio").iterdir()), queries_of(folder / "words.ctm")
    (hour := scratch / "audio").mkdir()
    for copy in range(ceil(3600 / sum(map(audio_duration, files)))):
        for file in files:
            (hour / ("+" * copy + file.name)).symlink_to(file.resolve())
    corpus = read_audio_folder(hour)
    index_of(corpus, front_end := search_encoder(encoder, ONE_THREAD))
    times = []
    for tokens in queries:
        start = time.process_time()
        search(index_of(corpus, front_end), corpus.ids, tokens[:1], SpotOptions().top)
        times.append(time.process_time() - start)
    name, row = queries[0][0]
    write_ctm(example := scratch / "example.ctm", {name: [row]})
    flags = "--examples", example, "--encoder", encoder
    wholes = [run("spot", hour, *flags, "-o", scratch / f"out{turn}") for turn in range(7)]
    yield "one example, over a cached hour", "seconds"
    yield "load the features and search, median", f"{median(times):.2f}"
    yield "the same, for the longest example", f"{max(times):.2f}"
    yield "the whole command, median", f"{median(each.wall_seconds for each in wholes):.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", type=Path, nargs="+", help="The first is also timed.")
    parser.add_argument("--encoder", default=default_encoder())
    arguments = parser.parse_args()
    print_table(accuracy(arguments.sets, arguments.encoder))
    with tempfile.TemporaryDirectory() as scratch:
        print_table(speed(arguments.sets[0], arguments.encoder, Path(scratch)))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
