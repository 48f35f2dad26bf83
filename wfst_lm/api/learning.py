"""Learning and loading, from Python."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Unpack
from unicodedata import normalize

from wfst_lm.api.inputs import as_corpus
from wfst_lm.api.keywords import LearnKeywords
from wfst_lm.api.model import Model
from wfst_lm.api.results import as_transcripts, is_barred
from wfst_lm.api.signatures import Keywords, with_keywords
from wfst_lm.api.types import Data
from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import StrPath
from wfst_lm.lattice.corpus import Corpus
from wfst_lm.lattice.words import Word
from wfst_lm.options.execution import Execution
from wfst_lm.options.learning import Settings
from wfst_lm.options.reading import InputOptions
from wfst_lm.runs.run import read_run
from wfst_lm.tasks.learn import prepare_job, repeated_reading, train, train_in_folder
from wfst_lm.tasks.progress import progress_bar
from wfst_lm.workers import open_workers


@with_keywords("LearnKeywords")
def learn(
    corpus: Data,
    *,
    output: StrPath | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
    **settings: Unpack[LearnKeywords],
) -> Model:
    """Learn a lexicon and a language model, and from speech an acoustic model too.

    Parameters
    ----------
    corpus
        A path, a list of paths, or what `read` returned. Or utterances, in a dict by id or in a
        list whose ids count from 1: strings, sequences of symbols, arrays of shape
        (frames, columns), or acyclic FSTs.
    output
        A folder in which to save the run as it goes. By default it stays in memory.
    resume, overwrite
        Finish an interrupted run in `output`, or replace what is there.
    progress
        Show a bar. Nothing else is printed: see `Model.notes`.

    Examples
    --------
    >>> lines = ["thedogran", "thecatran", "adogsat", "acatsat", "thedogsat", "acatran"]
    >>> model = wfst_lm.learn(lines, known_words=["the"], sweeps=5, chains=1)
    >>> "".join(symbol for word in model.segmentation["1"] for symbol in word.symbols)
    'thedogran'
    """
    keywords = Keywords(settings, learn)
    corpus, given = corpus_and_settings(corpus, keywords)
    with open_workers(keywords.of(Execution)) as workers, progress_bar(shown=progress) as update:
        job = prepare_job(corpus, given, workers)
        if output is None:
            return Model(train(job, workers, update))
        folder = Path(output)
        return Model(
            train_in_folder(job, folder, workers, update, resume=resume, overwrite=overwrite)
        )


def corpus_and_settings(data: Data, keywords: Keywords) -> tuple[Corpus, Settings]:
    """The arguments of `learn`, in the forms that learning takes."""
    given, earlier = keywords.of(Settings), keywords.values.get("continue_from")
    saved = repeated_reading(earlier._run if isinstance(earlier, Model) else given.continue_from)
    corpus = as_corpus(data, keywords.of(InputOptions), saved)
    return corpus, with_objects(given, getattr(corpus, "symbols", None))


def with_objects(settings: Settings, alphabet: Iterable[str] | None) -> Settings:
    """Put what was given in place of files into the forms that learning takes.

    Speech has no `alphabet`, and ordinary text then stays as it was written.
    """
    objects: dict[str, Any] = {
        name: value
        for name in ("segmented", "transcribed", "dev_ref", "known_words", "continue_from")
        if not isinstance(value := getattr(settings, name), os.PathLike | None)
    }
    for name, value in objects.items():
        if name == "continue_from":
            if not isinstance(value, Model):
                raise InputError(
                    f"continue_from is a Model or its folder, not {type(value).__name__}"
                )
            objects[name] = value._run
        elif name != "known_words":
            if alphabet is None and _is_ordinary_text(value):
                objects[name] = {str(x): normalize("NFC", text) for x, text in value.items()}
            else:
                (objects[name],) = as_transcripts(value, alphabet=alphabet or ())
        elif isinstance(value, Iterable) and not isinstance(value, Mapping):
            objects[name] = [word.symbols if isinstance(word, Word) else word for word in value]
    return dataclasses.replace(settings, **objects)


def _is_ordinary_text(value: Any) -> bool:
    lines = value.values() if isinstance(value, Mapping) else [None]
    return all(isinstance(line, str) and not is_barred(line) for line in lines)


def load(folder: StrPath) -> Model:
    """Open a finished run, saved by this or any earlier release.

    Parameters
    ----------
    folder
        What `wfst-lm learn` or `Model.save` wrote.

    Examples
    --------
    >>> model.save("run")
    >>> wfst_lm.load("run").lexicon == model.lexicon
    True
    """
    return Model(read_run(Path(folder)))
