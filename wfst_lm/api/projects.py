"""`draft` and `open`, from Python."""

from pathlib import Path
from typing import Unpack

from wfst_lm.api.keywords import DraftKeywords
from wfst_lm.api.model import Model
from wfst_lm.api.signatures import Keywords, with_keywords
from wfst_lm.formats.files.access import StrPath
from wfst_lm.notes import note
from wfst_lm.options.draft import DraftOptions
from wfst_lm.report.page import write_report
from wfst_lm.runs.run import read_run
from wfst_lm.tasks.draft import command
from wfst_lm.tasks.draft.finding import RUN
from wfst_lm.workbench.server import Workbench


@with_keywords("DraftKeywords")
def draft(
    folder: StrPath, *, undo: bool = False, progress: bool = False, **options: Unpack[DraftKeywords]
) -> Model:
    """Do one round of work on a folder of recordings, as `wfst-lm draft` does.

    Parameters
    ----------
    folder
        It holds the recordings and your own files. The run is kept in `draft` inside it.
    undo
        Bring back the earlier round instead.
    progress
        Show a bar.

    Examples
    --------
    >>> import shutil
    >>> project = shutil.copytree("toy/rest", "project")
    >>> len(wfst_lm.draft(project, speech_model="templates").segmentation)
    4
    """
    given, run = Keywords(options, draft).of(DraftOptions), Path(folder) / RUN
    if undo:
        command.undo(Path(folder))
    elif not command.draft(Path(folder), given, note, progress=progress):
        note("nothing is new since the last round")
    if not (run / "report.html").exists():
        write_report(run, given.jobs)
    return Model(read_run(run))


def serve(folder: StrPath, port: int | None = None) -> Workbench:
    """Serve a folder's draft for correction in a browser, as `wfst-lm open` does.

    Parameters
    ----------
    folder
        It holds the recordings and your own files.
    port
        By default the last one that was used, or any free one.

    Returns
    -------
    The running server. Its `address` is the page, and `close()` or the end of a `with` stops it.

    Examples
    --------
    >>> import shutil
    >>> with wfst_lm.serve(shutil.copytree("toy/rest", "served")) as server:
    ...     server.address.startswith("http://127.0.0.1:")
    True
    """
    return Workbench(Path(folder), port)
