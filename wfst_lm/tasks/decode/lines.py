"""Segmenting one line of text at a time, with none of a corpus's overhead."""

import unicodedata
from dataclasses import replace

from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.text.splitting import letters, spell, split_line
from wfst_lm.formats.text.unsegmented import lattice_of_symbols
from wfst_lm.fst.channel import Channel
from wfst_lm.fst.numbering import read_labels
from wfst_lm.lattice.build import translate_labels
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.record import Lattice
from wfst_lm.models.family import Search
from wfst_lm.models.nested.family import search_lattices
from wfst_lm.runs.run import Run
from wfst_lm.sampling.spelling import numbering, spellings_of
from wfst_lm.search.weights import Weights

_VITERBI = Search("fused", Weights(), draws=0)


class LineSegmenter:
    """Finds a line's best path under a run's most probable sample."""

    def __init__(self, run: Run) -> None:
        self._model, self._symbols, reading = (
            run.language_model(),
            run.symbols,
            run.description.reading,
        )
        self._mark, self._plain = reading.get("boundary_mark"), bool(reading.get("plain_graphemes"))
        self._channel, self._read = None, run.symbols
        if run.transducer:
            self._read = read_labels(
                run.transducer.input, run.transducer.input_symbols, run.symbols
            )[1]
            self._channel = Channel.prepare(run.transducer, self._read, acoustic_scale=1.0)
        self._has_long_symbols = any(len(letters(each)) > 1 for each in self._read)

    def words(self, line: str) -> list[str]:
        """Each word's symbols, with spaces between them if the line's need those."""
        fields = (line := unicodedata.normalize("NFC", line)).split()
        are_spaced = len(fields) > 1 and all(
            len(letters(x)) == 1 or x == self._mark for x in fields
        )
        how = "spaces" if are_spaced or self._has_long_symbols else "characters"
        pieces = list(split_line(line, how, self._mark, plain=self._plain))
        if self._has_long_symbols and len(pieces) == 1:
            pieces = list(spell(pieces[0], self._read))
        if not pieces:
            return []
        lattice = lattice_of_symbols(pieces, self._mark)
        if self._channel:
            lattice = _over(lattice, self._read)
            if unread := lattice.symbols[len(self._read) :]:
                raise InputError(f"the model's transducer never reads {listed(unread)}")
            lattice, _ = self._channel.apply(lattice)
        lattice = _over(lattice, self._symbols)
        paths, _ = search_lattices(self._model, LatticePack.from_lattices([lattice]), _VITERBI)
        joint = " " * (self._has_long_symbols and len(fields) > 1)
        return list(map(joint.join, spellings_of(paths.of(0), lattice.symbols)))


def _over(lattice: Lattice, alphabet: tuple[str, ...]) -> Lattice:
    """The lattice over `alphabet`, which gains at its end any symbol on an arc that it lacks."""
    label = lattice.arcs.label.copy()
    used = [lattice.symbols[each] for each in label.tolist() if each >= 0]
    numbers = numbering(dict.fromkeys([*alphabet, *used]))
    translate_labels(label, [numbers.get(each, 0) for each in lattice.symbols], out=label)
    return replace(lattice, arcs=lattice.arcs._replace(label=label), symbols=tuple(numbers))
