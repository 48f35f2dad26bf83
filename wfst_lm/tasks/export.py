"""`wfst-lm export`: a run or a phone model as transducers, as a dictionary and as texts."""

from pathlib import Path

from wfst_lm.acoustic.phones.model import PhoneHmms
from wfst_lm.annotations.record import Annotations
from wfst_lm.errors import InputError
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.files.output import OutputFolder
from wfst_lm.formats.language_models.arpa import BackoffModel, write_arpa
from wfst_lm.formats.lattices.openfst_binary import Transducer, serialize_fst
from wfst_lm.formats.symbols import write_symbol_table
from wfst_lm.fst.acoustic import acoustic_transducer
from wfst_lm.fst.channel import writing_into
from wfst_lm.fst.kaldi_lang import WordTable, kaldi_lang
from wfst_lm.lattice.corpus import SPEECH_KINDS
from wfst_lm.models.family import WordTransducers
from wfst_lm.models.nested.transducers import NOT_EXACT
from wfst_lm.notes import note
from wfst_lm.options.dictionary import DictionaryOptions
from wfst_lm.progress import stage
from wfst_lm.runs.recordings import located
from wfst_lm.runs.regions import read_regions
from wfst_lm.runs.results import transcript_of, write_caveat
from wfst_lm.runs.run import Run, read_run
from wfst_lm.tasks.dictionary.entries import entries_of
from wfst_lm.tasks.dictionary.writing import write_dictionary, writing_systems
from wfst_lm.tasks.draft.pending import with_pending
from wfst_lm.tasks.texts import write_texts

_LONGEST_ARPA_NGRAM = 6
"""All that KenLM reads unless it is recompiled."""


@stage("exporting")
def export(
    origin: Path,
    folder: Path,
    dictionary: DictionaryOptions,
    *,
    form: str | None = None,
    arc_type: str = "standard",
    overwrite: bool = False,
    pending: Annotations | None = None,
) -> dict[str, str]:
    """Write the files, and return what each one is, by its name.

    `pending` is the run's record with edits that it has not learned from.
    """
    output = OutputFolder(folder, "export")
    output.require_free(overwrite=overwrite)
    with output.drafting(inputs=[origin]) as draft:
        if origin.is_file():
            if dictionary.changed():
                raise InputError("a phone model has no words to make a dictionary of", origin)
            phones = PhoneHmms.load(origin)
            acoustic = acoustic_transducer(phones.inventory, phones.names[1:], arc_type)
            return _write_acoustic(draft, acoustic)
        run = read_run(origin)
        recordings = located(*run.description.sound[:2], origin, check=True)
        files, table = dict[str, str](), None
        words, caveat, held = run.segmentation, run.description.caveat, pending or run.annotations
        words = with_pending(words, run.annotations, pending) if pending else words
        if dictionary.texts:
            if run.description.kind not in SPEECH_KINDS:
                raise InputError("--texts needs a run on speech, which has sentences", origin)
            sound = run.description.sound._replace(recordings=recordings)
            transcript = transcript_of(words, sound, held, read_regions(origin))
            theirs = [word for word in run.known.listed if word.entry]
            forms = ("".join(word.written) for word in theirs)
            systems = writing_systems([word.entry for word in theirs], forms, dictionary)
            kinds = dictionary.kinds_of_text
            files = write_texts(draft, kinds, transcript, sound, held, systems, caveat)
            if not (dictionary.dictionary_only or dictionary.named_only):
                return files
        elif not dictionary.dictionary_only:
            table = (transducers := run.transducers()).vocabulary
            files = _write_model(run, transducers, draft, form, arc_type)
        write_caveat(draft, caveat)
        others = {x: run.word_names().get(x) for x in table.spellings.values()} if table else {}
        entries = entries_of(words, held, run.known, others)
        files |= write_dictionary(draft, entries, recordings, dictionary, caveat, table)
        return files | ({"caveat.txt": caveat} if caveat else {})


def _write_model(
    run: Run, transducers: WordTransducers, folder: Path, form: str | None, arc_type: str
) -> dict[str, str]:
    grammar, written = transducers.grammar(form, arc_type)
    what = transducers.describe_grammar(written)
    what += f" ({NOT_EXACT})" if form is None and written != "exact" else ""
    files = _write_fst(folder / "G.fst", grammar, what)
    files |= _write_fst(folder / "L.fst", transducers.lexicon(arc_type), "the lexicon")
    write_symbol_table(folder / "symbols.syms", transducers.symbol_table)
    write_symbol_table(folder / "words.syms", transducers.token_table)
    if acoustic := run.source_type.transducer(run.learned, arc_type):
        files |= _write_acoustic(folder, acoustic)
    if run.transducer:
        channel = writing_into(run.transducer, transducers.symbol_table, arc_type)
        files |= _write_fst(folder / "C.fst", channel, "your transducer")
    files |= {"symbols.syms": "what L reads", "words.syms": "what L writes and G reads"}
    for stem, (model, over) in transducers.ngram_models().items():
        files |= _write_ngrams(folder / f"{stem}.arpa", model, over)
    if (words := transducers.word_grammar()) is None:
        note("there is no lang/, since Kaldi's G cannot hold a model with classes")
        return files
    _write_lang(folder / "lang", transducers.vocabulary, words)
    return files | {"lang": "L and G over whole words, for Kaldi and other decoders"}


def _write_lang(folder: Path, words: WordTable, grammar: Transducer) -> None:
    lang = kaldi_lang(words, grammar)
    write_symbol_table(folder / "words.txt", words.kaldi_table)
    write_symbol_table(folder / "phones.txt", lang.phones)
    entries = (
        " ".join([words.tokens[word], *(lang.phones[phone] for phone in phones)])
        for word, phones in lang.pronunciations.items()
    )
    texts = {
        "lexicon.txt": entries,
        "phones/disambig.int": map(str, lang.marks),
        "phones/silence.csl": [":".join(map(str, lang.silences))],
    }
    for name, lines in texts.items():
        write_atomically(folder / name, "".join(f"{line}\n" for line in lines))
    for name, fst in {
        "L": lang.lexicon,
        "L_disambig": lang.marked_lexicon,
        "G": lang.grammar,
    }.items():
        write_atomically(folder / f"{name}.fst", serialize_fst(fst))


def _write_acoustic(folder: Path, acoustic: Transducer) -> dict[str, str]:
    write_symbol_table(folder / "emissions.syms", acoustic.input_symbols or {})
    write_symbol_table(folder / "symbols.syms", acoustic.output_symbols or {})
    files = _write_fst(folder / "A.fst", acoustic, "the acoustic model")
    return files | {"emissions.syms": "what A reads", "symbols.syms": "what A writes"}


def _write_fst(path: Path, transducer: Transducer, what: str) -> dict[str, str]:
    write_atomically(path, serialize_fst(transducer))
    states, arcs = len(transducer.final_cost), len(transducer.cost)
    return {path.name: f"{what}: {states:,} states, {arcs:,} {transducer.arc_type} arcs"}


def _write_ngrams(path: Path, model: BackoffModel, over: str) -> dict[str, str]:
    order = len(model.counts())
    kept = {
        ngram: entry for ngram, entry in model.ngrams.items() if len(ngram) <= _LONGEST_ARPA_NGRAM
    }
    write_arpa(path, BackoffModel(kept))
    cut = f", cut to {_LONGEST_ARPA_NGRAM}-grams for KenLM" if order > _LONGEST_ARPA_NGRAM else ""
    return {path.name: f"the {order}-gram model of {over}{cut}: {len(kept):,} n-grams"}
