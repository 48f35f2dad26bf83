"""`wfst-lm spot` from its input files to its output folder."""

from bisect import bisect, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from wfst_lm.annotations.corrections import HITS
from wfst_lm.annotations.documents import write_documents
from wfst_lm.annotations.record import Annotations
from wfst_lm.formats.annotations.tiers import Timeline
from wfst_lm.formats.corpus import read_corpus
from wfst_lm.formats.files.access import checksum
from wfst_lm.lattice.words import Alignments, Interval
from wfst_lm.notes import showing_notes
from wfst_lm.options.reading import InputOptions
from wfst_lm.options.spot import SpotOptions
from wfst_lm.progress import stage
from wfst_lm.runs.description import write_record
from wfst_lm.runs.folder import ResultFolder
from wfst_lm.runs.recordings import Sound
from wfst_lm.runs.results import write_held, write_with_last
from wfst_lm.tasks.spot.hits import Hit, Spotting
from wfst_lm.tasks.spot.search import spot


@showing_notes()
@stage("searching")
def spot_to_folder(
    inputs: Sequence[Path],
    examples: Path | None,
    folder: Path,
    options: SpotOptions,
    reading: InputOptions,
    *,
    overwrite: bool,
) -> Spotting:
    output = ResultFolder.free(folder, overwrite=overwrite)
    corpus = read_corpus(inputs, reading)
    hits, annotations = spotting = spot(corpus, examples, options)
    read, sound = {**corpus.checksums, **annotations.checksums}, Sound.of(corpus)
    read |= {str(options.words): checksum(options.words)} if options.words else {}
    spelled, work = annotations.spelled, annotations.recordings
    with output.replacing(read, annotations) as draft:
        output.require_free(overwrite=overwrite)
        columns = " ".join([*Hit._fields, "translation"])
        write_with_last(draft / "hits.tsv", columns, _with_translations(hits, annotations))
        found = _best_in_each_place(hits)
        names = {*found, *(name for name, held in work.items() if held.words or examples)}
        tiers = {name: {HITS: found.get(name, [])} for name in names}
        write_documents(
            draft, tiers, *sound[:2], folder, annotations, lambda x: spelled.get(x, True)
        )
        write_held(draft, annotations, folder)
        write_record(draft, corpus.kind, options, read, sound)
    return spotting


def _with_translations(hits: Iterable[Hit], held: Annotations) -> Iterator[tuple[object, ...]]:
    timelines = {name: Timeline(own.translations) for name, own in held.recordings.items()}
    for hit in hits:
        rows = timelines.get(hit.id, Timeline(())).coinciding(Interval(hit.start, hit.end, ""))
        yield *hit, " ".join(row.label for row in rows)


def _best_in_each_place(hits: Iterable[Hit]) -> Alignments:
    """A tier has room for one word at a time, so a hit yields to a better one of another word."""
    tiers: Alignments = defaultdict(list)
    for hit in sorted(hits, key=lambda hit: -hit.score):
        rows = tiers[hit.id]
        place = bisect(rows, (hit.start,))
        nearby = Timeline(rows[max(place - 1, 0) : place + 2])
        row = Interval(hit.start, hit.end, hit.word)
        if not nearby.coinciding(row):
            insort(rows, nearby.trimmed(row))
    return {name: [row for row in rows if row.begin < row.end] for name, rows in tiers.items()}
