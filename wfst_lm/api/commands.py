"""`compare`, `align`, `spot` and `report`, from Python."""

import dataclasses
import os
from pathlib import Path
from typing import Any, Unpack

from wfst_lm.api.inputs import as_corpus
from wfst_lm.api.keywords import AlignKeywords, CompareKeywords, SpotKeywords
from wfst_lm.api.learning import with_objects
from wfst_lm.api.model import Model
from wfst_lm.api.results import as_transcripts
from wfst_lm.api.signatures import Keywords, with_keywords
from wfst_lm.api.types import Data, TranscriptsLike
from wfst_lm.evaluate.compare import compare_to_folder, prepare_comparison
from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.files.table import read_table
from wfst_lm.lattice.words import Segmentation
from wfst_lm.notes import note, showing_notes
from wfst_lm.options.align import AlignOptions
from wfst_lm.options.compare import CompareRequests
from wfst_lm.options.execution import Execution
from wfst_lm.options.learning import ModelOptions, Settings
from wfst_lm.options.reading import InputOptions
from wfst_lm.options.spot import SpotOptions
from wfst_lm.report import page
from wfst_lm.runs.folder import ResultFolder
from wfst_lm.tasks import align as aligning
from wfst_lm.tasks.progress import progress_bar
from wfst_lm.tasks.spot import search
from wfst_lm.tasks.spot.hits import Hit
from wfst_lm.workers import open_workers

_COLUMNS_OF_TEXT = ("system", "group", "description")


@with_keywords("CompareKeywords")
def compare(
    train: Data,
    test: Data,
    output: StrPath,
    *,
    test_ref: TranscriptsLike,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
    **settings: Unpack[CompareKeywords],
) -> dict[str, dict[str, Any]]:
    """Rescore lattices with learned models and with every baseline, as `wfst-lm compare` does.

    Parameters
    ----------
    train, test
        The lattices to learn from and those to rescore: paths, corpora or dicts of FSTs.
    output
        The folder for the table, each row's result and the report.
    test_ref
        The transcripts of `test`, as `score_transcripts` takes them.
    resume, overwrite
        Finish an interrupted comparison in `output`, or replace what is there.
    progress
        Show a bar.

    Returns
    -------
    The rows of `results.tsv` by name, each a dict of its columns. An empty cell is None.

    Examples
    --------
    >>> train, test = wfst_lm.read("lattices/train")[:5], wfst_lm.read("lattices/test")[:2]
    >>> rows = wfst_lm.compare(
    ...     train, test, "comparison", test_ref="lattices/test.ref", sweeps=1, chains=1
    ... )
    >>> rows["lattice-oracle"]["per"] < rows["no-lm"]["per"]
    True
    """
    keywords, folder = Keywords(settings, compare), Path(output)
    for name in ("arpa", "fst", "latticelm", "run"):
        if paths := keywords.values.get(name):
            several = [paths] if isinstance(paths, str | os.PathLike | Model) else paths
            keywords.values[name] = [x._run if isinstance(x, Model) else Path(x) for x in several]
    if not isinstance(rows := keywords.values.get("rows"), str | None):
        keywords.values["rows"] = ",".join(rows)
    requests, reading = keywords.of(CompareRequests), keywords.of(InputOptions)
    ResultFolder(folder).require_free(overwrite=overwrite or resume)

    def lattices(data: Any) -> Any:
        return Path(data) if isinstance(data, str | os.PathLike) else as_corpus(data, reading)

    def references(given: Any) -> Any:
        return Path(given) if isinstance(given, str | os.PathLike) else as_transcripts(given)[0]

    requests = dataclasses.replace(
        requests,
        train_ref=requests.train_ref and references(requests.train_ref),
        dev=requests.dev and lattices(requests.dev),
    )
    given = with_objects(Settings(**vars(keywords.of(ModelOptions))), ())
    sets = lattices(train), lattices(test), references(test_ref)
    with open_workers(keywords.of(Execution)) as workers, progress_bar(shown=progress) as update:
        comparison = prepare_comparison(*sets, requests, given, reading, workers)
        note(*comparison.notes)
        compare_to_folder(comparison, folder, workers, update, overwrite=overwrite, resume=resume)
    page.write_report(folder)
    return {
        row["system"]: {name: _value(name, cell) for name, cell in row.items()}
        for row in read_table(folder / "results.tsv")
    }


def _value(column: str, cell: str) -> str | float | None:
    return cell if column in _COLUMNS_OF_TEXT else float(cell) if cell else None


@with_keywords("AlignKeywords")
def align(
    audio: Data,
    *,
    output: StrPath | None = None,
    overwrite: bool = False,
    **options: Unpack[AlignKeywords],
) -> Segmentation:
    """Find the times of the words and letters that you have transcribed.

    Parameters
    ----------
    audio
        Recordings: paths or a corpus.
    output, overwrite
        A folder for the files of `wfst-lm align`, and whether to replace what is there.

    Returns
    -------
    Each transcribed recording's `Word`s, by id. A word's confidence is the fit of its sentence.

    Examples
    --------
    >>> words = wfst_lm.align("toy/rest", segmented={"rest00": "Aiu ue."}, encoder=encoder)
    >>> [word.name for word in words["rest00"]]
    ['Aiu', 'ue']
    """
    keywords = Keywords(options, align)
    folder = None if output is None else ResultFolder.free(output, overwrite=overwrite)
    corpus, given = as_corpus(audio, keywords.of(InputOptions)), keywords.of(AlignOptions)
    spoken = with_objects(Settings(segmented=given.segmented), None).segmented
    with showing_notes():
        aligned = aligning.align(corpus, given := dataclasses.replace(given, segmented=spoken))
        if folder:
            aligning.write_aligned(folder, aligned, corpus, given)
    return aligned.words


@with_keywords("SpotKeywords")
def spot(
    audio: Data, examples: StrPath | None = None, **options: Unpack[SpotKeywords]
) -> list[Hit]:
    """Find where words are said: by examples that you have marked, or by their spelling.

    Parameters
    ----------
    audio
        Recordings: paths, a corpus, or a dict of feature matrices.
    examples
        Words marked or transcribed in those recordings: an ELAN file, a TextGrid, a CTM file, or
        a folder. They are not needed with `run` and `words`.

    Returns
    -------
    The hits, word by word, with each word's best first. Examples are not among their own hits.

    Examples
    --------
    >>> with open("examples.ctm", "w") as file:
    ...     print("rest00 1 0.30 0.28 first", file=file)
    >>> hits = wfst_lm.spot("toy/rest", "examples.ctm", top=3, encoder="none")
    >>> [hit.word for hit in hits]
    ['first', 'first', 'first']
    """
    keywords = Keywords(options, spot)
    corpus = as_corpus(audio, keywords.of(InputOptions))
    if isinstance(model := keywords.values.get("run"), Model):
        keywords.values["run"] = model._run
    return search.spot(corpus, examples, keywords.of(SpotOptions)).hits


def write_report(folder: StrPath) -> Path:
    """Build `report.html`, as `wfst-lm report` does, and return its path.

    Parameters
    ----------
    folder
        What `Model.save` or a command wrote.

    Examples
    --------
    >>> model.save("shown")
    >>> wfst_lm.write_report("shown").name
    'report.html'
    """
    return page.write_report(folder)
