"""The tables and the plot of docs/benchmarks/speech.md.

    python tools/benchmark_speech.py DATA [--only words joint] [--sets timit] [--figures DIR]

Every figure comes from real `wfst-lm` commands with one thread. `cost` encodes into an empty
cache; the other tables use the usual cache.
"""

import json
import shutil
import statistics
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import measuring

from wfst_lm.formats.ctm import read_ctm, write_ctm
from wfst_lm.metrics.alignments import score_alignments

ENCODER = ["--encoder", "openai/whisper-small"]
WAV2VEC = "facebook/wav2vec2-base-960h"
SETS = ["timit", "spanish", "mboshi/dev"]
SYSTEMS = {"joint": [], "frozen": ["--freeze-units"], "flat": ["--flat-language-model"]}
WORD_SCORES = ["boundary_f", "token_f", "type_f"]
MINUTES = [0, 0.5, 3]
SEEDS = 3

Row = Sequence[object]


class Result(NamedTuple):
    folder: Path
    cost: measuring.Cost


class Bench:
    def __init__(self, data: Path, scratch: Path) -> None:
        self.data, self.scratch = data, scratch

    def learn(self, name: str, sets: Sequence[str], *flags: object, **environment: str) -> Result:
        """A run that is already in the scratch folder is not made again."""
        folder = self.scratch / name.replace("/", "-")
        record = folder.with_name(f"{folder.name}.cost")
        if not record.exists():
            inputs = [self.data / each / "audio" for each in sets]
            arguments = ["learn", *inputs, *self._speakers(sets), "-o", folder, "--overwrite"]
            cost = measuring.run(*arguments, "--jobs", 1, *flags, environment=environment)
            record.write_text(json.dumps(cost))
        return Result(folder, measuring.Cost(*json.loads(record.read_text())))

    def default(self, name: str) -> Result:
        return self.learn(f"{name}-joint-0", [name], *ENCODER)

    def scores(self, run: Result, name: str, without: Iterable[str] = ()) -> dict[str, float]:
        """The words' scores, and the units' under `unit_` names."""
        scores = {}
        for prefix, ours, theirs in (("", "words", "words"), ("unit_", "units", "phones")):
            found = read_ctm(run.folder / f"{ours}.ctm")
            wanted = read_ctm(self.data / name / f"{theirs}.ctm")
            wanted = {key: wanted[key] for key in sorted(wanted.keys() - set(without))}
            figures = score_alignments({key: found.get(key, []) for key in wanted}, wanted)
            scores |= {prefix + key: value for key, value in figures.items()}
        return scores

    def linked(self, name: str, recordings: dict[str, Path]) -> Path:
        """A set whose audio is these recordings, under these file names."""
        audio = self.scratch.resolve() / name / "audio"
        audio.mkdir(parents=True, exist_ok=True)
        for file_name, path in recordings.items():
            if not (audio / file_name).exists():
                (audio / file_name).symlink_to(path.resolve())
        return audio.parent

    def _speakers(self, sets: Sequence[str]) -> list[object]:
        """Mboshi's ids begin with their speaker, and only its dev set lists them."""
        if not (self.data / sets[0] / "utt2spk").exists():
            return []
        if len(sets) == 1:
            return ["--utt2spk", self.data / sets[0] / "utt2spk"]
        ids = (path.stem for each in sets for path in (self.data / each / "audio").iterdir())
        (self.scratch / "utt2spk").write_text("".join(f"{x} {x.split('_')[0]}\n" for x in ids))
        return ["--utt2spk", self.scratch / "utt2spk"]


def _row(bench: Bench, label: str, run: Result, name: str, without: Iterable[str] = ()) -> Row:
    scores = bench.scores(run, name, without)
    return label, *(scores[key] for key in _COLUMNS)


_COLUMNS = [*WORD_SCORES, "ari", "unit_nmi", "unit_nmi_with_silence"]
_HEADER = *WORD_SCORES, "word ARI", "unit NMI", "with silence"


