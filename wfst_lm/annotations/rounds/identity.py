"""Knowing a recording by its content, whatever it is now called."""

import hashlib
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path

from wfst_lm.annotations.record import Annotation, Annotations
from wfst_lm.annotations.saved import UNPLACED
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.access import StrPath, checksum
from wfst_lm.formats.files.limits import LATEST_SECONDS
from wfst_lm.formats.sound.audio import audio_duration, excerpt_of
from wfst_lm.lattice.corpus import Corpus, SpeechCorpus
from wfst_lm.notes import note


def contents_of(corpus: Corpus) -> dict[str, str]:
    """A digest of each recording, by id."""
    if not isinstance(corpus, SpeechCorpus):
        return {}

    def summed(file: Path) -> str:
        return corpus.checksums.get(str(file)) or _checksum(file.resolve(), file.stat().st_mtime_ns)

    return {
        name: summed(excerpt_of(each)[0]) + fragment_of(each)
        if isinstance(each, Path)
        else hashlib.sha256(each.tobytes()).hexdigest()
        for name, each in zip(corpus.ids, corpus.recordings, strict=True)
    }


@cache
def _checksum(file: Path, _changed: int) -> str:
    """A file that a list names has no checksum yet, and may hold many excerpts."""
    return checksum(file)


def fragment_of(recording: StrPath) -> str:
    """What follows the file's name, or its checksum, if the recording is an excerpt."""
    file, _, end = excerpt_of(recording)
    return "" if end is None else str(Path(recording)).removeprefix(str(file))


def seconds_of(corpus: SpeechCorpus, name: str) -> float:
    recording = corpus[name]
    if not isinstance(recording, Path):
        return len(recording) / corpus.frame_rate
    return audio_duration(recording) if corpus.kind == "audio" else LATEST_SECONDS


def present_ids(earlier: Mapping[str, str], contents: Mapping[str, str]) -> dict[str, str]:
    """A new id for each earlier one: its recording's or, if that is absent, no recording's.

    Both arguments give contents by id. Where the content is unknown, the id must do.
    """
    ids = {x: x for x, old in earlier.items() if x in contents and old in ("", contents[x])}
    free: dict[str, list[str]] = defaultdict(list)
    for name in reversed(list(contents)):
        free[contents[name]] += [name] * (name not in ids)
    for name, content in earlier.items():
        if name not in ids:
            absent = absent_id(name, content) if name in contents else name
            ids[name] = free[content].pop() if free[content] else absent
    return ids


def absent_id(name: str, content: str) -> str:
    return f"{name} ({content[:8]})"


def for_corpus(earlier: Annotations, corpus: SpeechCorpus) -> Annotations:
    """Give the work to the recordings that it was done on."""
    contents, work = contents_of(corpus), earlier.everything
    ids = present_ids({name: held.content for name, held in work.items()}, contents)
    present, absent = {}, {}
    for old, new in ids.items():
        held = replace(work[old], names=work[old].names or (old,))
        if new in contents:
            present[new] = identified(held, new, contents[new], seconds_of(corpus, new))
        else:
            absent[new] = held
    moved = [f"{old} is now {new}" for old, new in ids.items() if old != new and new in present]
    changed = [old for old, new in ids.items() if new in absent and old in contents]
    findings = {
        "known by their sound": moved,
        UNPLACED: list(earlier.unplaced) if earlier.is_as_released else [],
        "these recordings have changed, so the work on them is kept but not used": changed,
        "these recordings were not given, so the work on them is kept for later": [
            old for old, new in ids.items() if new in absent and old not in contents
        ],
    }
    note(*(f"{what}: {listed(names)}" for what, names in findings.items() if names))
    return replace(earlier, recordings=present, absent=absent)


def identified(held: Annotation, name: str, content: str, seconds: float) -> Annotation:
    names = tuple(dict.fromkeys((*held.names, name)))
    return replace(held, content=content, seconds=seconds, names=names)
