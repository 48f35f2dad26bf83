"""A user's own transducer, applied to the input of learning or decoding."""

import dataclasses
from typing import NamedTuple

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.formats.text.splitting import letters
from wfst_lm.fst.binding import Fst
from wfst_lm.fst.channel import NO_ARC, Channel, read_transducer
from wfst_lm.fst.insertions import MOST_INSERTIONS
from wfst_lm.fst.numbering import table_numbering
from wfst_lm.lattice.alignment import align_paths
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus
from wfst_lm.lattice.paths import Paths
from wfst_lm.lattice.record import Labels
from wfst_lm.lattice.spool import PackWriter
from wfst_lm.lattice.words import Transcripts
from wfst_lm.metrics.transcripts import unsegmented
from wfst_lm.notes import note
from wfst_lm.sampling.spelling import numbering, steps_of


def given_transducer(origin: StrPath | Fst, corpus: Corpus) -> Transducer:
    """Labels that have no names take them from the corpus's symbol table, or else are letters."""
    numbering, symbols = (
        (corpus.numbering, corpus.symbols) if isinstance(corpus, LatticeCorpus) else ((), ())
    )
    is_lettered = not numbering and all(len(letters(symbol)) == 1 for symbol in symbols)
    table = {number: name for number, name, _ in numbering}
    return read_transducer(origin, table, symbols if is_lettered else ())


class Composed(NamedTuple):
    """X ∘ C for each lattice X of a corpus."""

    corpus: LatticeCorpus
    origins: Labels
    """The arc of C behind each arc of the corpus, or `NO_ARC`."""


def through_transducer(
    corpus: LatticeCorpus, transducer: Transducer, acoustic_scale: float
) -> Composed:
    """Compose each lattice with C. Under `skip_bad`, those that C empties are left out."""
    channel = Channel.prepare(transducer, corpus.symbols, acoustic_scale=acoustic_scale)
    writer, kept, origins, failures = PackWriter(), [], [], dict[str, list[str]]()
    for name, lattice in zip(corpus.ids, corpus, strict=True):
        try:
            result, used = channel.apply(lattice)
        except InputError as error:
            failures.setdefault(error.cause, []).append(name)
        else:
            writer.append(result)
            kept.append(name)
            origins.append(used)
    if failures and not (kept and corpus.skip_bad):
        causes = (f"{cause} of these utterances: {listed(x)}" for cause, x in failures.items())
        unread = f"; it never reads {listed(channel.unread)}" if channel.unread else ""
        advice = " (--skip-bad goes on with the rest)" if kept else ""
        raise InputError("; ".join(causes) + unread + advice)
    note(*(f"Skipped {name}: {cause}" for cause, names in failures.items() for name in names))
    if channel.bounded:
        note(f"The transducer's cycles insert at most {MOST_INSERTIONS} symbols in a row.")
    composed = dataclasses.replace(
        corpus,
        ids=tuple(kept),
        symbols=channel.symbols,
        pack=writer.finish(),
        numbering=table_numbering(transducer.output_symbols or {}, channel.symbols),
    )
    return Composed(composed, np.concatenate(origins))


def alignments(
    composed: Composed, transcripts: Transcripts, acoustic_scale: float
) -> dict[str, Labels]:
    """The arcs of C on the best path that writes each transcript, by id, where there is one."""
    corpus = composed.corpus
    symbols = (*corpus.symbols, *unsegmented(map(unsegmented, transcripts.values())))
    numbers = numbering(dict.fromkeys(symbols))
    paths = Paths.from_steps([steps_of(transcripts.get(x, []), numbers) for x in corpus.ids])
    found = zip(corpus.ids, align_paths(corpus.pack, paths, acoustic_scale), strict=True)
    used = {x: composed.origins[arcs] for x, arcs in found if arcs is not None and x in transcripts}
    return {name: arcs[arcs != NO_ARC] for name, arcs in used.items()}
