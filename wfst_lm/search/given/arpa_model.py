"""A user's ARPA file as a model of the lattices' symbols."""

import dataclasses
from pathlib import Path

from wfst_lm.formats.language_models.arpa import END, UNKNOWN, BackoffModel, read_arpa
from wfst_lm.search.given.ngram_model import NgramModel, symbol_model
from wfst_lm.search.given.spellings import Speller


def read_ngrams(path: Path, encoding: str | None) -> BackoffModel:
    ngrams = dict(read_arpa(path, encoding).ngrams)
    if ("<UNK>",) in ngrams and (UNKNOWN,) not in ngrams:  # Sphinx and HTK write it so.
        ngrams = {tuple(x.replace("<UNK>", UNKNOWN) for x in key): ngrams[key] for key in ngrams}
    ngrams.setdefault((END,), (0.0, 0.0))  # A model that knows no end may end anywhere.
    return BackoffModel(ngrams)


def read_arpa_model(path: Path, speller: Speller, encoding: str | None) -> NgramModel:
    ngrams = read_ngrams(path, encoding)
    spellings = speller.spell(ngrams.words(), path)
    model = NgramModel(ngrams, spellings, costs=spellings)
    if (UNKNOWN,) not in ngrams.ngrams:
        return model
    words = [word for variants in spellings.values() for word in variants]
    if path.name == "words.arpa" and (exported := path.with_name("spelling.arpa")).is_file():
        return dataclasses.replace(model, spelling=read_arpa(exported, encoding))
    if max(map(len, words)) > 1:
        return dataclasses.replace(model, spelling=symbol_model(words, speller.alphabet).words)
    unseen = [(symbol,) for symbol in speller.alphabet if (symbol,) not in words]
    return dataclasses.replace(model, spellings={**spellings, UNKNOWN: unseen})
