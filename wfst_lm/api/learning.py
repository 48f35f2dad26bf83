"""Learning and loading, from Python."""

from pathlib import Path
from typing import Any

from wfst_lm.api.model import Model
from wfst_lm.formats.files.access import StrPath
from wfst_lm.lattice.corpus import Corpus
from wfst_lm.options.execution import Execution
from wfst_lm.options.learning import Settings
from wfst_lm.runs.run import read_run
from wfst_lm.tasks.learn import prepare_job, train, train_in_folder
from wfst_lm.tasks.progress import progress_bar
from wfst_lm.workers import open_workers


def learn(
    corpus: Corpus,
    *,
    output: StrPath | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
    encoding: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> Model:
    """Learn a lexicon and a language model from what `read` returned.

    `settings` are the flags of `wfst-lm learn`, with underscores: `sweeps=20, burn_in=10`.
    With `output` the run is saved there as it goes, and `resume` finishes an interrupted one.
    `encoding` is that of word lists and transcripts; by default it is the corpus's.
    """
    given, execution = Settings.from_keywords(settings), Execution(jobs=jobs, scheduler=scheduler)
    with open_workers(execution) as workers, progress_bar(shown=progress) as update:
        job = prepare_job(corpus, given, workers, encoding)
        if output is None:
            return Model(train(job, workers, update))
        folder = Path(output)
        return Model(
            train_in_folder(job, folder, workers, update, resume=resume, overwrite=overwrite)
        )


def load(folder: StrPath) -> Model:
    """Open a finished run, saved by this or any earlier release."""
    return Model(read_run(Path(folder)))