def words(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    yield "with Whisper", *_HEADER
    for name in sets:
        yield _row(bench, name, bench.default(name), name)


def wav2vec(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    yield "with wav2vec 2.0", *_HEADER
    for name in sets:
        yield _row(bench, name, bench.learn(f"{name}-wav2vec", [name], "--encoder", WAV2VEC), name)


def more(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    yield "learned from", *_HEADER
    paths = sorted((bench.data / "libri3/audio").iterdir())
    part = bench.linked("libri3-part", {path.name: path for path in paths[::6]})
    shutil.copyfile(bench.data / "libri3/utt2spk", part / "utt2spk")
    others = {path.stem for path in paths} - {path.stem for path in paths[::6]}
    run = bench.learn("libri3-sixth", [str(part)], *ENCODER)
    yield _row(bench, "a sixth of libri3", run, "libri3", others)
    yield _row(bench, "all of it, scored on that sixth", bench.default("libri3"), "libri3", others)
    yield _row(bench, "all of it, scored on all", bench.default("libri3"), "libri3")
    run = bench.learn("mboshi-all", ["mboshi/dev", "mboshi/train"], *ENCODER)
    yield _row(bench, "mboshi/dev and train, scored on dev", run, "mboshi/dev")


def joint(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    yield "type_f", *SYSTEMS
    for name in sets:
        cells = []
        for system, flags in SYSTEMS.items():
            runs = (
                bench.learn(f"{name}-{system}-{seed}", [name], *ENCODER, *flags, "--seed", seed)
                for seed in range(SEEDS)
            )
            values = [bench.scores(run, name)["type_f"] for run in runs]
            cells.append(f"{statistics.mean(values):.3f} ({min(values):.3f}–{max(values):.3f})")
        yield name, *cells


def confidence(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    """Among the entries with two tokens or more, since a lone token has no purity."""
    yield "type_precision", "surest tenth", "the rest"
    for name in sets:
        folder, wanted = bench.default(name).folder, read_ctm(bench.data / name / "words.ctm")
        rows = [line.split("\t") for line in (folder / "lexicon.tsv").read_text().splitlines()[1:]]
        ranked = [row[0].replace(" ", "_") for row in sorted(rows, key=lambda row: -float(row[3]))]
        found, cells = read_ctm(folder / "words.ctm"), []
        for part in (set(ranked[: len(ranked) // 10]), set(ranked[len(ranked) // 10 :])):
            kept = {key: [x for x in found.get(key, []) if x.label in part] for key in wanted}
            cells.append(score_alignments(kept, wanted)["type_precision"])
        yield name, *cells


def taught(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    """Word times of every third recording. The scored recordings are the same at every amount."""
    yield "set", "minutes given", *WORD_SCORES
    for name in sets:
        wanted = read_ctm(bench.data / name / "words.ctm")
        most = _first_minutes(wanted, sorted(wanted)[::3], MINUTES[-1])
        for minutes in MINUTES:
            ids, given = _first_minutes(wanted, most, minutes), bench.scratch / "given.ctm"
            write_ctm(given, {key: wanted[key] for key in ids})
            flags = *ENCODER, "--annotations", given
            run = bench.learn(f"{name}-{minutes}", [name], *flags) if ids else bench.default(name)
            scores, length = bench.scores(run, name, most), sum(wanted[x][-1].end for x in ids)
            yield name, f"{length / 60:.1f}", *(scores[key] for key in WORD_SCORES)


def _first_minutes(wanted: dict, ids: Sequence[str], minutes: float) -> list[str]:
    chosen, seconds = [], 0.0
    for key in ids:
        if (seconds := seconds + wanted[key][-1].end) <= 60 * minutes:
            chosen.append(key)
    return chosen


def mfcc(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    yield "from MFCCs", *_HEADER
    for name in ["aioi", "murakami", *sets]:
        run = bench.learn(f"{name}-mfcc", [name], "--speech-model", "gaussian")
        yield _row(bench, name, run, name)


def recognizer(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    yield "with a recogniser", *WORD_SCORES
    scores = bench.scores(bench.learn("libri3-ctc", ["libri3"], "--recognizer", WAV2VEC), "libri3")
    yield "libri3", *(scores[key] for key in WORD_SCORES)


def cost(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    from distributed import LocalCluster

    yield "spanish", "CPU seconds", "MB", "type_f"
    cache = {"WFST_LM_CACHE": str(bench.scratch / "cache")}
    with LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster:
        cases = {
            "first run": [],
            "second run": [],
            "two shards": ["--shards", 2],
            "two shards on a cluster": ["--shards", 2, "--scheduler", cluster.scheduler_address],
            "continued": ["--continue-from", bench.scratch / "second run"],
        }
        for label, flags in cases.items():
            run = bench.learn(label, ["spanish"], *ENCODER, *flags, **cache)
            score = bench.scores(run, "spanish")["type_f"]
            yield label, round(run.cost.cpu_seconds), round(run.cost.megabytes), score


def hours(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    """Mboshi's 68 minutes, nine times over. The copies share their cached features."""
    yield "ten hours", "CPU seconds", "MB"
    paths = sorted((bench.data / "mboshi").glob("*/audio/*"))
    copies = {f"{copy}-{path.name}": path for copy in range(9) for path in paths}
    run = bench.learn("hours", [str(bench.linked("copies", copies))], *ENCODER, "--sweeps", 2)
    yield "two sweeps", round(run.cost.cpu_seconds), round(run.cost.megabytes)


def plot(rows: Sequence[Row], folder: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((9, 3), layout="constrained")
    for column, axes in enumerate(figure.subplots(1, len(WORD_SCORES), sharey=True), 2):
        for name in dict.fromkeys(row[0] for row in rows):
            points = [(float(row[1]), row[column]) for row in rows if row[0] == name]
            axes.plot(*zip(*points, strict=True), marker="o", label=name)
        axes.set(title=WORD_SCORES[column - 2], xlabel="minutes of word times given", ylim=(0, 1))
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(folder / "speech-minutes.png", dpi=90)


if __name__ == "__main__":
    tables = words, wav2vec, confidence, joint, more, taught, mfcc, recognizer, cost, hours
    measuring.print_chosen_tables(__doc__, Bench, tables, SETS, {taught: plot})
