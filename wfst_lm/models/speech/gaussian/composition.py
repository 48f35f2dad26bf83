"""Regenerating lattices through transducers: A for the reference engine, and a user's own."""

import dataclasses
from typing import Any

import numpy as np

from wfst_lm.acoustic.units import Densities, Segments
from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.fst.acoustic import ComposedUnits
from wfst_lm.fst.channel import Channel
from wfst_lm.lattice.build import translate_labels
from wfst_lm.lattice.record import Lattice
from wfst_lm.models.speech.gaussian.acoustics import Acoustics
from wfst_lm.models.speech.gaussian.pieces import GaussianSpeech
from wfst_lm.models.speech.gaussian.regenerate import BEAM, regenerate


class Regenerator:
    """Makes lattices for as long as the acoustic model stays as it is."""

    def __init__(self, speech: GaussianSpeech, acoustics: Acoustics[Any], scale: float) -> None:
        self._speech, self._acoustics, self.scale = speech, acoustics, scale
        if speech.engine == "openfst":
            model = ComposedUnits(acoustics.model)
            self._acoustics = dataclasses.replace(self._acoustics, model=model)
        self._channel = None
        if speech.transducer:
            units = acoustics.symbols
            self._channel = Channel.prepare(speech.transducer, units, acoustic_scale=scale)
            if not self._channel.one_for_one or not set(self._channel.symbols) <= set(units):
                raise InputError(
                    "the acoustic model learns from the transducer's output, so on speech each "
                    f"arc must read one unit and write one; the units are {listed(units)}"
                )

    def lattice(self, utterance: int, densities: Densities, current: Segments | None) -> Lattice:
        piece, units = self._speech.pieces[utterance].extent, self._acoustics.symbols
        arguments = self._acoustics, densities, piece, current
        if self._channel is None:
            return regenerate(*arguments, BEAM / self.scale)
        # The beam knows nothing of the transducer, and may leave no path that it accepts.
        for beam in (BEAM / self.scale, np.inf):
            try:
                result, _ = self._channel.apply(regenerate(*arguments, beam))
            except InputError as error:
                cause = error.cause
            else:
                label = result.arcs.label
                translate_labels(label, list(map(units.index, result.symbols)), out=label)
                return dataclasses.replace(result, symbols=units)
        raise InputError(f"{cause}: {self._speech.ids[utterance]}")
