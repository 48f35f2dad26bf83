"""`wfst-lm export`: a run or a phone model as transducers and ARPA files, and as a dictionary."""

from pathlib import Path

from wfst_lm.acoustic.phones.model import PhoneHmms
from wfst_lm.errors import InputError
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.files.output import OutputFolder
from wfst_lm.formats.language_models.arpa import BackoffModel, write_arpa
from wfst_lm.formats.lattices.openfst_binary import Transducer, serialize_fst
from wfst_lm.formats.symbols import write_symbol_table
from wfst_lm.fst.acoustic import acoustic_transducer
from wfst_lm.models.nested.transducers import NOT_EXACT
from wfst_lm.options.dictionary import DictionaryOptions
from wfst_lm.runs.recordings import located
from wfst_lm.runs.results import write_caveat
from wfst_lm.runs.run import Run, read_run
from wfst_lm.tasks.dictionary.entries import entries_of
from wfst_lm.tasks.dictionary.writing import write_dictionary

_LONGEST_ARPA_NGRAM = 6
"""All that KenLM reads unless it is recompiled."""


def export(
    origin: Path,
    folder: Path,
    dictionary: DictionaryOptions,
    *,
    form: str | None,
    arc_type: str,
    overwrite: bool,
) -> dict[str, str]:
    """Write the files, and return what each one is, by its name."""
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
        files = {} if dictionary.dictionary_only else _write_model(run, draft, form, arc_type)
        words, caveat = run.segmentation(), run.description.caveat
        write_caveat(draft, caveat)
        entries = entries_of(words, run.annotations, run.known)
        files |= write_dictionary(draft, entries, recordings, dictionary, caveat)
        return files | ({"caveat.txt": caveat} if caveat else {})


def _write_model(run: Run, folder: Path, form: str | None, arc_type: str) -> dict[str, str]:
    transducers = run.transducers()
    grammar, written = transducers.grammar(form, arc_type)
    what = transducers.describe_grammar(written)
    what += f" ({NOT_EXACT})" if form is None and written != "exact" else ""
    files = _write_fst(folder / "G.fst", grammar, what)
    files |= _write_fst(folder / "L.fst", transducers.lexicon(arc_type), "the lexicon")
    write_symbol_table(folder / "symbols.syms", transducers.symbol_table)
    write_symbol_table(folder / "words.syms", transducers.token_table)
    if acoustic := run.source_type.transducer(run.learned, arc_type):
        files |= _write_acoustic(folder, acoustic)
    files |= {"symbols.syms": "what L reads", "words.syms": "what L writes and G reads"}
    for stem, (model, over) in transducers.ngram_models().items():
        files |= _write_ngrams(folder / f"{stem}.arpa", model, over)
    return files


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
