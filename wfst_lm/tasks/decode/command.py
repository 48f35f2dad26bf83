"""`wfst-lm decode` from its input files to its output folder."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from wfst_lm.annotations.record import Annotations
from wfst_lm.formats.context import listed
from wfst_lm.formats.corpus import read_corpus
from wfst_lm.formats.files.table import write_table
from wfst_lm.formats.lattices.word_lattices import write_word_lattices
from wfst_lm.formats.registry import lattice_writer
from wfst_lm.formats.text.transcripts import read_transcript_file
from wfst_lm.formats.writing import write_lattices
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus
from wfst_lm.lattice.search import best_path, symbols_of
from wfst_lm.lattice.words import Transcripts
from wfst_lm.metrics.transcripts import score_transcripts
from wfst_lm.models.nested.family import NestedFamily
from wfst_lm.models.supervision import require_ids
from wfst_lm.notes import note, showing_notes
from wfst_lm.options.decoding import DecodeOptions, DecodeRequests
from wfst_lm.options.reading import InputOptions
from wfst_lm.progress import stage
from wfst_lm.runs import folder as run_folder
from wfst_lm.runs.description import write_record
from wfst_lm.runs.recordings import Sound
from wfst_lm.runs.results import write_annotations, write_caveat, write_segmentation, write_text
from wfst_lm.runs.run import read_run
from wfst_lm.sampling.spelling import transcripts_of
from wfst_lm.search.weights import Weights
from wfst_lm.tasks.decode.preparation import Decoding, prepare_decoding, taken
from wfst_lm.tasks.decode.rescoring import (
    NBEST_COLUMNS,
    nbest_rows,
    piece_names,
    rescored_lattices,
    widened,
    word_lattices,
)
from wfst_lm.tasks.decode.search import Entropy, decode, entropy
from wfst_lm.tasks.decode.tuning import Attempt, best_attempt, tune_decoding
from wfst_lm.workers import Workers


class Summary(NamedTuple):
    weights: Weights
    attempts: list[Attempt]
    """What was tried on the development set."""
    entropy: Entropy | None
    errors: tuple[float, float] | None
    """With references: the symbol error of the lattices' best paths, and of the result."""


@showing_notes()
@stage("decoding")
def decode_to_folder(
    run_path: Path,
    inputs: Sequence[Path],
    folder: Path,
    options: DecodeOptions,
    requests: DecodeRequests,
    reading: InputOptions,
    workers: Workers,
    *,
    overwrite: bool,
) -> Summary:
    output = run_folder.ResultFolder.free(folder, overwrite=overwrite)
    for name in filter(None, (requests.lattices, requests.acoustic_lattices)):
        lattice_writer(name)
    run = read_run(run_path)
    reading = reading.filled(run.description.reading)
    corpus = read_corpus(inputs, reading)
    references = _references(requests.ref, corpus, reading) if requests.ref else None
    note(*corpus.notes)
    requests = taken(requests, run, corpus, options)
    decoding = prepare_decoding(run, corpus, options, workers)
    if not decoding.given and (unseen := decoding.lattices.symbols[len(run.symbols) :]):
        note(f"some symbols are new to the model: {listed(unseen)}")
    attempts = []
    if requests.dev and requests.dev_ref:
        held_out = read_corpus([requests.dev], reading)
        wanted = _references(requests.dev_ref, held_out, reading)
        development = prepare_decoding(run, held_out, options, workers)
        attempts = tune_decoding(development, wanted, workers)
        decoding = decoding.at(best_attempt(attempts).weights)

    # The best path must be that of the word lattices, which need a wider search.
    exacting = requests.word_lattices and options.combine == "best"
    segmentation = decode(decoding.at(widened(decoding.weights)) if exacting else decoding, workers)
    found = transcripts_of(segmentation)
    has_entropy = isinstance(run.family, NestedFamily) and not decoding.given
    bits = entropy(run, found, workers) if has_entropy else None
    given = [x for x in (*vars(requests).values(), *vars(options).values()) if isinstance(x, Path)]
    sound = Sound.of(corpus)
    spelled, caveat = run.annotations.spelled, run.description.caveat
    if caveat:
        note(caveat)
    labels = tuple(name for name in spelled if not spelled[name])
    record = Annotations(labels=labels, graphemes=run.annotations.graphemes)
    with output.replacing([*corpus.checksums, *given]) as draft:
        output.require_free(overwrite=overwrite)
        write_segmentation(draft, segmentation)
        if decoding.namer:
            write_text(draft, segmentation)
        write_caveat(draft, caveat)
        if not isinstance(corpus, LatticeCorpus):
            regions = run.source_type.regions_in(decoding.run.learned, corpus, workers)
            write_annotations(draft, segmentation, sound, folder, record, caveat, regions=regions)
        _write_requested(draft, decoding, requests, attempts)
        scale, bonus, _, beam = decoding.weights
        used = dataclasses.replace(options, acoustic_scale=scale, insertion_bonus=bonus, beam=beam)
        more = {"run": str(run_path), "entropy": bits and bits._asdict(), "caveat": caveat}
        write_record(draft, corpus.kind, used, corpus.checksums, sound, **more)
    errors = _errors(decoding.lattices, found, references) if references else None
    return Summary(decoding.weights, attempts, bits, errors)


def _write_requested(
    folder: Path, decoding: Decoding, requests: DecodeRequests, attempts: list[Attempt]
) -> None:
    if requests.nbest:
        write_table(folder / "nbest.tsv", NBEST_COLUMNS, nbest_rows(decoding, requests.nbest))
    if requests.lattices:
        write_lattices(rescored_lattices(decoding), folder / "rescored", requests.lattices)
    if to := requests.acoustic_lattices:
        named = dataclasses.replace(decoding.original, ids=piece_names(decoding.original.ids))
        write_lattices(named, folder / "lattices", to)
    if to := requests.word_lattices:
        table = None if decoding.given else decoding.run.transducers().vocabulary.kaldi_table
        ids = piece_names(decoding.lattices.ids)
        write_word_lattices(word_lattices(decoding), ids, folder / "word-lattices", to, table)
    if attempts:
        rows = ((*weights[:2], round(error, 4)) for weights, error, _ in attempts)
        write_table(folder / "tuning.tsv", ("acoustic_scale", "insertion_bonus", "per"), rows)


def _references(path: Path, corpus: Corpus, reading: InputOptions) -> Transcripts:
    references = read_transcript_file(path, reading, corpus.ids).transcripts()
    require_ids(references, corpus, path)
    return references


def _errors(
    lattices: LatticeCorpus, found: Transcripts, wanted: Transcripts
) -> tuple[float, float]:
    best: Transcripts = {name: [] for name in lattices.ids}
    for index, name in enumerate(lattices.ids):
        best[name].append(symbols_of(lattices[index], best_path(lattices[index])))
    wanted = {name: words for name, words in wanted.items() if name in found}
    return score_transcripts(best, wanted)["per"], score_transcripts(found, wanted)["per"]
