"""The comparison's data: read, checked against its references, and cut down for the curve."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.evaluate.rows import HeldOut
from wfst_lm.formats.context import listed
from wfst_lm.formats.corpus import read_corpus
from wfst_lm.formats.text.transcripts import read_transcript_file
from wfst_lm.lattice.build import linear_lattice
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus
from wfst_lm.lattice.oracle import oracle_path
from wfst_lm.lattice.record import EPSILON, Indices
from wfst_lm.lattice.relabel import relabel
from wfst_lm.lattice.search import best_path
from wfst_lm.lattice.spool import spooled
from wfst_lm.lattice.words import Spelling, Transcripts
from wfst_lm.metrics.ids import absent_ids
from wfst_lm.metrics.transcripts import unsegmented
from wfst_lm.models.nested.weighing import choose_weights, decoding_weights
from wfst_lm.notes import note
from wfst_lm.options.learning import Settings
from wfst_lm.options.reading import InputOptions

_HALVINGS = 4

Lattices = Path | Corpus
References = Path | Transcripts


@dataclass(frozen=True, eq=False)
class Training:
    corpus: LatticeCorpus
    references: Transcripts | None
    """In the corpus's order. Only supervised rows see them."""

    @cached_property
    def one_best(self) -> LatticeCorpus:
        return self._along(map(best_path, self.corpus))

    def oracle_paths(self, references: Transcripts) -> LatticeCorpus:
        return self._along(map(oracle_path, self.corpus, map(unsegmented, references.values())))

    def _along(self, paths: Iterable[Indices]) -> LatticeCorpus:
        """The corpus with one path in each lattice. Pauses stay, since they bound words."""
        labels = (each.arcs.label[path] for each, path in zip(self.corpus, paths, strict=True))
        lines = (linear_lattice(each[each != EPSILON], self.corpus.symbols) for each in labels)
        return dataclasses.replace(self.corpus, pack=spooled(lines))

    def minutes(self) -> float | None:
        pack = self.corpus.pack
        seconds = (pack.times[pack.node_offsets[1:] - 1] - pack.times[pack.node_offsets[:-1]]).sum()
        return None if np.isnan(seconds) else round(seconds / 60, 2)

    def smaller_sets(self, seed: int) -> list["Training"]:
        """A random half, a half of that, and so on, the smallest first."""
        order = np.random.default_rng(seed).permutation(len(self.corpus))
        sizes = (len(order) >> halvings for halvings in range(_HALVINGS, 0, -1))
        return [self._subset(np.sort(order[:size])) for size in sizes if size]

    def _subset(self, chosen: Indices) -> "Training":
        ids = tuple(self.corpus.ids[index] for index in chosen)
        corpus = dataclasses.replace(self.corpus, ids=ids, pack=self.corpus.pack.take(chosen))
        return Training(corpus, self.references and {name: self.references[name] for name in ids})


def read_experiment(
    train_paths: tuple[Lattices, References | None],
    test_paths: tuple[Lattices, References],
    settings: Settings,
    reading: InputOptions,
    development_paths: tuple[Lattices, References] | None = None,
) -> tuple[Training, HeldOut]:
    """Takes each set's lattices and references."""
    (train_path, train_ref), (test_path, test_ref) = train_paths, test_paths
    train, test = _read_lattices(train_path, reading), _read_lattices(test_path, reading)
    note(*train.notes, *test.notes)
    if set(train.symbols).isdisjoint(test.symbols):
        cause = f"shares no symbol with {_place(train_path, 'the training set')}"
        raise InputError(f"{cause}; is --symbols right?", _place(test_path, "the test set"))
    if shared := sorted(set(train.ids) & set(test.ids)):
        note(f"both sets have these ids, so the test may not be held out: {listed(shared)}")
    known = _read_references(train_ref, train, reading) if train_ref else None
    wanted = _read_references(test_ref, test, reading)
    alphabet = (*train.symbols, *test.symbols, *_symbols(wanted), *_symbols(known or {}))
    weights = decoding_weights(choose_weights(settings, train)[1], test)
    development = None
    if development_paths:
        lattices = _read_lattices(development_paths[0], reading)
        note(*lattices.notes)
        if shared := sorted(set(lattices.ids) & set(test.ids)):
            note(f"tuning may see the test set, since it has these ids: {listed(shared)}")
        answers = _read_references(development_paths[1], lattices, reading)
        alphabet += lattices.symbols
        lattices = relabel(lattices, tuple(dict.fromkeys(alphabet)))
        development = HeldOut(lattices, answers, weights, settings.seed)
    test = relabel(test, tuple(dict.fromkeys(alphabet)))
    return Training(train, known), HeldOut(test, wanted, weights, settings.seed, development)


def _place(given: object, otherwise: str) -> Path | str:
    return given if isinstance(given, Path) else otherwise


def _read_lattices(given: Lattices, reading: InputOptions) -> LatticeCorpus:
    corpus = read_corpus([given], reading) if isinstance(given, Path) else given
    path = _place(given, "the input")
    if not isinstance(corpus, LatticeCorpus) or corpus.kind == "text":
        raise InputError(f"compare rescores lattices, and this is {corpus.kind}", path)
    return corpus


def _read_references(
    given: References, corpus: LatticeCorpus, reading: InputOptions
) -> Transcripts:
    if isinstance(given, Path):
        transcripts = read_transcript_file(given, reading, corpus.ids).transcripts()
    else:
        transcripts = given
    path = _place(given, "the references")
    if missing := absent_ids(corpus.ids, transcripts):
        raise InputError(f"there is no reference for {missing}", path)
    if unused := absent_ids(transcripts, corpus.ids):
        note(f"{path}: not used, since they have no lattice: {unused}")
    references = {name: transcripts[name] for name in corpus.ids}
    symbols = _symbols(references)
    if set(symbols).isdisjoint(corpus.symbols):
        cause = "shares no symbol with the lattices; a reference is phones, as in `id<TAB>a b | c`"
        raise InputError(cause, path)
    if foreign := [symbol for symbol in symbols if symbol not in corpus.symbols]:
        note(f"{path}: no lattice has these symbols: {listed(foreign)}")
    return references


def _symbols(transcripts: Transcripts) -> Spelling:
    return tuple(dict.fromkeys(unsegmented(map(unsegmented, transcripts.values()))))
