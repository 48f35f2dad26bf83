"""Learning from a recogniser's output: lattices, CTC posteriors, best paths, and other scales.

python tools/benchmark_lattices.py DATA learning decoding recogniser baselines
"""

import argparse
import dataclasses
import tempfile
from collections.abc import Iterator
from pathlib import Path

from measuring import print_table, run, scores

import wfst_lm
from wfst_lm.formats.corpus import read_lattices
from wfst_lm.formats.ctm import read_ctm
from wfst_lm.formats.files.table import read_table
from wfst_lm.formats.writing import write_lattices
from wfst_lm.lattice.summary import best_symbols
from wfst_lm.lattice.words import SILENCE, Transcripts
from wfst_lm.options.reading import InputOptions
from wfst_lm.runs.description import read_description

Rows = Iterator[list[object]]


def best_paths(path: Path) -> Transcripts:
    corpus = read_lattices([path], InputOptions())
    return {name: [best_symbols(corpus, index)] for index, name in enumerate(corpus.ids)}


def scaled(path: Path, factor: float, scratch: Path) -> Path:
    corpus, folder = read_lattices([path], InputOptions()), scratch / f"{path.name}-{factor}"
    arcs = corpus.pack.arcs._replace(cost=corpus.pack.arcs.cost * factor)
    pack = corpus.pack._replace(arcs=arcs, final_cost=corpus.pack.final_cost * factor)
    write_lattices(dataclasses.replace(corpus, pack=pack), folder, "openfst")
    return folder


def learned(path: Path, scratch: Path) -> Path:
    """The run's folder. A run that is there already is not made again."""
    folder = scratch / f"run-{path.name}"
    if not (folder / "answer.npz").exists():
        run("learn", path, "-o", folder, "--resume")
    return folder


def learning(data: Path, scratch: Path) -> Rows:
    train, ctc, text = data / "librispeech/train", data / "libri3/ctc", scratch / "best.txt"
    text.write_text("".join(f"{name}\t{' '.join(w[0])}\n" for name, w in best_paths(train).items()))
    inputs = {
        "LibriSpeech lattices": (train, train),
        "the same, every cost × 20": (scaled(train, 20, scratch), train),
        "their best paths, as text": (text, train),
        "Kaldi's lattices of timit": (data / "timit/kaldi",) * 2,
        "CTC posteriors": (ctc, ctc),
    }
    yield [
        "input",
        "scale",
        "bonus",
        "error of the best paths",
        "error",
        "aligned token F",
        "lexicon F",
    ]
    for name, (path, origin) in inputs.items():
        references, folder = wfst_lm.read_transcripts(f"{origin}.ref"), learned(path, scratch)
        before = wfst_lm.score_transcripts(best_paths(origin), references)["per"]
        figures, settings = scores(folder, references), read_description(folder)[0].settings
        weights = ("", "") if path == text else (settings.acoustic_scale, settings.insertion_bonus)
        has_words = any(words[1:] for words in references.values())
        words = (f"{figures[each]:.3f}" * has_words for each in ("aligned_token_f", "lexicon_f"))
        yield [name, *weights, f"{before:.1%}", f"{figures['per']:.1%}", *words]


def decoding(data: Path, scratch: Path) -> Rows:
    model, test = learned(data / "librispeech/train", scratch), data / "librispeech/test"
    references = wfst_lm.read_transcripts(f"{test}.ref")
    yield ["decoding", "phone error"]
    before = wfst_lm.score_transcripts(best_paths(test), references)["per"]
    yield ["each lattice's best path", f"{before:.1%}"]
    for name, arguments in {
        "`--combine best`": [test, "--combine", "best"],
        "`--combine rover`": [test, "--combine", "rover"],
        "the default": [test],
        "the default, every cost × 0.05": [scaled(test, 0.05, scratch)],
    }.items():
        run("decode", model, *arguments, "-o", scratch / "decoded", "--overwrite")
        yield [name, f"{scores(scratch / 'decoded', references)['per']:.1%}"]


def recogniser(data: Path, scratch: Path) -> Rows:
    """A phone model of Mboshi's training set makes lattices of its development set."""
    train, dev, model = data / "mboshi/train", data / "mboshi/dev", scratch / "mboshi.npz"
    labels = "--labels", train / "phones.ctm"
    run("phones", "train", train / "audio", *labels, "-o", model, "--overwrite")
    run("phones", "recognize", model, dev / "audio", "-o", scratch / "mboshi", "--overwrite")
    references = {
        name: [tuple(row.label for row in rows if row.label != SILENCE)]
        for name, rows in read_ctm(dev / "phones.ctm").items()
    }
    lattices = scratch / "mboshi/lattices"
    before = wfst_lm.score_transcripts(best_paths(lattices), references)["per"]
    after = scores(learned(lattices, scratch), references)["per"]
    yield ["input", "error of the best paths", "error"]
    yield ["Mboshi, through `phones recognize`", f"{before:.1%}", f"{after:.1%}"]


def baselines(data: Path, scratch: Path) -> Rows:
    train, test, folder = data / "librispeech/train", data / "librispeech/test", scratch / "rows"
    if not (folder / "results.tsv").exists():
        references = "--train-ref", f"{train}.ref", "--test-ref", f"{test}.ref"
        run("compare", train, test, *references, "--chains", 1, "-o", folder, "--resume")
    columns = {
        "per": ("phone error", ".1%"),
        "per_best_path": ("by the best path", ".1%"),
        "p_main": ("p against `order-3`", ".4f"),
        "aligned_token_f": ("aligned token F", ".2f"),
        "entropy_sum": ("bits a phone", ".2f"),
    }
    yield ["row", *(title for title, _ in columns.values())]
    for row in read_table(folder / "results.tsv"):
        if not row["system"].endswith("one-sample"):
            cells = (row[x] and format(float(row[x]), form) for x, (_, form) in columns.items())
            yield [f"`{row['system']}`", *cells]


def main() -> None:
    parts = {part.__name__: part for part in (learning, decoding, recogniser, baselines)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds the corpora")
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--keep", type=Path, help="a folder in which to leave the runs")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        (folder := arguments.keep or Path(scratch)).mkdir(parents=True, exist_ok=True)
        for part in arguments.parts:
            print_table(parts[part](arguments.data, folder))


if __name__ == "__main__":
    main()
