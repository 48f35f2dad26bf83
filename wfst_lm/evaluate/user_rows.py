"""The rows that users add. Their files are read before learning, so that faults show early."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple, cast

from wfst_lm.errors import InputError
from wfst_lm.evaluate.fixed_rows import composed_row, ngram_row
from wfst_lm.evaluate.latticelm_run import read_sample, sample_files
from wfst_lm.evaluate.rows import HeldOut, Row, System
from wfst_lm.formats.files.access import blame
from wfst_lm.formats.symbols import read_symbol_table
from wfst_lm.options.compare import CompareRequests
from wfst_lm.options.reading import InputOptions
from wfst_lm.runs.run import Run, read_run
from wfst_lm.search.given.arpa_model import read_arpa_model
from wfst_lm.search.given.cascade import Cascade
from wfst_lm.search.given.cascade_parts import join_parts, lexicon_for, named_inputs, read_part
from wfst_lm.search.given.ngram_model import NgramModel
from wfst_lm.search.given.spellings import Speller

RowTask = Callable[[HeldOut], Row]

_LATTICELM_SAMPLES = 10


class UserRows(NamedTuple):
    tasks: list[RowTask]
    runs: dict[System, Run]


def plan_user_rows(
    requests: CompareRequests, alphabet: Sequence[str], reading: InputOptions
) -> UserRows:
    speller = Speller.of(alphabet, requests.pronunciations, reading.encoding)
    tasks: list[RowTask] = []
    runs: dict[System, Run] = {}
    uses: Counter[str] = Counter()

    def system(kind: str, path: Path, description: str) -> System:
        name = f"{kind}-{path.absolute().name.strip('.').split('.')[0]}"
        uses[name.lower()] += 1
        repeat = f".{uses[name.lower()]}" if uses[name.lower()] > 1 else ""
        return System(name + repeat, "user", f"{description} {path}")

    for number, given in enumerate(cast(list[Path | Run], requests.run or []), 1):
        path = given if isinstance(given, Path) else Path(str(number))
        run = read_run(given) if isinstance(given, Path) else given
        with blame(path):
            run.language_model()
            if set(run.symbols).isdisjoint(alphabet) and not run.transducer:
                raise InputError("this run shares no symbol with the lattices")
        runs[system("run", path, "the run")] = run
    for path in requests.arpa or ():
        model = read_arpa_model(path, speller, reading.encoding)
        tasks.append(partial(ngram_row, system=system("arpa", path, "the model"), models=[model]))
    for path in requests.fst or ():
        cascade = _read_cascade(path, speller, reading)
        tasks.append(partial(_fst_row, system=system("fst", path, "the grammar"), cascade=cascade))
    for path in requests.latticelm or ():
        files = sample_files(path)[-_LATTICELM_SAMPLES:]
        models = [read_sample(*pair, alphabet) for pair in files]
        described = system("latticelm", path, f"the last {len(files)} samples of")
        tasks.append(partial(_latticelm_row, system=described, models=models))
    return UserRows(tasks, runs)


def _read_cascade(path: Path, speller: Speller, reading: InputOptions) -> Cascade:
    table = read_symbol_table(reading.symbols, reading.encoding) if reading.symbols else None
    grammar = named_inputs(read_part(path, "the grammar"), table)
    return join_parts(lexicon_for(grammar, speller), grammar, tuple(speller.alphabet))


def _fst_row(test: HeldOut, system: System, cascade: Cascade) -> Row:
    with blame(system.description):
        row = composed_row(test, system, [cascade])
    return row if cascade.summable else dataclasses.replace(row, entropy_sum=None)


def _latticelm_row(test: HeldOut, system: System, models: Sequence[NgramModel]) -> Row:
    # Its known words can be spelled out too, so a sum over segmentations would count them twice.
    return dataclasses.replace(ngram_row(test, system, models), entropy_sum=None)
