"""The tables of docs/benchmarks/scripts.md.

    python tools/benchmark_scripts.py DATA [--only new_words channel]

Everything runs with one thread, through the public interface.
"""

import statistics
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from runpy import run_path

import measuring
import numpy as np
from benchmark_letters import Bench, Row
from rapidfuzz.distance import Levenshtein
from sklearn.cluster import KMeans

import wfst_lm
from wfst_lm.formats.ctm import read_ctm
from wfst_lm.formats.files.table import read_table
from wfst_lm.formats.language_models.arpa import UNKNOWN, write_arpa
from wfst_lm.search.given.kneser_ney import estimate_kneser_ney

ROOT = Path(__file__).parents[1]
GIVEN = 800


def new_words(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    """A trigram and a dictionary of the first transcripts of `train`, and the other lattices."""
    folder, texts, said = bench.data / "librispeech", {}, {}
    for part in ("train", "test"):
        lines = (folder / f"{part}.words").read_text("utf-8").splitlines()
        texts |= {name: words for name, *words in map(str.split, lines)}
        said |= wfst_lm.read_transcripts(folder / f"{part}.ref")
    train, test = (
        wfst_lm.read(folder / x, symbols=folder / "phones.syms") for x in ("train", "test")
    )
    given, rest = train.ids[:GIVEN], train[GIVEN:]
    files = {"arpa": bench.scratch / "given.arpa", "pronunciations": bench.scratch / "given.dict"}
    write_arpa(files["arpa"], estimate_kneser_ney(map(texts.get, given), 3, [UNKNOWN]))
    entries = {" ".join([x, *y]) for at in given for x, y in zip(texts[at], said[at], strict=True)}
    files["pronunciations"].write_text("\n".join(sorted(entries)), "utf-8")

    def error(found) -> str:
        edits = (Levenshtein.distance([x.name for x in y], texts[at]) for at, y in found.items())
        return f"{100 * sum(edits) / sum(len(texts[at]) for at in found):.1f}"

    def real(corpus, **settings) -> tuple[wfst_lm.Model, int]:
        run = bench.scratch / "new-words"
        model = wfst_lm.learn(corpus, output=run, overwrite=True, jobs=1, **settings)
        spoken = {"_".join(word) for name in corpus.ids for word in said[name]}
        return model, sum(row["word"] in spoken for row in read_table(run / "new-words.tsv")[:20])

    yield (
        "learned from",
        "decoded",
        "`decode --arpa`",
        "`learn --arpa`",
        "real of 20",
        "with `--known-words`",
    )
    corpora = {"the rest of `train`": rest, "`test`": test}
    for name, corpus in corpora.items():
        model, count = real(corpus, **files)
        listed = real(corpus, known_words=files["pronunciations"])[1]
        for other, lattices in corpora.items():
            errors = (error(model.decode(lattices, jobs=1, **options)) for options in (files, {}))
            yield name, other, *errors, count, listed


def confusions(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    """The example's transducer, on the example's lattices."""
    train, test = (wfst_lm.read(ROOT / "lattices" / x) for x in ("train", "test"))
    make = run_path(str(ROOT / "examples/phone_confusions.py"))["confusions"]
    fixed = {"transducer": make(tuple(sorted({*train.symbols, *test.symbols})))}
    yield "transducer", "phone error, %"
    for name, settings in {
        "none": {},
        "fixed": fixed,
        "learned": fixed | {"learn_transducer": True},
    }.items():
        model = wfst_lm.learn(train, chains=4, jobs=1, **settings)
        scores = wfst_lm.score_transcripts(model.decode(test, jobs=1), ROOT / "lattices/test.ref")
        yield name, f"{100 * scores['per']:.1f}"


def rules(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    """TIMIT's spoken phones against a dictionary of each word's commonest pronunciation."""
    phones, words = (read_ctm(bench.data / f"timit/{x}.ctm") for x in ("phones", "words"))
    tokens, variants = defaultdict(list), defaultdict(Counter)
    for name, own in words.items():
        for begin, end, word in (each for each in own if each.label != "sil"):
            inside = (x.label for x in phones[name] if begin <= (x.begin + x.end) / 2 < end)
            if spoken := tuple(x for x in inside if x != "sil"):
                tokens[name].append((word, spoken))
                variants[word][spoken] += 1
    heard = {name: [x for _, word in own for x in word] for name, own in tokens.items()}
    said = {x: [variants[word].most_common(1)[0][0] for word, _ in y] for x, y in tokens.items()}
    labels = sorted({phone for own in heard.values() for phone in own})
    pairs = [(x, y) for x in ("<eps>", *labels) for y in ("<eps>", *labels)][1:]
    edits = bench.scratch / "edits.txt"
    edits.write_text("".join(f"0 0 {x} {y} {6 * (x != y)}\n" for x, y in pairs) + "0\n")
    settings = {"transducer": edits, "learn_transducer": True, "sweeps": 6, "chains": 1, "jobs": 1}
    wfst_lm.learn(heard, segmented=said, output=bench.scratch / "rules", overwrite=True, **settings)
    changes = [
        x for x in read_table(bench.scratch / "rules/transducer.tsv") if x["input"] != x["output"]
    ]
    yield "in the dictionary", "spoken", "probability", "uses"
    for row in sorted(changes, key=lambda row: -float(row["uses"]))[:8]:
        yield (
            row["output"] or "nothing",
            row["input"] or "nothing",
            float(row["probability"]),
            round(float(row["uses"])),
        )


def units(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    """The Gaussian model against k-means with 50 clusters, on the same static features."""
    yield "first files of", "seconds", "units", "their NMI", "k-means"
    sizes = {
        "timit": (5, 20, 40, 70, 160),
        "spanish": (8, 20),
        "libri3": (10,),
        "mboshi/dev": (40, 70),
    }
    for name, count in ((x, size) for x in sizes for size in sizes[x]):
        corpus = wfst_lm.read(sorted((bench.data / name / "audio").iterdir())[:count])
        model = wfst_lm.learn(corpus, speech_model="gaussian", jobs=1)
        frames = {key: own[:, :11] for key, own in model.features(corpus).items()}
        clusters = KMeans(50, n_init=1, random_state=0).fit(np.vstack([*frames.values()]))
        baseline = {
            key: [(at / 100, (at + 1) / 100, f"k{x}") for at, x in enumerate(clusters.predict(own))]
            for key, own in frames.items()
        }
        phones = {
            x: y for x, y in read_ctm(bench.data / name / "phones.ctm").items() if x in frames
        }
        scores = (
            wfst_lm.score_alignments(x, phones, level="units")
            for x in (model.segmentation, baseline)
        )
        seconds = sum(map(len, frames.values())) // 100
        yield f"{name}, {count}", seconds, len(model.units.names), *(each["nmi"] for each in scores)


def speed(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    corpus = wfst_lm.read(bench.data / "text/brent.txt")
    model, sampler = wfst_lm.learn(corpus, chains=1, jobs=1), wfst_lm.Sampler(corpus, jobs=1)

    def seconds(call, times: int) -> float:
        call()
        began = time.perf_counter()
        for _ in range(times):
            call()
        return (time.perf_counter() - began) / times

    in_learn = statistics.mean(row.seconds for row in model._run.trace[1:])
    yield "Brent", "time"
    yield "`Sampler.sweep`, in sweeps of `learn`", f"{seconds(sampler.sweep, 9) / in_learn:.2f}"
    yield (
        "`segment` of 16 symbols, ms",
        f"{1000 * seconds(lambda: model.segment('yuwanttusiD6bUk'), 200):.2f}",
    )
    yield (
        "`generate` of 1,000 utterances, ms",
        f"{1000 * seconds(lambda: model.generate(1000), 3):.0f}",
    )


if __name__ == "__main__":
    measuring.print_chosen_tables(
        __doc__, Bench, (new_words, confusions, rules, units, speed), [], {}
    )
