"""The learned model, as Python users hold it."""

from functools import cached_property
from html import escape
from numbers import Integral
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Unpack

import numpy as np

from wfst_lm.acoustic.hsmm.parameters import GaussianUnits
from wfst_lm.api.inputs import as_corpus, warn_of
from wfst_lm.api.keywords import DecodeKeywords, ExportKeywords
from wfst_lm.api.results import as_transcripts
from wfst_lm.api.signatures import Keywords, with_keywords
from wfst_lm.api.types import Data, TranscriptsLike
from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.fst.binding import Fst, check_arc_type, to_pynini
from wfst_lm.fst.channel import TransducerArc, named_arcs, writing_into
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus, SpeechCorpus
from wfst_lm.lattice.record import Floats
from wfst_lm.lattice.words import Segmentation, Spelling, Word
from wfst_lm.metrics.ids import absent_ids
from wfst_lm.models.family import WordTransducers
from wfst_lm.models.nested import transducers
from wfst_lm.models.source import NO_ACOUSTIC_MODEL
from wfst_lm.models.speech.gaussian.model import GaussianModel
from wfst_lm.models.supervision import require_ids
from wfst_lm.models.user_transducer import alignments, through_transducer
from wfst_lm.notes import collecting_notes, note
from wfst_lm.options.decoding import DecodeOptions, DecodeRequests
from wfst_lm.options.dictionary import DictionaryOptions
from wfst_lm.options.execution import Execution
from wfst_lm.options.reading import InputOptions
from wfst_lm.options.word_models import require_taken
from wfst_lm.runs import folder as run_folder
from wfst_lm.runs.results import lexicon_of
from wfst_lm.runs.run import Run, write_run
from wfst_lm.search.combine import certain
from wfst_lm.tasks.decode import search
from wfst_lm.tasks.decode.lines import LineSegmenter
from wfst_lm.tasks.decode.preparation import Decoding, prepare_decoding
from wfst_lm.tasks.decode.rescoring import Hypothesis, nbest_lists, piece_names
from wfst_lm.tasks.export import export
from wfst_lm.workers import Workers, open_workers

_WORDS_SHOWN = 20


