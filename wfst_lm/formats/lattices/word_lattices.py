"""Write lattices of words, whose acoustic and language-model scores stay apart."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wfst_lm.formats.files.atomic import file_stems, open_atomically, write_atomically
from wfst_lm.formats.language_models.arpa import UNKNOWN
from wfst_lm.formats.lattices.kaldi import FRAME_RATE
from wfst_lm.formats.lattices.slf import quote, split_by_word
from wfst_lm.formats.symbols import (
    EPSILON_NAME,
    PAUSE_NAME,
    SymbolTable,
    escape_whitespace,
    write_symbol_table,
)
from wfst_lm.lattice.record import Floats

_NULL = "!NULL"


class Link(NamedTuple):
    source: int
    target: int
    word: str | None
    acoustic_cost: float
    """Unscaled."""
    language_cost: float
    """All else that the search charged, the insertion bonus included."""


class WordLattice(NamedTuple):
    """It starts at node 0 and ends at its last node."""

    links: list[Link]
    """Sorted by source."""
    acoustic_scale: float
    times: Floats | None

    @property
    def end(self) -> int:
        return max(link.target for link in self.links)


def write_word_lattices(
    lattices: Iterable[tuple[str, WordLattice]],
    ids: Sequence[str],
    folder: Path,
    to: str,
    table: SymbolTable | None,
) -> None:
    """Write an SLF file for each, or one Kaldi archive in text with its `words.txt`.

    With a `table`, Kaldi's words have its numbers: others are `<unk>`, and a pause is no word.
    """
    if to == "slf":
        stems = file_stems(ids)
        for name, lattice in lattices:
            text = "".join(f"{line}\n" for line in _slf_lines(name, lattice))
            write_atomically(folder / f"{stems[name]}.slf", text)
        return
    numbers = {name: number for number, name in (table or {0: EPSILON_NAME}).items()}

    def number_of(word: str | None) -> int:
        if not table:
            return numbers.setdefault(word or EPSILON_NAME, len(numbers))
        return numbers.get(word, numbers[UNKNOWN]) if word and word != PAUSE_NAME else 0

    with open_atomically(folder / "lat.ark") as stream:
        for name, lattice in lattices:
            stream.writelines(
                f"{line}\n".encode() for line in _kaldi_lines(name, lattice, number_of)
            )
    write_symbol_table(folder / "words.txt", {number: word for word, number in numbers.items()})


def _slf_lines(name: str, lattice: WordLattice) -> Iterator[str]:
    labels = {link.word: at if link.word else 0 for at, link in enumerate(lattice.links, 1)}
    end = lattice.end
    targets, joints = split_by_word([(x.target, labels[x.word]) for x in lattice.links], end + 1)
    links = [x._replace(target=new) for x, new in zip(lattice.links, targets, strict=True)]
    links += [Link(joint, home, None, 0.0, 0.0) for joint, home in enumerate(joints, end + 1)]
    places = [*range(end + 1), *joints]
    yield from ("VERSION=1.0", f"UTTERANCE={quote(escape_whitespace(name))}")
    yield f"acscale={lattice.acoustic_scale:.12g}\tlmscale=1"
    yield from ("start=0", f"end={end}", f"N={len(places)}\tL={len(links)}")
    for node, place in enumerate(places):
        yield f"I={node}" + ("" if lattice.times is None else f"\tt={lattice.times[place]:.10g}")
    for number, (source, target, word, acoustic, language) in enumerate(links):
        scores = f"a={0 - acoustic:.10g}\tl={0 - language:.10g}"
        yield f"J={number}\tS={source}\tE={target}\tW={quote(word or _NULL)}\t{scores}"


def _kaldi_lines(
    name: str, lattice: WordLattice, number_of: Callable[[str | None], int]
) -> Iterator[str]:
    """A CompactLattice, in which each frame has the transition id 1."""
    times = np.zeros(lattice.end + 1) if lattice.times is None else lattice.times
    frames = np.append(0, np.rint(times[1:] * FRAME_RATE)).astype(int).tolist()
    yield f"{escape_whitespace(name)} "
    for source, target, word, acoustic, language in lattice.links:
        label = number_of(word)
        transitions = "_".join("1" * (frames[target] - frames[source]))
        yield f"{source}\t{target}\t{label}\t{language:.10g},{acoustic:.10g},{transitions}"
    yield from (f"{lattice.end}\t0,0,", "")
