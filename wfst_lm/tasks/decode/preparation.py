"""New input, made ready for a run to decode."""

import dataclasses
from dataclasses import dataclass

from wfst_lm.errors import InputError
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus, kind_of
from wfst_lm.lattice.relabel import relabel
from wfst_lm.models.family import Search
from wfst_lm.models.user_transducer import given_transducer, through_transducer
from wfst_lm.options.declaration import Medium
from wfst_lm.options.decoding import DecodeOptions
from wfst_lm.runs.run import Run
from wfst_lm.search.given.composition import GivenModel
from wfst_lm.search.weights import Weights
from wfst_lm.tasks.decode.given import read_given_model
from wfst_lm.workers import Workers


@dataclass(frozen=True)
class Decoding:
    """New input as lattices over the run's symbols, and how to search them."""

    run: Run
    lattices: LatticeCorpus
    """The pieces of a long recording share its id."""
    weights: Weights
    options: DecodeOptions
    given: GivenModel | None
    """The user's language model, which takes the place of the run's."""
    notes: tuple[str, ...]
    """On the options and the user's models. Those on the input are the lattices'."""
    heard: LatticeCorpus
    """The lattices before the transducer."""
    transducer: Transducer | None

    def at(self, weights: Weights) -> "Decoding":
        """With other weights. A transducer's costs must not change with the acoustic scale."""
        if not self.transducer or weights.acoustic_scale == self.weights.acoustic_scale:
            return dataclasses.replace(self, weights=weights)
        lattices = _for_search(self.heard, self.transducer, weights, self.run)
        return dataclasses.replace(self, weights=weights, lattices=lattices)


def prepare_decoding(
    run: Run, corpus: Corpus, options: DecodeOptions, workers: Workers
) -> Decoding:
    family, kind = run.family, kind_of(corpus)
    options.check_word_model(family.settings.word_model)
    options, notes = options.without_idle(media_of(run, corpus, options), kind)
    weights = family.decoding_weights(run.description.estimates, corpus)
    chosen = {name: getattr(options, name, None) for name in weights._fields}
    weights = weights._replace(**{name: each for name, each in chosen.items() if each is not None})
    own = options.transducer
    transducer = run.transducer if own is None else given_transducer(own, corpus)
    heard = family.lattices(run.samples[0], corpus, Search(options.engine, weights, 0), workers)
    heard = dataclasses.replace(heard, skip_bad=corpus.skip_bad)
    lattices = _for_search(heard, transducer, weights, run)
    given = read_given_model(run, lattices, options, corpus.choices.get("encoding"), notes)
    return Decoding(run, lattices, weights, options, given, tuple(notes), heard, transducer)


def media_of(run: Run, corpus: Corpus, options: DecodeOptions) -> set[Medium]:
    """What the input is decoded as, which decides the options that do something."""
    return run.family.media(kind_of(corpus)) if options.transducer is None else {"lattices"}


def _for_search(
    heard: LatticeCorpus, transducer: Transducer | None, weights: Weights, run: Run
) -> LatticeCorpus:
    if transducer:
        heard = through_transducer(heard, transducer, weights.acoustic_scale)
    if not set(heard.symbols) & set(run.symbols):
        raise InputError("the input shares no symbol with the model; is --symbols right?")
    return relabel(heard, run.symbols)
