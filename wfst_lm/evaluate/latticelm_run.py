"""The language models that a latticelm run leaves: `wlm.N` for words, `ulm.N` for spellings."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from wfst_lm.errors import InputError
from wfst_lm.formats.files.decoding import read_lines
from wfst_lm.formats.language_models.arpa import (
    BEGIN,
    END,
    UNKNOWN,
    BackoffModel,
    Ngram,
    parse_entries,
)
from wfst_lm.formats.symbols import word_label
from wfst_lm.search.given.ngram_model import NgramModel
from wfst_lm.search.given.spellings import spell_tokens

_LEAST_MASS = 1e-5
"""The files have six digits, so less than this is rounding error."""


def sample_files(prefix: Path) -> list[tuple[Path, Path]]:
    """Each sample's `wlm` and `ulm`, in order, from a run's `-prefix` or the folder that it is."""
    folder, stem = (prefix, "") if prefix.is_dir() else (prefix.parent, prefix.name)
    pattern = re.compile(re.escape(stem) + r"wlm\.(\d{1,9})")
    matches = filter(None, (pattern.fullmatch(path.name) for path in folder.iterdir()))
    if not (numbers := sorted(int(match[1]) for match in matches)):
        raise InputError(f"there are no files {stem}wlm.N from a latticelm run", folder)
    return [(folder / f"{stem}wlm.{n}", folder / f"{stem}ulm.{n}") for n in numbers]


def read_sample(word_path: Path, spelling_path: Path, alphabet: Sequence[str]) -> NgramModel:
    unknown, words = _read_probabilities(word_path)
    spellings = spell_tokens([ngram[0] for ngram in words if len(ngram) == 1], alphabet)
    if not spellings:
        raise InputError("none of the words is made of the lattices' symbols", word_path)
    # latticelm gives the end of an utterance no probability, so ending is free.
    word_model = _with_backoffs(words, {(UNKNOWN,): unknown, (END,): 1.0})

    unseen, seen = _read_probabilities(spelling_path)
    names = {symbol: word_label((symbol,)) for symbol in alphabet}
    names |= {"<unk>": BEGIN, "</unk>": END}
    renamed = {tuple(names.get(x, x) for x in ngram): value for ngram, value in seen.items()}
    uniform: dict[Ngram, float] = {(name,): unseen / len(names) for name in names.values()}
    return NgramModel(word_model, spellings, _with_backoffs(renamed, uniform))


def _read_probabilities(path: Path) -> tuple[float, dict[Ngram, float]]:
    """The mass that the unigrams leave to their base, and each n-gram's probability."""
    lines = [line.strip() for line in read_lines(path)]
    if (
        len(lines) < 2
        or lines[0] != "[unifb]"
        or not re.fullmatch(r"0|-\d[\d.]*(e-\d+)?", lines[1])
    ):
        raise InputError("not a latticelm model, which starts with [unifb] and a number", path)
    probabilities: dict[Ngram, float] = defaultdict(float)
    for _, ngram, (log10_probability, _) in parse_entries(lines, path):
        # Without a separator, different words can be written alike.
        probabilities[ngram] += 10**log10_probability
    return 10 ** float(lines[1]), probabilities


def _with_backoffs(listed: Mapping[Ngram, float], defaults: Mapping[Ngram, float]) -> BackoffModel:
    """Back-off weights that make each history sum to one.

    Those in the files do not: latticelm prints them with the lower order's discount and strength.
    """
    probabilities = {**defaults, **listed}
    left: dict[Ngram, list[float]] = defaultdict(lambda: [1.0, 1.0])
    for ngram, probability in listed.items():
        if len(ngram) > 1:
            # γ(h) = (1 − Σ P(w | h)) / (1 − Σ P(w | h[1:])), over the words listed after h
            left[ngram[:-1]][0] -= probability
            left[ngram[:-1]][1] -= probabilities.get(ngram[1:], 0.0)
    backoffs = {
        history: math.log10(max(own, _LEAST_MASS) / max(lower, own, _LEAST_MASS))
        for history, (own, lower) in left.items()
    }
    probabilities.setdefault((BEGIN,), 1e-99)
    return BackoffModel(
        {ngram: (math.log10(p), backoffs.get(ngram, 0.0)) for ngram, p in probabilities.items()}
    )