class Model:
    """A lexicon and a language model, and on speech an acoustic model. See `learn` and `load`."""

    def __init__(self, run: Run) -> None:
        self._run = run

    @property
    def symbols(self) -> tuple[str, ...]:
        """The alphabet: the input's symbols, or the units that were found in speech."""
        return self._run.symbols

    @cached_property
    def segmentation(self) -> Segmentation:
        """The words of each training utterance, by id."""
        # A copy, so that changing it changes nothing that is saved or exported.
        return {name: list(words) for name, words in self._run.segmentation.items()}

    @cached_property
    def lexicon(self) -> dict[Spelling, int]:
        """Each word's count in `segmentation`, most frequent first."""
        return {entry.symbols: entry.tokens for entry in lexicon_of(self.segmentation)}

    @property
    def notes(self) -> tuple[str, ...]:
        """What `wfst-lm learn` would have printed: whatever was chosen, skipped or doubted."""
        return self._run.description.notes

    @property
    def quality(self) -> dict[str, float] | None:
        """What `quality.json` holds: `letter_error` and `word_error` on held-out transcripts."""
        return quality._asdict() if (quality := self._run.quality()) else None

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting of `learn` by its keyword, with the value that was given or chosen."""
        return dict(vars(self._run.description.settings))

    @property
    def units(self) -> GaussianUnits:
        """The Gaussian HSMM's means, covariances and durations, in the most probable sample."""
        return self._gaussian().units(self._run.learned)

    def features(self, corpus: Data) -> dict[str, Floats]:
        """By id, each recording's frames as `units` model them: normalised, and with their deltas.

        Parameters
        ----------
        corpus
            Recordings or feature matrices, as for `decode`.

        Examples
        --------
        >>> spoken.features("toy/rest/rest00.wav")["rest00"].shape[1] == spoken.units.means.shape[1]
        True
        """
        speech = self._speech(corpus)
        frames = self._gaussian().features(self._run.learned, speech)
        return dict(zip(speech.ids, frames, strict=True))

    def _gaussian(self) -> type[GaussianModel[Any]]:
        if not issubclass(source := self._run.source_type, GaussianModel):
            raise InputError(f"this needs a Gaussian model of speech, and not {source.name}")
        return source

    def _speech(self, corpus: Data) -> SpeechCorpus:
        speech = as_corpus(corpus, InputOptions(), self._run.description.reading)
        if not isinstance(speech, SpeechCorpus):
            raise InputError(f"observations come from audio or features, not {speech.kind}")
        return speech

    def generate(self, count: int, *, seed: int = 0) -> list[list[Word]]:
        """Draw utterances from the most probable sample's language model.

        Parameters
        ----------
        count
            How many. As in the model, a word may be a new one, and an utterance may be empty.
        seed
            The same seed gives the same utterances.

        Examples
        --------
        >>> len(model.generate(3, seed=1))
        3
        """
        if not isinstance(count, Integral) or count < 0:
            raise InputError(f"count must be a whole number from 0, not {count!r}")
        run, generator = self._run, np.random.default_rng(seed)
        drawn = run.family.generate(run.samples[0], len(run.symbols), int(count), generator)
        ids = list(map(str, range(count)))
        return [*run.words_of(ids, map(certain, drawn), run.symbols).values()]

    def segment(self, line: str) -> list[str]:
        """The best words of one line of text, under the most probable sample.

        Parameters
        ----------
        line
            Letters, in which a space is a known boundary; or symbols with spaces between them all.
            It may be empty, and may have symbols that the model has never seen.

        Examples
        --------
        >>> "".join(model.segment("thedogsat"))
        'thedogsat'
        """
        if not isinstance(line, str):
            raise InputError(f"segment takes one string, not {type(line).__name__}; see decode")
        return self._segmenter.words(line)

    @cached_property
    def _segmenter(self) -> LineSegmenter:
        return LineSegmenter(self._run)

    @with_keywords("DecodeKeywords")
    def decode(self, corpus: Data, **options: Unpack[DecodeKeywords]) -> Segmentation:
        """Find the words of new input, and return each utterance's list of `Word`s by id.

        Parameters
        ----------
        corpus
            Anything that `learn` takes. Paths and objects are read as the model's input was.

        Examples
        --------
        >>> words = model.decode(["thedogsat"])["1"]
        >>> "".join(symbol for word in words for symbol in word.symbols)
        'thedogsat'
        """
        keywords = Keywords(options, self.decode)
        with open_workers(keywords.of(Execution)) as workers, collecting_notes() as notes:
            found = search.decode(self._prepare(corpus, keywords, workers), workers)
        warn_of(notes)
        return found

    @with_keywords("DecodeKeywords")
    def nbest(
        self, corpus: Data, count: int = 10, **options: Unpack[DecodeKeywords]
    ) -> dict[str, list[Hypothesis]]:
        """By id, the best sequences of words under the most probable sample, the best first.

        Parameters
        ----------
        corpus
            As for `decode`.
        count
            The most to give for each utterance.

        Examples
        --------
        >>> first, second = model.nbest(["thedogsat"], 2)["1"]
        >>> first.lm_score >= second.lm_score
        True
        """
        keywords, wanted = Keywords(options, self.nbest), DecodeRequests(nbest=count)
        if not wanted.nbest:
            raise InputError("count must be at least 1")
        require_taken(wanted, self._run.description.settings.word_model)
        with open_workers(keywords.of(Execution)) as workers, collecting_notes() as notes:
            prepared = self._prepare(corpus, keywords, workers)
        found = dict(nbest_lists(prepared, wanted.nbest))
        warn_of(notes)
        return {name: found.get(name, []) for name in piece_names(prepared.lattices.ids)}

    def _prepare(self, data: Data, keywords: Keywords, workers: Workers) -> Decoding:
        options = keywords.of(DecodeOptions)
        corpus = as_corpus(data, keywords.of(InputOptions), self._run.description.reading)
        # Whoever read the corpus has its notes already.
        note(*(corpus.notes if corpus.skip_bad and not isinstance(data, Corpus) else ()))
        return prepare_decoding(self._run, corpus, options, workers)

    def entropy(self, transcripts: TranscriptsLike) -> search.Entropy:
        """Bits a symbol, by the `best` segmentation and `summed` over all of them.

        Parameters
        ----------
        transcripts
            As `score_transcripts` takes them. Only their symbols count, not their words. Of
            lattices only the best paths do, and a warning says so.

        Examples
        --------
        >>> bits = model.entropy(model.segmentation)
        >>> 0 < bits.summed <= bits.best
        True
        """
        if isinstance(transcripts, LatticeCorpus) and transcripts.kind != "text":
            warn_of(["a lattice is no one string, so this is the entropy of the best paths alone"])
        (lines,) = as_transcripts(transcripts, alphabet=self.symbols)
        if not any(lines.values()):
            raise InputError("the transcripts hold no symbols")
        with open_workers(Execution()) as workers:
            return search.entropy(self._run, lines, workers)

    def lexicon_fst(self, *, arc_type: str = "standard") -> Fst:
        """L, from symbols to words, as an FST for pywrapfst and pynini, with symbol tables.

        Its input is numbered as the training lattices' symbol table was, if they had one.

        Parameters
        ----------
        arc_type
            `"standard"`, `"log"` or `"log64"`.

        Examples
        --------
        >>> import pynini
        >>> L = model.lexicon_fst()
        >>> wfst_lm.best_path(pynini.accep("t h e", token_type=L.input_symbols()) @ L).cost
        0.0
        """
        return to_pynini(self._transducers.lexicon(arc_type))

    def grammar_fst(self, form: str | None = None, *, arc_type: str = "standard") -> Fst:
        """GH of the most probable chain, which reads what L writes.

        Parameters
        ----------
        form
            How it backs off: `"exact"`, `"phi"` or `"epsilon"`. The default is the exact form,
            or with a warning the ε form if that would not fit.
        arc_type
            `"standard"`, `"log"` or `"log64"`.

        Examples
        --------
        >>> wfst_lm.best_path(X @ model.lexicon_fst() @ model.grammar_fst()).input
        ('t', 'h', 'e')
        """
        grammar, written = self._transducers.grammar(form, arc_type)
        if form is None and written != "exact":
            warn_of([transducers.NOT_EXACT])
        return to_pynini(grammar)

    def acoustic_fst(self, *, arc_type: str = "standard") -> Fst:
        """A, from each frame's emission to the units that L reads. Only speech has one.

        Parameters
        ----------
        arc_type
            `"standard"`, `"log"` or `"log64"`.

        Examples
        --------
        >>> spoken.acoustic_fst().output_symbols().member("<sil>")
        True
        """
        if not (acoustic := self._run.source_type.transducer(self._run.learned, arc_type)):
            raise InputError(NO_ACOUSTIC_MODEL)
        return to_pynini(acoustic)

    def transducer_fst(self, *, arc_type: str = "standard") -> Fst:
        """C, the `transducer` that the model was learned through, with any weights it learned.

        Its output is numbered to compose with L.

        Parameters
        ----------
        arc_type
            `"standard"`, `"log"` or `"log64"`.

        Examples
        --------
        >>> wfst_lm.best_path(heard @ channelled.transducer_fst()).output
        ('t', 'a')
        """
        check_arc_type(arc_type)
        return to_pynini(writing_into(self._channel(), self._transducers.symbol_table, arc_type))

    def alignments(
        self, corpus: Data, transcripts: TranscriptsLike | None = None
    ) -> dict[str, list[TransducerArc]]:
        """By id, the arcs of C on the best path that reads an utterance and writes its words.

        Parameters
        ----------
        corpus
            Text or lattices, as for `decode`.
        transcripts
            The words of some or all of them, such as `model.segmentation`. By default they are
            what `decode` finds.

        Examples
        --------
        >>> [(arc.input, arc.output) for arc in channelled.alignments(["da"])["1"]]
        [('d', 't'), ('a', 'a')]
        """
        run, transducer = self._run, self._channel()
        lattices = as_corpus(corpus, InputOptions(), run.description.reading)
        if not isinstance(lattices, LatticeCorpus):
            raise InputError(f"alignments are of text or lattices, not {lattices.kind}")
        given = self.decode(lattices) if transcripts is None else transcripts
        (words,) = as_transcripts(given, alphabet=self.symbols)
        require_ids(words, lattices, "the transcripts")
        scale = run.source_type.decoding_weights(run.learned, lattices).acoustic_scale
        with collecting_notes() as notes:
            found = alignments(through_transducer(lattices, transducer, scale), words, scale)
        warn_of(notes)
        if missing := absent_ids(words, found):
            raise InputError(f"no path through the transducer writes the words of {missing}")
        arcs = named_arcs(transducer)
        return {name: [arcs[each] for each in used.tolist()] for name, used in found.items()}

    def _channel(self) -> Transducer:
        if self._run.transducer is None:
            raise InputError("this model was learned without a transducer")
        return self._run.transducer

    def observation_fsts(self, corpus: Data, *, arc_type: str = "standard") -> dict[str, Fst]:
        """By id, each recording as an acceptor of emissions, to compose with A.

        Parameters
        ----------
        corpus
            Recordings or feature matrices, as for `decode`.
        arc_type
            `"standard"`, `"log"` or `"log64"`.

        Examples
        --------
        >>> observed = spoken.observation_fsts("toy/rest/rest00.wav")["rest00"]
        >>> wfst_lm.best_path(observed @ spoken.acoustic_fst()).output[0]
        '<sil>'
        """
        speech = self._speech(corpus)
        acceptors = self._run.source_type.observations(self._run.learned, speech, arc_type)
        return dict(zip(speech.ids, map(to_pynini, acceptors), strict=True))

    @cached_property
    def _transducers(self) -> WordTransducers:
        return self._run.transducers()

    def save(self, folder: StrPath, *, overwrite: bool = False) -> None:
        """Write the run's folder, all but the page that `write_report` builds.

        Parameters
        ----------
        folder
            A new folder, which `load` and the commands can then open.
        overwrite
            Replace an earlier result there.

        Examples
        --------
        >>> model.save("saved")
        """
        output = run_folder.ResultFolder(folder)
        output.require_free(overwrite=overwrite, advice="overwrite=True")
        write_run(output, self._run)

    @with_keywords("ExportKeywords")
    def export(
        self,
        folder: StrPath,
        *,
        form: str | None = None,
        arc_type: str = "standard",
        overwrite: bool = False,
        **options: Unpack[ExportKeywords],
    ) -> dict[str, str]:
        """Write what `wfst-lm export` does, and return what each file is, by its name.

        Parameters
        ----------
        folder
            A new folder, for the transducers, the ARPA files and the dictionary.
        form, arc_type
            As for `grammar_fst`.
        overwrite
            Replace an earlier result there.

        Examples
        --------
        >>> "words.arpa" in model.export("exported")
        True
        """
        dictionary = Keywords(options, self.export).of(DictionaryOptions)
        with TemporaryDirectory() as saved:
            self.save(saved)
            paths = Path(saved), Path(folder)
            return export(*paths, dictionary, form=form, arc_type=arc_type, overwrite=overwrite)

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
