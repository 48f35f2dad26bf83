"""Pseudo-labels from Whisper's decoder: choosing its language, and dropping failed windows."""

import hashlib
import json
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np
import regex
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from wfst_lm.acoustic.by_ear.decoder import WhisperSpeller, languages_of, whisper_tokenizer
from wfst_lm.acoustic.by_ear.tuning import TUNING
from wfst_lm.acoustic.frontends.encoder import Encoder
from wfst_lm.acoustic.frontends.loudness import Samples
from wfst_lm.errors import InputError
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.files.cache import cache_folder
from wfst_lm.formats.text.splitting import letters
from wfst_lm.lattice.words import Spelling
from wfst_lm.notes import note
from wfst_lm.progress import stage, tracked
from wfst_lm.workers import thread_map

AUTO = "auto"
_VERSION = "by-ear-2"
"""Change it whenever the same network and audio would give other text."""
_WORD = regex.compile(r"[\p{L}\p{M}]+")


class EarWindow(NamedTuple):
    key: str
    """Says what sound it is."""
    seconds: float
    """Of speech."""
    read: Callable[[], Samples]


class Spelled(NamedTuple):
    language: str
    words: list[list[Spelling]]
    """Of each window. One that was dropped has none."""
    is_known: bool
    """Whether the decoder recognised the speech as that language, so that its words are words."""


def require_spelling(encoder: Encoder, language: str) -> None:
    """Refuse a model or a language that cannot spell, before any time goes into encoding."""
    codes = languages_of(whisper_tokenizer(encoder.wanted))
    if language not in (AUTO, *codes):
        raise InputError(
            f"--spelled-like {language}: give auto, or one of these codes: {' '.join(codes)}"
        )


