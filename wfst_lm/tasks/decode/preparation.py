"""New input, made ready for a run to decode."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from wfst_lm.errors import InputError
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus
from wfst_lm.lattice.relabel import relabel
from wfst_lm.models.source import WEIGHING
from wfst_lm.models.user_transducer import given_transducer, through_transducer
from wfst_lm.options.declaration import Options
from wfst_lm.options.decoding import DecodeOptions
from wfst_lm.options.word_models import require_taken
from wfst_lm.runs.run import Run
from wfst_lm.search.combine import Consensus
from wfst_lm.search.given.composition import GivenModel
from wfst_lm.search.given.naming import Namer
from wfst_lm.search.weights import Weights
from wfst_lm.tasks.decode.given import read_given_model
from wfst_lm.workers import Workers

Group = TypeVar("Group", bound=Options)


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
    original: LatticeCorpus
    """The lattices before the transducer."""
    transducer: Transducer | None
    corpus: Corpus
    namer: Namer | None
    """Names the words by an ARPA model: the one that is given, or else the run's."""

    def retimed(
        self, answers: Sequence[Consensus | None], workers: Workers
    ) -> list[Consensus | None]:
        """A transducer may have rewritten the symbols, and then the lattices' times must do."""
        if isinstance(self.corpus, LatticeCorpus) or self.transducer:
            return list(answers)
        return list(self.run.source_type.retimed(self.run.learned, self.corpus, answers, workers))

    def at(self, weights: Weights) -> "Decoding":
        """With other weights. A transducer's costs must not change with the acoustic scale."""
        if not self.transducer or weights.acoustic_scale == self.weights.acoustic_scale:
            return dataclasses.replace(self, weights=weights)
        lattices = _for_search(self.original, self.transducer, weights, self.run)
        return dataclasses.replace(self, weights=weights, lattices=lattices)


def prepare_decoding(
    run: Run, corpus: Corpus, options: DecodeOptions, workers: Workers
) -> Decoding:
    options, source = taken(options, run, corpus, options), run.source_type
    if options.all_speech:
        settings = dataclasses.replace(run.description.settings, all_speech=True)
        run = dataclasses.replace(
            run, description=dataclasses.replace(run.description, settings=settings)
        )
    weights = source.decoding_weights(run.learned, corpus)
    chosen = {name: getattr(options, name, None) for name in weights._fields}
    weights = weights._replace(**{name: each for name, each in chosen.items() if each is not None})
    own = options.transducer
    transducer = run.transducer if own is None else given_transducer(own, corpus)
    if isinstance(corpus, LatticeCorpus):
        options.note_idle_search()
        original = corpus
    else:
        original = source.recognize(run.learned, corpus, options.engine, weights, workers)
        original = dataclasses.replace(original, skip_bad=corpus.skip_bad)
    lattices = _for_search(original, transducer, weights, run)
    given, namer = read_given_model(run, lattices, options, corpus.choices.get("encoding"))
    return Decoding(run, lattices, weights, options, given, original, transducer, corpus, namer)


def taken(group: Group, run: Run, corpus: Corpus, options: DecodeOptions) -> Group:
    """A group of options, less those that do nothing in this decoding."""
    require_taken(group, run.description.settings.word_model)
    has_costs = corpus.kind != "text" or run.transducer or options.transducer is not None
    return group.without(() if has_costs else WEIGHING | {"dev"}, "on text")


def _for_search(
    original: LatticeCorpus, transducer: Transducer | None, weights: Weights, run: Run
) -> LatticeCorpus:
    if transducer:
        original = through_transducer(original, transducer, weights.acoustic_scale).corpus
    if not set(original.symbols) & set(run.symbols):
        raise InputError("the input shares no symbol with the model; is --symbols right?")
    return relabel(original, run.symbols)
