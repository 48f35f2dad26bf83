"""Forced alignment of a corpus's transcripts, which gives each word and letter its times."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from wfst_lm.acoustic.frontends.encoded import EncodedRecording
from wfst_lm.acoustic.hsmm.directions import DirectionalUnits
from wfst_lm.acoustic.letters import Transcribed, align_letters, learn_letters
from wfst_lm.acoustic.scripts import Script
from wfst_lm.acoustic.units import SILENT_UNIT
from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.lattice.record import Floats
from wfst_lm.lattice.words import Spelling
from wfst_lm.notes import note


class TimedLetters(NamedTuple):
    name: str
    spelling: Spelling
    edges: Floats
    """Seconds: where each letter begins, and where the last one ends."""


class Aligner:
    """Learns a unit for each letter of `symbols`, from the scripts that fit their stretches."""

    def __init__(
        self,
        recordings: Mapping[str, EncodedRecording],
        frame_rate: float,
        symbols: Sequence[str],
        scripts: Sequence[Script],
        start: DirectionalUnits | None = None,
    ) -> None:
        self._recordings, self._rate = recordings, frame_rate
        self._slots = {symbol: slot for slot, symbol in enumerate(symbols, 1)}
        utterances = [self._utterance(script) for script in scripts]
        unfit = [
            script.place
            for script, utterance in zip(scripts, utterances, strict=True)
            if not utterance.fits
        ]
        problem = (
            "these transcripts have more letters than their sound has room for, or last over "
            f"ten minutes: {listed(unfit)}"
        )
        if len(unfit) == len(scripts):
            raise InputError(problem)
        if unfit:
            note(f"{problem}; they were left out")
        fitting = [utterance for utterance in utterances if utterance.fits]
        self.units = learn_letters(fitting, len(symbols) + 1, frame_rate, start)

    def words(self, script: Script) -> list[TimedLetters]:
        """None at all if the script does not fit."""
        if not (utterance := self._utterance(script)).fits:
            return []
        segments, first = align_letters(utterance, self.units), round(script.begin * self._rate)
        spoken = segments.units != SILENT_UNIT
        begins, ends = (
            (first + each[spoken]) / self._rate for each in (segments.begins, segments.ends)
        )
        stops = np.cumsum([len(spelling) for _, spelling in script.words])
        return [
            TimedLetters(name, word, np.append(begins[stop - len(word) : stop], ends[stop - 1]))
            for (name, word), stop in zip(script.words, stops, strict=True)
        ]

    def _utterance(self, script: Script) -> Transcribed:
        recording = self._recordings[script.id]
        end = min(script.end * self._rate, len(recording.spoken))
        rows = slice(round(script.begin * self._rate), round(end))
        words = [[self._slots[letter] for letter in spelling] for _, spelling in script.words]
        return Transcribed(
            [layer[rows] for layer in recording.layers], recording.spoken[rows], words
        )
