"""The rows that users add. Their files are read before learning, so that faults show early."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from wfst_lm.evaluate.fixed_rows import ngram_row
from wfst_lm.evaluate.fst_rows import fst_row, read_cascade
from wfst_lm.evaluate.latticelm_run import read_sample, sample_files
from wfst_lm.evaluate.ngrams.model import NgramModel, symbol_model
from wfst_lm.evaluate.rows import HeldOut, Row, System
from wfst_lm.evaluate.spellings import Speller, read_pronunciations
from wfst_lm.formats.language_models.arpa import BEGIN, END, UNKNOWN, BackoffModel, read_arpa
from wfst_lm.options.compare import CompareRequests
from wfst_lm.options.reading import InputOptions

RowTask = Callable[[HeldOut], Row]

_LATTICELM_SAMPLES = 10


def plan_user_rows(
    requests: CompareRequests, alphabet: Sequence[str], reading: InputOptions, notes: list[str]
) -> list[RowTask]:
    dictionary, encoding = requests.pronunciations, reading.encoding
    speller = Speller(
        alphabet, read_pronunciations(dictionary, set(alphabet), encoding) if dictionary else {}
    )
    tasks: list[RowTask] = []
    uses: Counter[str] = Counter()

    def system(kind: str, path: Path, description: str) -> System:
        name = f"{kind}-{path.absolute().name.strip('.').split('.')[0]}"
        uses[name.lower()] += 1
        repeat = f".{uses[name.lower()]}" if uses[name.lower()] > 1 else ""
        return System(name + repeat, "user", f"{description} {path}")

    for path in requests.arpa or ():
        model = _arpa_model(path, speller, encoding, notes)
        tasks.append(partial(ngram_row, system=system("arpa", path, "the model"), models=[model]))
    for path in requests.fst or ():
        cascade = read_cascade(path, speller, reading, notes)
        tasks.append(partial(fst_row, system=system("fst", path, "the grammar"), cascade=cascade))
    for path in requests.latticelm or ():
        files = sample_files(path)[-_LATTICELM_SAMPLES:]
        models = [read_sample(*pair, alphabet) for pair in files]
        described = system("latticelm", path, f"the last {len(files)} samples of")
        tasks.append(partial(_latticelm_row, system=described, models=models))
    return tasks


def _arpa_model(path: Path, speller: Speller, encoding: str | None, notes: list[str]) -> NgramModel:
    ngrams = dict(read_arpa(path, encoding).ngrams)
    if ("<UNK>",) in ngrams and (UNKNOWN,) not in ngrams:  # Sphinx and HTK write it so.
        ngrams = {tuple(x.replace("<UNK>", UNKNOWN) for x in key): ngrams[key] for key in ngrams}
    ngrams.setdefault((END,), (0.0, 0.0))  # A model that knows no end may end anywhere.
    tokens = [ngram[0] for ngram in ngrams if len(ngram) == 1]
    spellings = speller.spell([x for x in tokens if x not in (BEGIN, END, UNKNOWN)], path, notes)
    model = NgramModel(BackoffModel(ngrams), spellings)
    if UNKNOWN not in tokens:
        return model
    words = [word for variants in spellings.values() for word in variants]
    if path.name == "words.arpa" and (exported := path.with_name("spelling.arpa")).is_file():
        return dataclasses.replace(model, spelling=read_arpa(exported, encoding))
    if max(map(len, words)) > 1:
        return dataclasses.replace(model, spelling=symbol_model(words, speller.alphabet).words)
    unseen = [(symbol,) for symbol in speller.alphabet if (symbol,) not in words]
    return dataclasses.replace(model, spellings=spellings | {UNKNOWN: unseen})


def _latticelm_row(test: HeldOut, system: System, models: Sequence[NgramModel]) -> Row:
    # Its known words can be spelled out too, so a sum over segmentations would count them twice.
    return dataclasses.replace(ngram_row(test, system, models), entropy_sum=None)
