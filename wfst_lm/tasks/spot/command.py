"""`wfst-lm spot` from its input files to its output folder."""

from bisect import bisect, insort
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from wfst_lm.formats.annotations.corrections import HITS
from wfst_lm.formats.annotations.documents import write_documents
from wfst_lm.formats.annotations.rounds.identity import contents_of
from wfst_lm.formats.annotations.tiers import Timeline
from wfst_lm.formats.corpus import read_corpus
from wfst_lm.formats.files.table import write_table
from wfst_lm.lattice.words import Alignments, Interval
from wfst_lm.notes import notes_so_far, showing_notes
from wfst_lm.options.reading import InputOptions
from wfst_lm.options.spot import SpotOptions
from wfst_lm.runs.description import plain_options, write_json
from wfst_lm.runs.folder import ResultFolder
from wfst_lm.runs.recordings import recordings_of
from wfst_lm.runs.results import write_held
from wfst_lm.tasks.spot.search import Hit, Spotting, spot


@showing_notes()
def spot_to_folder(
    inputs: Sequence[Path],
    examples: Path,
    folder: Path,
    options: SpotOptions,
    reading: InputOptions,
    *,
    overwrite: bool,
) -> Spotting:
    output = ResultFolder(folder)
    output.require_no_model()
    output.require_free(overwrite=overwrite)
    corpus = read_corpus(inputs, reading)
    hits, annotations = spotting = spot(corpus, examples, options)
    read, recordings = {**corpus.checksums, **annotations.checksums}, recordings_of(corpus)
    contents, spelled = contents_of(corpus), annotations.spelled
    with output.replacing(read, annotations) as draft:
        output.require_free(overwrite=overwrite)
        write_table(draft / "hits.tsv", Hit._fields, hits)
        found = _best_in_each_place(hits)
        tiers = {name: {HITS: found.get(name, [])} for name in {*annotations.recordings, *found}}
        write_documents(
            draft, tiers, recordings, contents, folder, annotations, spelled.__getitem__
        )
        write_held(draft, annotations, folder)
        description = {
            "kind": corpus.kind,
            "settings": plain_options(options),
            "notes": notes_so_far(),
            "inputs": read,
            "recordings": recordings,
            "contents": contents,
        }
        write_json(draft, description)
    return spotting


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