def spell_by_ear(encoder: Encoder, windows: Sequence[EarWindow], language: str) -> Spelled:
    ear = _Ear(encoder)
    trial = windows[:: -(-len(windows) // TUNING.trial_windows)]
    likeliest, share = ear.likeliest_language(trial)
    if language == AUTO:
        language = likeliest if share > TUNING.recognised else _most_central(ear, trial, likeliest)
        note(f"--spelled-like auto chose {language}")
    words = _in_usual_letters(list(map(_words_in, ear.texts(windows, [language])[0])))
    paces = np.array([sum(map(len, x)) / y.seconds for x, y in zip(words, windows, strict=True)])
    if not paces.any():
        raise InputError(
            f"the decoder could spell none of the speech as {language}; try another language"
        )
    low, high = np.multiply(TUNING.usual_pace, np.median(paces[paces > 0]))
    kept = (low <= paces) & (paces <= high)
    if not kept.all():
        note(
            f"the decoder skipped or looped on {(~kept).sum()} of {len(kept)} windows, now left out"
        )
    words = [each if is_kept else [] for each, is_kept in zip(words, kept, strict=True)]
    return Spelled(language, words, language == likeliest and share > TUNING.recognised)


class _Ear:
    """Loads the decoder only for what the cache lacks."""

    def __init__(self, encoder: Encoder) -> None:
        self._wanted, self._threads = encoder.wanted, encoder.threads
        self._folder = cache_folder() / _VERSION / encoder.card.key
        self._states: dict[str, Any] = {}
        """The encoded trial windows, which are spelled several times."""

    def likeliest_language(self, windows: Sequence[EarWindow]) -> tuple[str, float]:
        """The language that the decoder takes the speech for, and how well it knows that speech.

        It can take a language for a neighbour whose loanwords it hears, so the figure is the
        language's probability or the decoder's confidence in its own text, whichever is lower.
        """
        key = [window.key for window in windows]
        if (found := self._recall(key)) is None:
            speller = self._speller
            with thread_map(self._most_threads) as on_threads:
                states = on_threads(lambda window: speller.encode(window.read()), windows)
                states = list(tracked("listening for the language", states, len(windows)))
            self._states = dict(zip(key, states, strict=True))
            language, share = speller.likeliest_language(states)
            confidence = median(each.confidence for each in speller.spell(states, language))
            self._keep(key, found := (language, min(share, confidence), share, confidence))
        return str(found[0]), float(found[1])

    def texts(self, windows: Sequence[EarWindow], languages: Sequence[str]) -> list[list[str]]:
        """For each language, each window's text.

        Whole batches are cached, since the last digits of a score depend on the rest of its batch.
        """
        batches = [windows[at : at + TUNING.batch] for at in range(0, len(windows), TUNING.batch)]
        keys = [[(*(x.key for x in batch), code) for code in languages] for batch in batches]
        found = {key: self._recall(key) for own in keys for key in own}

        def spell(at: int) -> None:
            states = []
            for key, _, read in batches[at]:
                states.append(self._states[key] if key in self._states else speller.encode(read()))
                spelling.advance()
            for own in keys[at]:
                found[own] = [each.text for each in speller.spell(states, own[-1])]
                self._keep(own, found[own])
                spelling.advance()

        if missing := [at for at, own in enumerate(keys) if None in map(found.get, own)]:
            speller, work = self._speller, sum(len(batches[x]) + len(languages) for x in missing)
            with (
                stage(f"spelling by ear as {', '.join(languages)}", work) as spelling,
                thread_map(self._most_threads) as on_threads,
            ):
                list(on_threads(spell, missing))
        return [[x for key in row for x in found[key]] for row in zip(*keys, strict=True)]

    @property
    def _most_threads(self) -> int:
        """Each holds a batch, and the memory must not grow with the cores."""
        room = int(TUNING.memory // (TUNING.batch * self._speller.bytes_a_window))
        return max(min(self._threads, room), 1)

    @cached_property
    def _speller(self) -> WhisperSpeller:
        with stage(f"loading {self._wanted.name}"):
            return WhisperSpeller(self._wanted)

    def _recall(self, key: object) -> Any:
        with suppress(OSError, ValueError):
            return json.loads(self._path(key).read_bytes())
        return None

    def _keep(self, key: object, value: object) -> None:
        with suppress(OSError):  # Without a cache, the next run is only slower.
            write_atomically(self._path(key), json.dumps(value))

    def _path(self, key: object) -> Path:
        return self._folder / f"{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}.json"


def _most_central(ear: _Ear, windows: Sequence[EarWindow], likeliest: str) -> str:
    """Languages go wrong in different ways, so the spelling nearest to the others is the best."""
    languages = list(dict.fromkeys([*TUNING.languages, likeliest]))
    texts = [
        [_bare("".join(_WORD.findall(x.lower()))) for x in row]
        for row in ear.texts(windows, languages)
    ]
    distances = [
        process.cdist(x, x, scorer=Levenshtein.normalized_distance)
        for x in zip(*texts, strict=True)
    ]
    # Two failures are alike, but that is no agreement.
    failed = np.array([[not text for text in row] for row in texts]).T[:, :, None]
    return languages[int(np.where(failed, 1, distances).sum(axis=(0, 2)).argmin())]


def _words_in(text: str) -> list[Spelling]:
    return [
        tuple(letters(word)) for word in _WORD.findall(unicodedata.normalize("NFC", text.lower()))
    ]


def _in_usual_letters(lines: list[list[Spelling]]) -> list[list[Spelling]]:
    counts = Counter(letter for line in lines for word in line for letter in word)
    usual = {x for x, count in counts.items() if count >= TUNING.fewest_uses * counts.total()}
    kept = {x: x if x in usual else _bare(x) for x in counts if x in usual or _bare(x) in usual}
    words = ([tuple(kept[x] for x in word if x in kept) for word in line] for line in lines)
    return [list(filter(None, line)) for line in words]


def _bare(text: str) -> str:
    return regex.sub(r"\p{M}", "", unicodedata.normalize("NFD", text))
