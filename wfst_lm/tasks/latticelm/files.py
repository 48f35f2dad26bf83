"""latticelm's input and output files.

Scripts match line n of a sample to input n, so input is taken as it stands: in the order given,
repeats and blank lines included, and with every name but ε as a symbol, silence too.
"""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from wfst_lm.errors import InputError
from wfst_lm.formats.context import Reading
from wfst_lm.formats.files.access import blame
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.files.decoding import read_lines, read_text_or_bytes
from wfst_lm.formats.files.limits import MAX_UTTERANCE_SYMBOLS, check_limit
from wfst_lm.formats.language_models.arpa import BEGIN, END, UNKNOWN, BackoffModel
from wfst_lm.formats.lattices.openfst import read_openfst_binary
from wfst_lm.formats.symbol_tables import Table
from wfst_lm.formats.symbols import EPSILON_NAME, parse_symbol_tables
from wfst_lm.fst.grammar.ngrams import spelling_ngrams, word_ngrams
from wfst_lm.fst.grammar.snapshot import take_snapshot
from wfst_lm.lattice.build import linear_lattice, translate_labels
from wfst_lm.lattice.corpus import LatticeCorpus
from wfst_lm.lattice.record import EPSILON, Lattice
from wfst_lm.lattice.spool import spooled
from wfst_lm.lm.structure import SPELLING, WORDS
from wfst_lm.options.reading import InputOptions
from wfst_lm.tasks.latticelm.schedule import Outcome

_FIELD = re.compile(r"[^ \t\v\f]+")
_RESERVED = (EPSILON_NAME, "<phi>")


def listed_files(file_list: Path) -> list[Path]:
    return [Path(line.strip()) for line in read_lines(file_list) if line.strip()]


def read_input(paths: Sequence[Path], symbol_file: Path | None) -> LatticeCorpus:
    """Binary lattices if there is a symbol file, and otherwise lines of symbols."""
    if not paths:
        raise InputError("no input files were given")
    if symbol_file:
        table, *_ = parse_symbol_tables(read_text_or_bytes(symbol_file), symbol_file).values()
        reading = Reading(InputOptions())
        reading.tables.given = Table(symbol_file, table)
        names = (table[number] for number in sorted(table) if number)
        symbols = tuple(dict.fromkeys(name for name in names if name not in _RESERVED))
        lattices = _lattices(paths, symbols, reading)
    else:
        lines = [line for path in paths for line in _lines(path)]
        symbols = tuple(dict.fromkeys(itertools.chain.from_iterable(lines)))
        number = {symbol: index for index, symbol in enumerate(symbols)}
        lattices = (linear_lattice([number[each] for each in line], symbols) for line in lines)
    pack = spooled(lattices)
    ids = tuple(str(index + 1) for index in range(pack.size))
    return LatticeCorpus(
        ids=ids, kind="lattices" if symbol_file else "text", symbols=symbols, pack=pack
    )


def _lines(path: Path) -> Iterator[list[str]]:
    text = read_text_or_bytes(path)
    for number, line in enumerate(text.removesuffix("\n").split("\n") if text else [], 1):
        with blame(path, number):
            check_limit(len(fields := _FIELD.findall(line)), MAX_UTTERANCE_SYMBOLS, "symbols")
        yield fields


def _lattices(
    paths: Iterable[Path], symbols: tuple[str, ...], reading: Reading
) -> Iterator[Lattice]:
    number = {symbol: index for index, symbol in enumerate(symbols)}
    for path in paths:
        with blame(path):
            lattice = read_openfst_binary(path, reading)
        label = lattice.arcs.label
        translate_labels(label, [number.get(name, EPSILON) for name in lattice.symbols], out=label)
        yield lattice


def set_aside(prefix: str) -> Path | None:
    """Move an earlier run's files to a new folder. latticelm would have written over them."""
    stem = Path(prefix + "samp")
    ours = re.compile(re.escape(stem.name.removesuffix("samp")) + r"(samp|wlm|ulm|sym)\.\d+")
    stem.parent.mkdir(parents=True, exist_ok=True)
    if not (earlier := [path for path in stem.parent.iterdir() if ours.fullmatch(path.name)]):
        return None
    folders = (Path(f"{prefix}earlier-{number}") for number in itertools.count(1))
    folder = next(folder for folder in folders if not folder.exists())
    folder.mkdir()
    for path in earlier:
        path.rename(folder / path.name)
    return folder


def write_sample(prefix: str, sweep: Outcome, corpus: LatticeCorpus, separator: str) -> None:
    """Write `samp.N`, `wlm.N`, `ulm.N` and `sym.N`."""
    snapshot, symbols = take_snapshot(sweep.model), corpus.symbols
    lexicon = sorted(sweep.model.lexicon().items(), key=lambda entry: entry[1])
    # Different words can be written alike, so n-grams are gathered under numbers.
    words = {str(word): separator.join(symbols[at] for at in spelt) for word, spelt in lexicon}
    letters = {str(index): symbol for index, symbol in enumerate(symbols)}
    word_model = word_ngrams(snapshot, {word: str(word) for word, _ in lexicon})
    spelling_model = spelling_ngrams(snapshot, list(letters))
    marks = {BEGIN: "<unk>", END: "</unk>"}

    reserved = [("x" if corpus.kind == "text" else "") + name for name in _RESERVED]
    names = [*reserved, *(f"x{each}" for each in (*marks.values(), *symbols))]
    names += (f"w{word}" for word in (BEGIN, *words.values()))
    files = {
        "ulm": _model_lines(spelling_model, letters | marks, snapshot.spelling.backoff[SPELLING]),
        "wlm": _model_lines(word_model, words | {BEGIN: BEGIN}, snapshot.words.backoff[WORDS]),
        "sym": (f"{name}\t{number}" for number, name in enumerate(names)),
        "samp": _sample_lines(sweep, symbols, separator),
    }
    for name, lines in files.items():
        text = "".join(f"{line}\n" for line in lines)
        write_atomically(f"{prefix}{name}.{sweep.number}", text.encode(errors="surrogateescape"))


def _sample_lines(sweep: Outcome, symbols: tuple[str, ...], separator: str) -> Iterator[str]:
    for steps in map(sweep.paths.of, range(sweep.paths.size)):
        after = [" " if closes else separator for closes in steps["closes"].tolist()]
        pairs = zip(steps["symbol"].tolist(), after, strict=True)
        yield "".join(symbols[symbol] + gap for symbol, gap in pairs)[:-1]


def _model_lines(model: BackoffModel, names: Mapping[str, str], base_weight: float) -> list[str]:
    """ARPA as latticelm has it: the base's weight first, no `\\end\\`, and only these tokens."""
    sections: list[list[str]] = [[] for _ in model.counts()]
    for ngram, (probability, backoff) in model.ngrams.items():
        if ngram[-1] in names and ngram not in ((BEGIN,), (BEGIN, END)) and UNKNOWN not in ngram:
            line = f"{probability:g}\t{' '.join(names[token] for token in ngram)}"
            sections[len(ngram) - 1].append(f"{line}\t{backoff:g}" if backoff else line)
    lines = ["[unifb]", f"{math.log10(base_weight):g}", "", "\\data\\"]
    lines += (f"ngram {order}={len(section)}" for order, section in enumerate(sections, 1))
    for order, section in enumerate(sections, 1):
        lines += ["", f"\\{order}-grams:", *section]
    return lines
