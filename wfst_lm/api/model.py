"""The learned model, as Python users hold it."""

import warnings
from functools import cached_property
from html import escape
from typing import Any

from wfst_lm.formats.files.access import StrPath
from wfst_lm.fst.binding import Fst, to_pynini
from wfst_lm.lattice.corpus import Corpus
from wfst_lm.lattice.words import Segmentation, Spelling, Transcripts
from wfst_lm.models.family import WordTransducers
from wfst_lm.models.nested import transducers
from wfst_lm.options.decoding import DecodeOptions
from wfst_lm.options.execution import Execution
from wfst_lm.runs import folder as run_folder
from wfst_lm.runs.results import lexicon_of
from wfst_lm.runs.run import Run, write_run
from wfst_lm.tasks.decode import search as decoding
from wfst_lm.workers import open_workers

_WORDS_SHOWN = 20


class Model:
    """A lexicon and a language model, and on speech an acoustic model. See `learn` and `load`."""

    def __init__(self, run: Run) -> None:
        self._run = run

    @property
    def symbols(self) -> tuple[str, ...]:
        return self._run.symbols

    @cached_property
    def segmentation(self) -> Segmentation:
        """The words of each training utterance, by id."""
        return self._run.segmentation()

    @cached_property
    def lexicon(self) -> dict[Spelling, int]:
        """Each word's count in `segmentation`, most frequent first."""
        return {entry.symbols: entry.tokens for entry in lexicon_of(self.segmentation)}

    def decode(
        self,
        corpus: Corpus,
        *,
        jobs: int | None = None,
        scheduler: str | None = None,
        **options: Any,
    ) -> Segmentation:
        """Find the words of new input. `options` are the search flags of `wfst-lm decode`."""
        with open_workers(Execution(jobs=jobs, scheduler=scheduler)) as workers:
            prepared = decoding.prepare_decoding(
                self._run, corpus, DecodeOptions.from_keywords(options), workers
            )
            return decoding.decode(prepared, workers)

    def entropy(self, transcripts: Transcripts) -> decoding.Entropy:
        """Bits a symbol, by the `best` segmentation and `summed` over all of them."""
        with open_workers(Execution()) as workers:
            return decoding.entropy(self._run, transcripts, workers)

    def lexicon_fst(self, *, arc_type: str = "standard") -> Fst:
        """L, from symbols to words, as a pywrapfst transducer with symbol tables.

        Its input is numbered as the training lattices' symbol table was, if they had one.
        """
        return to_pynini(self._transducers.lexicon(arc_type))

    def grammar_fst(self, form: str | None = None, *, arc_type: str = "standard") -> Fst:
        """GH of the most probable chain, over L's output: `"exact"`, `"phi"` or `"epsilon"`.

        The default is the exact form, or with a warning the ε form if that would not fit.
        """
        grammar, written = self._transducers.grammar(form, arc_type)
        if form is None and written != "exact":
            warnings.warn(transducers.NOT_EXACT, stacklevel=2)
        return to_pynini(grammar)

    def acoustic_fst(self, *, arc_type: str = "standard") -> Fst:
        """A, from each frame's emission to the units that L reads. Only speech has one."""
        return to_pynini(self._run.family.acoustic_transducer(self._run.samples[0], arc_type))

    def observation_fsts(self, corpus: Corpus, *, arc_type: str = "standard") -> dict[str, Fst]:
        """By id, each recording as an acceptor of emissions, to compose with A."""
        acceptors = self._run.family.observations(self._run.samples[0], corpus, arc_type)
        return dict(zip(corpus.ids, map(to_pynini, acceptors), strict=True))

    @cached_property
    def _transducers(self) -> WordTransducers:
        return self._run.transducers()

    def save(self, folder: StrPath, *, overwrite: bool = False) -> None:
        """Write the run's folder, all but the page that `wfst-lm report` builds."""
        output = run_folder.ResultFolder(folder)
        output.require_free(overwrite=overwrite, advice="overwrite=True")
        write_run(output, self._run)

    def __repr__(self) -> str:
        kind, samples = self._run.description.kind, len(self._run.samples)
        return f"<Model of {kind}: {len(self.lexicon):,} words, {samples} samples>"

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><td>{escape(' '.join(symbols))}</td><td>{tokens:,}</td><td>{share:.2f}</td></tr>"
            for symbols, tokens, share in lexicon_of(self.segmentation)[:_WORDS_SHOWN]
        )
        header = "<tr><th>word</th><th>count</th><th>confidence</th></tr>"
        return f"<table><caption>{escape(repr(self)[1:-1])}</caption>{header}{rows}</table>"
