"""What the page can ask of a project: itself, sound, a search, an export, and another round."""

import hashlib
import io
import subprocess
import sys
import threading
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from wfst_lm.errors import InputError
from wfst_lm.formats.files.output import PRIVATE
from wfst_lm.formats.sound.audio import excerpt_of
from wfst_lm.formats.sound.seeking import stretch_as_wave
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.options.dictionary import TEXTS, DictionaryOptions
from wfst_lm.options.spot import SpotOptions
from wfst_lm.report.page import render_empty_workbench, render_workbench
from wfst_lm.runs.description import FILE_NAME, read_description
from wfst_lm.runs.folder import ANSWER
from wfst_lm.tasks.draft.finding import CORRECTIONS, RUN
from wfst_lm.tasks.draft.history import is_drafting
from wfst_lm.tasks.draft.pending import corpus_of, pending_record
from wfst_lm.tasks.export import export
from wfst_lm.tasks.spot.hits import Hit
from wfst_lm.tasks.spot.search import spot

_FILES_OF_THE_RUN = {
    "elan": "elan/*.eaf",
    "praat": "textgrids/*.TextGrid",
    "table": "transcript.tsv",
    "report": "report.html",
}
_LONGEST_SOUND = 600
_HITS = 30
_LOG_LINES = 12


class OpenProject:
    def __init__(self, folder: Path) -> None:
        self.folder, self.run = folder, folder / RUN
        self._log = self.run / PRIVATE / "round.log"
        self._round: subprocess.Popen[bytes] | None = None
        self._page: tuple[str, str, str] | None = None
        self._corpus: tuple[str, SpeechCorpus] | None = None
        self._building, self._decoding, self._starting, self._searching = (
            threading.Lock() for _ in range(4)
        )

    def page(self) -> str:
        """The page, with all saved work. It is built again only if others have added to that."""
        with self._building:
            if not (self.run / ANSWER).exists():
                return render_empty_workbench(self.folder.resolve().name, self.version(""))
            if not self._page or self._page[1] != self.version(self._page[0]):
                version = self.version("")
                key, html = render_workbench(self.run, pending_record(self.folder), version)
                self._page = key, version, html
            return self._page[2]

    def version(self, key: str) -> str:
        """It changes with each round, and with the edits of any page but the one with this key."""
        files = [self.run / ANSWER, *sorted((self.folder / CORRECTIONS).glob("[!.]*.json"))]
        dates = [(x.name, x.stat().st_mtime_ns) for x in files if x.stem != key and x.exists()]
        return hashlib.sha256(repr(dates).encode()).hexdigest()[:16]

    def sound(self, name: str, begin: float, end: float) -> bytes:
        if not 0 <= begin < end < float("inf"):
            raise InputError("that is no stretch of a recording")
        corpus = self._recordings()
        file, start, _ = excerpt_of(str(corpus[name]))
        self._require_inside(file)
        copy = self.run / PRIVATE / "sound" / f"{corpus.checksums[str(corpus[name])][:32]}.wav"
        with self._decoding:
            end = min(end, begin + _LONGEST_SOUND)
            return stretch_as_wave(file, start + begin, start + end, copy)

    def search(self, word: str) -> list[Hit]:
        if len(word.split()) != 1:
            raise InputError("type one word")
        wanted: Any = [word.strip()]
        with self._searching:
            options = SpotOptions(run=self.run, words=wanted, top=_HITS)
            return spot(self._recordings(), None, options).hits

    def export(self, kind: str) -> tuple[str, bytes]:
        """A file's name and its content. Several files come as one ZIP archive."""
        if kind in _FILES_OF_THE_RUN:
            files = list(self.run.glob(_FILES_OF_THE_RUN[kind]))
            for file in files:
                self._require_inside(file)
            return _packed(kind, {file.name: file for file in files})
        if kind not in (*TEXTS, "dictionary"):
            raise InputError(f"there is no export called {kind}")
        options = DictionaryOptions(texts=kind if kind in TEXTS else None)
        if kind == "dictionary":
            options = DictionaryOptions(dictionary_only=True)
            for recording in self._recordings().recordings:
                self._require_inside(excerpt_of(str(recording))[0])
        with TemporaryDirectory() as scratch:
            out, pending = Path(scratch), pending_record(self.folder)
            export(self.run, out, options, pending=pending)
            written = (x for x in out.rglob("*") if x.is_file() and PRIVATE not in x.parts)
            return _packed(kind, {x.relative_to(out).as_posix(): x for x in written})

    def start_round(self) -> None:
        """In a process of its own, so that the page stays quick and the memory is given back."""
        with self._starting:
            if not self.progress()["isDrafting"]:
                command = [sys.executable, "-P", "-u", "-m", "wfst_lm", "draft", "--"]
                with self._log.open("wb") as log:
                    self._round = subprocess.Popen(
                        [*command, str(self.folder)], stdout=log, stderr=log
                    )

    def progress(self) -> dict[str, Any]:
        status = self._round.poll() if self._round else 0
        lines = self._log.read_text("utf-8", "replace").splitlines() if self._round else []
        is_busy = status is None or is_drafting(self.run)
        return {"isDrafting": is_busy, "hasFailed": bool(status), "log": lines[-_LOG_LINES:]}

    def _recordings(self) -> SpeechCorpus:
        version = str((self.run / FILE_NAME).stat().st_mtime_ns)
        if not self._corpus or self._corpus[0] != version:
            self._corpus = version, corpus_of(self.run, read_description(self.run)[0])
        return self._corpus[1]

    def _require_inside(self, file: Path) -> None:
        if not file.resolve().is_relative_to(self.folder.resolve()):
            raise InputError(f"{file.name} lies outside the folder, so it is not served")


def _packed(kind: str, files: dict[str, Path]) -> tuple[str, bytes]:
    if not files:
        raise InputError("this draft has no such files")
    if len(files) == 1:
        return next((name, file.read_bytes()) for name, file in files.items())
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, file in sorted(files.items()):
            archive.write(file, name)
    return f"{kind}.zip", packed.getvalue()
