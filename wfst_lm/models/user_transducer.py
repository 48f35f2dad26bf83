"""A user's own transducer, applied to the input of learning or decoding."""

import dataclasses

from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.formats.text.splitting import letters
from wfst_lm.fst.binding import Fst
from wfst_lm.fst.channel import Channel, read_transducer
from wfst_lm.fst.insertions import MOST_INSERTIONS
from wfst_lm.fst.numbering import table_numbering
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus
from wfst_lm.lattice.spool import PackWriter
from wfst_lm.notes import note


def given_transducer(origin: StrPath | Fst, corpus: Corpus) -> Transducer:
    """Labels that have no names take them from the corpus's symbol table, or else are letters."""
    numbering, symbols = (
        (corpus.numbering, corpus.symbols) if isinstance(corpus, LatticeCorpus) else ((), ())
    )
    is_lettered = not numbering and all(len(letters(symbol)) == 1 for symbol in symbols)
    table = {number: name for number, name, _ in numbering}
    return read_transducer(origin, table, symbols if is_lettered else ())


def through_transducer(
    corpus: LatticeCorpus, transducer: Transducer, acoustic_scale: float
) -> LatticeCorpus:
    """X ∘ C for each lattice X. Under `skip_bad`, those that C empties are named and left out."""
    channel = Channel.prepare(transducer, corpus.symbols, acoustic_scale=acoustic_scale)
    writer, kept, failures = PackWriter(), [], dict[str, list[str]]()
    for name, lattice in zip(corpus.ids, corpus, strict=True):
        try:
            writer.append(channel.apply(lattice))
            kept.append(name)
        except InputError as error:
            failures.setdefault(error.cause, []).append(name)
    if failures and not (kept and corpus.skip_bad):
        causes = (f"{cause} of these utterances: {listed(x)}" for cause, x in failures.items())
        unread = f"; it never reads {listed(channel.unread)}" if channel.unread else ""
        advice = " (--skip-bad goes on with the rest)" if kept else ""
        raise InputError("; ".join(causes) + unread + advice)
    note(*(f"Skipped {name}: {cause}" for cause, names in failures.items() for name in names))
    if channel.bounded:
        note(f"The transducer's cycles insert at most {MOST_INSERTIONS} symbols in a row.")
    return dataclasses.replace(
        corpus,
        ids=tuple(kept),
        symbols=channel.symbols,
        pack=writer.finish(),
        numbering=table_numbering(transducer.output_symbols or {}, channel.symbols),
    )
