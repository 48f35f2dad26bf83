"""The ELAN files and TextGrids in a run's folder that the user has worked in."""

from pathlib import Path

from wfst_lm.annotations.documents import DOCUMENT_NAME
from wfst_lm.formats.files.output import SET_ASIDE, OutputFolder

_FOLDERS = ("elan", "textgrids")
_COPYING_SECONDS = 60


def edited_documents(run: Path) -> list[Path]:
    """With those that were set aside, as a file is that is saved while a round is under way."""
    output = OutputFolder(run, "results")
    homes = (home / name for home in (run, *run.glob(f"{SET_ASIDE}-*")) for name in _FOLDERS)
    files = sorted(
        x for home in homes for x in home.glob("[!.]*") if DOCUMENT_NAME.fullmatch(x.name)
    )
    if output.lists("run.json") or not (run / "run.json").exists():
        return output.changed(files)
    # The first releases kept no checksums, so only a file's age can tell.
    written = (run / "run.json").stat().st_mtime + _COPYING_SECONDS
    return [file for file in files if file.stat().st_mtime > written]
