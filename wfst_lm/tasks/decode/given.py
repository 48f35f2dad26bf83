"""Decoding with a language model that the user gives, in place of the run's."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from wfst_lm.lattice.corpus import LatticeCorpus
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.record import Lattice
from wfst_lm.lattice.search import reweighted
from wfst_lm.notes import note
from wfst_lm.options.decoding import DecodeOptions
from wfst_lm.runs.run import Run
from wfst_lm.sampling.text_vote import is_text, vote_on_text, word_ends
from wfst_lm.sampling.voting import Voting, vote
from wfst_lm.search.combine import Consensus
from wfst_lm.search.given import cascade_parts as parts
from wfst_lm.search.given.arpa_model import read_arpa_model, read_ngrams
from wfst_lm.search.given.automaton import backoff_acceptor
from wfst_lm.search.given.composition import Composition, GivenModel
from wfst_lm.search.given.naming import Namer
from wfst_lm.search.given.ngram_model import BEAM, compile_ngrams
from wfst_lm.search.given.spellings import Speller
from wfst_lm.search.given.vocabulary import Vocabulary
from wfst_lm.search.weights import Weights

POSTERIOR_DRAWS = 320
"""Paths drawn for each utterance, over all the samples."""
_STEPS_AT_ONCE = 200_000


def read_given_model(
    run: Run,
    lattices: LatticeCorpus,
    options: DecodeOptions,
    encoding: str | None,
) -> tuple[GivenModel | None, Namer | None]:
    """The model that the options name, if any, and what gives the words ordinary names."""
    if not options.gives_language_model:
        return None, run.namer
    speller = Speller.of(lattices.symbols, options.pronunciations, encoding)
    if not options.arpa or options.lexicon is not None:
        return _read_cascade(run, lattices, options, speller, encoding), None
    model = read_arpa_model(options.arpa, speller, encoding)
    namer = (
        Namer(Vocabulary.of(model.words, model.costs, speller)) if options.pronunciations else None
    )
    return compile_ngrams(model, lattices.symbols, beam=options.beam or BEAM), namer


def _read_cascade(
    run: Run,
    lattices: LatticeCorpus,
    options: DecodeOptions,
    speller: Speller,
    encoding: str | None,
) -> GivenModel:
    """The user's L and G. The run gives whichever they leave out."""
    alphabet = lattices.symbols
    transducers = run.transducers()
    grammar = None if options.grammar is None else parts.read_part(options.grammar, "the grammar")
    if options.lexicon is None:
        assert grammar
        grammar = parts.named_inputs(grammar, transducers.token_table)
        lexicon = parts.lexicon_for(grammar, speller, transducers.lexicon("standard"))
        return parts.join_parts(lexicon, grammar, alphabet)

    lexicon = parts.read_part(options.lexicon, "the lexicon")
    lexicon = parts.named_inputs(lexicon, _table_of(lattices) or transducers.symbol_table)
    if grammar:
        # Where neither names its words, they are matched by number.
        labels = np.union1d(grammar.fst.input, lexicon.fst.output).tolist()
        numbered = {label: f"<{label}>" for label in labels}
        grammar = parts.named_inputs(grammar, lexicon.fst.output_symbols or numbered)
        lexicon = parts.named_outputs(lexicon, grammar.fst.input_symbols)
    else:
        lexicon = parts.named_outputs(lexicon, transducers.token_table)
        grammar = _grammar_for(lexicon, run, options.arpa, encoding)
    parts.note_unused_words(lexicon, grammar)
    return parts.join_parts(lexicon, grammar, alphabet)


def _table_of(lattices: LatticeCorpus) -> dict[int, str]:
    return {number: name for number, name, _ in lattices.numbering}


def _grammar_for(
    lexicon: parts.Part, run: Run, arpa: Path | None, encoding: str | None
) -> parts.Part:
    if arpa:
        return parts.Part(backoff_acceptor(read_ngrams(arpa, encoding)), arpa)
    transducers = run.transducers()
    words = parts.words_in(lexicon.fst.output, lexicon.fst.output_symbols)
    if 2 * len(set(words) & set(transducers.token_table.values())) > len(words):
        return parts.Part(transducers.grammar(None, "log64")[0], "the run's grammar")
    note(f"{lexicon.name}: its words are not the run's, so all count as equally likely")
    return parts.uniform_grammar(words)


def compose_weighted(model: GivenModel, lattice: Lattice, weights: Weights) -> Composition | None:
    scale, bonus = weights.acoustic_scale, weights.insertion_bonus
    return model.compose(reweighted(lattice, scale=scale, bonus=bonus))


def given_answers(
    model: GivenModel,
    pack: LatticePack,
    alphabet: tuple[str, ...],
    weights: Weights,
    combine: str,
    seed: Sequence[int],
    is_strict: bool,
) -> list[Consensus | None]:
    """Each lattice's words, or None where the model allows no path. Strict ones are a path."""
    generator = np.random.default_rng(seed)
    lattices = (pack.lattice(index, alphabet) for index in range(pack.size))
    composed = (compose_weighted(model, lattice, weights) for lattice in lattices)

    def answer(composition: Composition) -> Consensus:
        elected = consensus_of([composition], combine, generator)
        if not (is_strict and combine == "mbr"):
            return elected
        one_path = is_text(LatticePack.from_lattices([composition.lattice]))
        return composition.nearest(elected, is_text=one_path)

    return [answer(each) if each else None for each in composed]


def consensus_of(
    samples: Sequence[Composition], combine: str, generator: np.random.Generator
) -> Consensus:
    """Combine one lattice's compositions with one or more samples, as for a learned model."""
    first, keep_first = samples[0].best(), combine == "best"
    if combine == "rover":
        return vote([first, *(each.best() for each in samples[1:])], 1, keep_first=False)[0]
    draws = -(-POSTERIOR_DRAWS // len(samples))
    most = max(_STEPS_AT_ONCE // max(len(first.steps), 1), 1)
    counts = [min(most, draws - done) for done in range(0, draws, most)]
    power = 1.0 if keep_first else Voting().sharpening
    ballots = (paths for each in samples for paths in each.draws(counts, power, generator))
    if is_text(LatticePack.from_lattices([samples[0].lattice])):
        others = [word_ends(paths, 1) for paths in ballots]
        return vote_on_text(first, others, keep_first=keep_first)[0]
    return vote([first, *ballots], 1, keep_first=keep_first)[0]
