"""`results.tsv` and `curve.tsv`: the rows' figures, and the tests between them."""

from collections.abc import Sequence
from pathlib import Path
from typing import get_args

import numpy as np

from wfst_lm.evaluate.experiment import Training
from wfst_lm.evaluate.fixed_rows import NO_LM
from wfst_lm.evaluate.rows import Group, HeldOut, Row
from wfst_lm.formats.files.table import write_table
from wfst_lm.lattice.record import Floats
from wfst_lm.lattice.words import Transcripts
from wfst_lm.metrics.significance import bootstrap_interval, p_value_over_seeds, paired_p_value
from wfst_lm.metrics.transcripts import score_transcripts, symbol_errors

Figures = dict[str, object]


def tabulate(
    rows: Sequence[Row], training: Training, test: HeldOut, *, main: str, seed: int
) -> list[Figures]:
    """Score each row, and test it against no language model and against the row named `main`."""
    by_seed = {row.system.name: _errors_by_seed(row, test) for row in rows}
    errors = {name: own.mean(axis=0) for name, own in by_seed.items()}
    lengths = np.array(test.lengths())

    def p_value(name: str, other: str) -> float | None:
        if name == other:
            return None
        if len(by_seed[name]) > 1 or len(by_seed[other]) > 1:
            return p_value_over_seeds(by_seed[name], by_seed[other])
        ours, theirs = (np.column_stack([errors[each], lengths]) for each in (name, other))
        return paired_p_value(ours, theirs, np.random.default_rng(seed))

    table = []
    for row in sorted(rows, key=lambda row: get_args(Group).index(row.system.group)):
        name, group, description = row.system
        low, high = bootstrap_interval(errors[name], lengths, np.random.default_rng(seed))
        viterbi = _mean_errors(row.best_paths, test) if row.best_paths else None
        figures = {
            "system": name,
            "per": errors[name].sum() / lengths.sum(),
            "per_low": low,
            "per_high": high,
            "p_no_lm": p_value(name, NO_LM.name),
            "p_main": p_value(name, main),
            "per_best_path": None if viterbi is None else viterbi.sum() / lengths.sum(),
            "entropy_best": row.entropy_best,
            "entropy_sum": row.entropy_sum,
            "vocabulary": row.vocabulary,
            "word_ngrams": row.word_ngrams,
            "symbol_ngrams": row.symbol_ngrams,
            "errors": errors[name].sum(),
            "test_symbols": lengths.sum(),
            "train_utterances": len(training.corpus),
            "train_minutes": training.minutes(),
            "group": group,
            "description": description,
            "aligned_token_f": _mean_token_f(row, test),
            "acoustic_scale": row.weights[0],
            "insertion_bonus": row.weights[1],
            "seeds": row.seeds,
            "per_spread": (by_seed[name].sum(axis=1) / lengths.sum()).std(ddof=1)
            if row.seeds > 1
            else None,
        }
        table.append(figures)
    return table


def write_figures(path: Path, table: Sequence[Figures]) -> None:
    write_table(path, list(table[0]), (list(map(_cell, figures.values())) for figures in table))


def _cell(value: object) -> object:
    """A figure keeps ten digits, so that whoever shows it rounds only once."""
    if not isinstance(value, float):
        return value
    return np.format_float_positional(value, 10, fractional=False, trim="-")


def _mean_token_f(row: Row, test: HeldOut) -> float | None:
    if not row.has_words:
        return None
    scores = [score_transcripts(found, test.references) for found in row.hypotheses]
    return float(np.mean([figures["aligned_token_f"] for figures in scores]))


def _errors_by_seed(row: Row, test: HeldOut) -> Floats:
    """(seeds, utterances)."""
    each = len(row.hypotheses) // row.seeds
    shares = (row.hypotheses[first : first + each] for first in range(0, len(row.hypotheses), each))
    return np.array([_mean_errors(share, test) for share in shares])


def _mean_errors(results: Sequence[Transcripts], test: HeldOut) -> Floats:
    return np.mean([symbol_errors(found, test.references) for found in results], axis=0)
