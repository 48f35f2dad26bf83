"""The tables of docs/benchmarks/sentences.md.

python tools/benchmark_sentences.py DATA [--only times typed] [--sets kichwa]
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean

import measuring
from benchmark_letters import SMALL, Bench, Row

import wfst_lm
from wfst_lm.formats.ctm import read_ctm
from wfst_lm.formats.files.table import read_table
from wfst_lm.formats.text.transcripts import write_transcripts
from wfst_lm.lattice.words import SILENCE


def all_texts(bench: Bench, name: str) -> dict[str, list[str]]:
    more = bench.mboshi_train() if name == "mboshi" else {}
    return bench.texts(name, "given") | bench.texts(name, "rest") | more


def times(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    yield "boundary F", "words", "phones"
    for name in ("timit", "spanish"):
        folder = bench.data / name
        if not (given := folder / "phones.ref").exists():
            words, phones = read_ctm(folder / "words.ctm"), read_ctm(folder / "phones.ctm")
            spelled = {
                key: [
                    tuple(x.label for x in phones[key] if begin <= (x.begin + x.end) / 2 < end)
                    for begin, end, label in rows
                    if label != SILENCE
                ]
                for key, rows in words.items()
            }
            write_transcripts(given := bench.scratch / f"{name}.ref", spelled)
        flags = "--segmented", given, "--encoder", SMALL
        out = bench.run(f"{name}-aligned", "align", folder / "audio", *flags)
        pairs = ("words.ctm", "words.ctm"), ("units.ctm", "phones.ctm")
        yield name, *(wfst_lm.score_alignments(out / x, folder / y)["boundary_f"] for x, y in pairs)


def typed(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    yield "set", "words", "R-precision"
    for name in sets:
        known = {word for words in bench.texts(name, "given").values() for word in words}
        rest, places = bench.texts(name, "rest"), defaultdict(set)
        for key, words in rest.items():
            for word in set(words) - known:
                places[word].add(key)
        wanted = {word: keys for word, keys in places.items() if len(word) >= 6 and len(keys) > 1}
        found, search = defaultdict(dict), {"words": wanted.keys(), "top": 40}
        for hit in wfst_lm.spot(bench.audio(name), run=bench.usual(name), **search):
            if hit.id in rest:
                found[hit.word][hit.id] = None
        shares = (len(x & set(list(found[y])[: len(x)])) / len(x) for y, x in wanted.items())
        yield name, len(wanted), fmean(shares)


def new_words(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    yield "set", "new words", "real, of the first 50", "of the first 200", "of all"
    for name in sets:
        real = {word for words in all_texts(bench, name).values() for word in words}
        right = [row["word"] in real for row in read_table(bench.usual(name) / "new-words.tsv")]
        yield name, len(right), sum(right[:50]), sum(right[:200]), sum(right)


if __name__ == "__main__":
    tables = times, typed, new_words
    measuring.print_chosen_tables(__doc__, Bench, tables, ["mboshi", "kichwa", "gronings"], {})
