"""Finding a result's recordings again, and making sure that they are the same."""

import os
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

from wfst_lm.annotations.documents import known_duration
from wfst_lm.annotations.rounds.identity import contents_of, fragment_of
from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.access import checksum
from wfst_lm.formats.sound.audio import excerpt_of
from wfst_lm.lattice.corpus import Corpus, SpeechCorpus


class Sound(NamedTuple):
    """What a result knows of its recordings, by id."""

    recordings: Mapping[str, str]
    contents: Mapping[str, str]
    speakers: Mapping[str, str]

    @classmethod
    def of(cls, corpus: Corpus) -> "Sound":
        named = zip(corpus.ids, getattr(corpus, "speakers", ()), strict=False)
        return cls(_recordings_of(corpus), contents_of(corpus), {x: y for x, y in named if y})

    def seconds(self, name: str) -> float:
        """0 if that is not known."""
        return known_duration(Path(self.recordings[name]) if name in self.recordings else None)


def _recordings_of(corpus: Corpus) -> dict[str, str]:
    """The audio file of each id."""
    pairs = (
        zip(corpus.ids, corpus.recordings, strict=True) if isinstance(corpus, SpeechCorpus) else ()
    )
    return {name: os.path.realpath(path) for name, path in pairs if isinstance(path, Path)}


def located(
    recordings: Mapping[str, str], contents: Mapping[str, str], folder: Path, *, check: bool
) -> dict[str, str]:
    """Where the recordings of the result in `folder` are now. One that is lost keeps its path.

    With `check`, which reads the files, each must still have its content, and may have a new name.
    """
    finder, found, changed = _Finder(folder), dict(recordings), []
    for name, path in recordings.items():
        file, fragment = excerpt_of(path)[0], fragment_of(path)
        wanted = contents.get(name, "").removesuffix(fragment)
        if not wanted or (file.is_file() and not check):
            continue
        if place := finder.moved(file, wanted) or (check and finder.renamed(file, wanted)):
            found[name] = f"{place}{fragment}"
        elif check:
            changed += finder.namesakes(file)[:1]
    if changed:
        cause = "changed since this result was made, so its times no longer fit"
        advice = "put the earlier sound back, or learn again"
        raise InputError(f"{cause}; {advice}", listed(dict.fromkeys(changed)))
    return found


class _Finder:
    def __init__(self, folder: Path) -> None:
        self._homes = folder.resolve(), *folder.resolve().parents
        self._checksum: Callable[[Path], str] = cache(_checksum)
        self._renamed: dict[tuple[Path, str], dict[str, Path]] = {}

    def moved(self, file: Path, wanted: str) -> Path | None:
        return next((x for x in self._places(file) if self._checksum(x) == wanted), None)

    def renamed(self, file: Path, wanted: str) -> Path | None:
        return next(
            filter(None, (self._files_beside(x).get(wanted) for x in self._twins(file))), None
        )

    def namesakes(self, file: Path) -> list[Path]:
        return [place for place in self._twins(file) if self._checksum(place)]

    def _places(self, file: Path, least: int = 1) -> Iterator[Path]:
        """If the whole project has moved, its paths end as they did."""
        yield file
        parts = file.parts[file.is_absolute() :]
        for home in self._homes:
            yield from (home.joinpath(*parts[at:]) for at in range(len(parts) - least + 1))

    def _twins(self, file: Path) -> Iterator[Path]:
        """The places whose folder, too, has its old name."""
        return self._places(file, least=2)

    def _files_beside(self, place: Path) -> dict[str, Path]:
        if (key := (place.parent, place.suffix)) not in self._renamed:
            files = sorted(place.parent.glob(f"*{place.suffix}"))
            self._renamed[key] = {self._checksum(file): file for file in files}
        return self._renamed[key]


def _checksum(file: Path) -> str:
    try:
        return checksum(file) if file.is_file() else ""
    except OSError:
        return ""
