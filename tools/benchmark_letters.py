"""The tables of docs/benchmarks/letters.md.

    python tools/benchmark_letters.py DATA [--only given minutes] [--sets kichwa]

Every figure comes from real `wfst-lm` commands with one thread. `cost` encodes into an empty
cache; the other tables use the usual cache. `WFST_LM_ENCODER` replaces the default encoder.
"""

import json
import statistics
import time
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from pathlib import Path
from unittest import mock

import measuring
import numpy as np
from rapidfuzz.distance import Levenshtein
from sklearn.metrics import roc_auc_score

import wfst_lm
from wfst_lm.acoustic.frontends.base import SAMPLE_RATE
from wfst_lm.acoustic.frontends.pretrained import devices
from wfst_lm.acoustic.frontends.pretrained.loading import default_encoder
from wfst_lm.acoustic.frontends.pretrained.networks import PretrainedNetwork, Wanted
from wfst_lm.formats.ctm import read_ctm
from wfst_lm.formats.sound.audio import audio_duration, read_audio
from wfst_lm.lattice.record import WORD_END
from wfst_lm.lattice.search import best_path
from wfst_lm.lattice.words import SILENCE
from wfst_lm.metrics.drafts import Texts, score_drafts

ENCODER, SMALL = default_encoder(), "openai/whisper-small"
_SHARE_FOR_A_PASS = 10
Row = Sequence[object]


class Bench:
    def __init__(self, data: Path, scratch: Path) -> None:
        self.data, self.scratch = data, scratch

    def audio(self, name: str) -> list[Path]:
        return sorted((self.data / name).glob("**/audio"))

    def recordings(self, name: str) -> dict[str, Path]:
        return {x.stem: x for folder in self.audio(name) for x in sorted(folder.iterdir())}

    def texts(self, name: str, part: str) -> dict[str, list[str]]:
        lines = (self.data / name / f"{part}.tsv").read_text("utf-8").splitlines()
        return {line.partition("\t")[0]: line.split()[1:] for line in lines}

    def written(self, label: str, texts: Texts) -> Path:
        lines = "".join(f"{name}\t{' '.join(words)}\n" for name, words in texts.items())
        (self.scratch / f"{label}.tsv").write_text(lines, "utf-8")
        return self.scratch / f"{label}.tsv"

    def run(self, label: str, *arguments: object, **environment: str) -> Path:
        """A result that is already in the scratch folder is not made again."""
        if not (record := self.scratch / f"{label}.cost").exists():
            flags = "-o", self.scratch / label, "--overwrite", "--jobs", 1
            record.write_text(
                json.dumps(measuring.run(*arguments, *flags, environment=environment))
            )
        return self.scratch / label

    def learn(self, label: str, name: str, *flags: object, **environment: str) -> Path:
        return self.run(label, "learn", *self.audio(name), *flags, **environment)

    def usual(self, name: str, *flags: str, **environment: str) -> Path:
        given = self.data / name / "given.tsv"
        return self.learn(
            "".join([name, *flags]).replace("/", "-"),
            name,
            "--segmented",
            given,
            *flags,
            **environment,
        )

    def cost(self, run: Path) -> measuring.Cost:
        return measuring.Cost(*json.loads(run.with_name(f"{run.name}.cost").read_text()))

    def drafts(self, run: Path) -> dict[str, list[str]]:
        found = wfst_lm.read_transcripts(run / "segmentation.txt")
        return {x: list(map("".join, y)) for x, y in found.items()}

    def scores(self, run: Path, name: str) -> dict[str, float]:
        return score_drafts(self.drafts(run), self.texts(name, "rest"))

    def errors(self, run: Path, name: str) -> str:
        return pair(self.scores(run, name))

    def lattices(self, run: Path, name: str) -> Path:
        flags = "--combine", "best", "--acoustic-lattices", "slf"
        out = self.run(f"{run.name}-lattices", "decode", run, *self.audio(name), *flags)
        return out / "lattices"

    def without_language_model(self, run: Path, name: str) -> dict[str, float]:
        wanted, corpus, found = self.texts(name, "rest"), wfst_lm.read(self.lattices(run, name)), {}
        for key, lattice in zip(corpus.ids, corpus, strict=True):
            names = dict(enumerate(lattice.symbols)) | {WORD_END: " "}
            labels = lattice.arcs.label[best_path(lattice)].tolist()
            owner = key if key in wanted else key.rpartition("-")[0]
            found.setdefault(owner, []).extend("".join(names.get(x, "") for x in labels).split())
        return score_drafts(found, wanted)

    def first_minutes(self, name: str, minutes: float) -> Path:
        """Sentences from all over the given ones."""
        texts, recordings = self.texts(name, "given"), self.recordings(name)
        order = np.random.default_rng(0).permutation(list(texts)).tolist()
        ends = accumulate(audio_duration(recordings[each]) for each in order)
        chosen = {each for each, end in zip(order, ends, strict=True) if end <= 60 * minutes}
        return self.written(f"{name}-{minutes}", {x: y for x, y in texts.items() if x in chosen})

    def one_pass(self) -> float:
        """The CPU seconds of Kichwa's hour through all of whisper-small, in single precision.

        Every tenth recording is timed, after one that loads the model.
        """
        if not (record := self.scratch / "pass.json").exists():
            paths = list(self.recordings("kichwa").values())
            some = paths[::_SHARE_FOR_A_PASS]
            recordings = [read_audio(path, SAMPLE_RATE) for path in some]
            with mock.patch.object(devices, "precision", lambda torch, _: torch.float32):
                network = PretrainedNetwork(Wanted(SMALL, device="cpu"))
            network.limit_to([12])
            network.run(recordings[0], [12])
            began = time.process_time()
            for samples in recordings:
                network.run(samples, [12])
            share = sum(map(audio_duration, some)) / sum(map(audio_duration, paths))
            record.write_text(json.dumps((time.process_time() - began) / share))
        return json.loads(record.read_text())

    def mboshi_train(self) -> dict[str, list[str]]:
        rows = read_ctm(self.data / "mboshi/train/words.ctm")
        return {
            name: [x.label for x in words if x.label != SILENCE] for name, words in rows.items()
        }


def pair(scores: Mapping[str, float]) -> str:
    return f"{100 * scores['letter_error']:.1f} / {100 * scores['word_error']:.1f}"


def estimate(run: Path) -> str:
    return pair(json.loads((run / "quality.json").read_text()))


def encoders(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    yield "letter / word error", *sets
    yield ENCODER, *(bench.errors(bench.usual(name), name) for name in sets)
    yield SMALL, *(bench.errors(bench.usual(name, "--encoder", SMALL), name) for name in sets)


def published(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    """XLS-R's measure, which counts the spaces among the characters."""
    yield "gronings", "character error", "word error"
    run, wanted = bench.usual("gronings"), bench.texts("gronings", "rest")
    found, words = bench.drafts(run), bench.scores(run, "gronings")["word_error"]
    pairs = [(" ".join(found[name]), " ".join(own)) for name, own in wanted.items()]
    error = sum(Levenshtein.distance(*each) for each in pairs) / sum(len(x) for _, x in pairs)
    yield ENCODER, f"{100 * error:.1f}", f"{100 * words:.1f}"
    yield "XLS-R 300M, fine-tuned, with a trigram (published)", "15.0", "44.0"


def given(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    yield (
        "letter / word error",
        "default",
        "no language model",
        "half the words listed",
    )
    for name in sets:
        run, words = (
            bench.usual(name),
            sorted({x for y in bench.texts(name, "rest").values() for x in y}),
        )
        half = np.random.default_rng(0).permutation(words)[: len(words) // 2]
        (known := bench.scratch / f"{name}.words").write_text("\n".join(half), "utf-8")
        listed = bench.learn(f"{name}-listed", name, "--continue-from", run, "--known-words", known)
        yield (
            name,
            bench.errors(run, name),
            pair(bench.without_language_model(run, name)),
            bench.errors(listed, name),
        )


def minutes(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    yield "minutes of gronings", "letter / word error", "the run's estimate"
    for amount in (1, 3):
        flags = "--segmented", bench.first_minutes("gronings", amount)
        run = bench.learn(f"gronings-{amount}", "gronings", *flags)
        yield amount, bench.errors(run, "gronings"), estimate(run)


def trust(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    yield "set", "true errors", "the run's estimate", "confidence AUC", "right, of the surest fifth"
    for name in sets:
        run, verdicts = bench.usual(name), []
        found = wfst_lm.load(run).segmentation
        for key, wanted in bench.texts(name, "rest").items():
            blocks = Levenshtein.opcodes(["".join(x.symbols) for x in found[key]], wanted)
            right = {at for x in blocks if x.tag == "equal" for at in range(x.src_start, x.src_end)}
            verdicts += [(at in right, word.confidence) for at, word in enumerate(found[key])]
        surest = sorted(verdicts, key=lambda each: -each[1])[: len(verdicts) // 5]
        yield (
            name,
            bench.errors(run, name),
            estimate(run),
            f"{roc_auc_score(*zip(*verdicts, strict=True)):.2f}",
            f"{statistics.mean(right for right, _ in surest):.0%}",
        )


def cost(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    yield "kichwa", "CPU seconds", "passes", "MB"
    cache, whole = {"WFST_LM_CACHE": str(bench.scratch / "cache")}, bench.one_pass()
    given, recordings = ("--segmented", bench.data / "kichwa/given.tsv"), bench.recordings("kichwa")
    minute = bench.first_minutes("kichwa", 1)
    audio = [recordings[line.split()[0]] for line in minute.read_text("utf-8").splitlines()]
    more = bench.written("more", dict(list(bench.texts("kichwa", "rest").items())[:20]))
    (word := bench.scratch / "word.txt").write_text("kawsankapak\n")
    runs = {
        "one minute with whisper-small, nothing cached": bench.run(
            "minute", "learn", *audio, "--segmented", minute, "--encoder", SMALL, **cache
        ),
        "the hour with whisper-small, nothing cached": bench.learn(
            "cold-small", "kichwa", *given, "--encoder", SMALL, **cache
        ),
        "the hour, nothing cached": (cold := bench.learn("cold", "kichwa", *given, **cache)),
        "continued, with 20 more sentences": bench.learn(
            "continued", "kichwa", "--continue-from", cold, "--segmented", more, **cache
        ),
        "a typed search": bench.run(
            "typed", "spot", *bench.audio("kichwa"), "--run", cold, "--words", word, **cache
        ),
    }
    for label, run in runs.items():
        seconds, _, megabytes = bench.cost(run)
        yield label, f"{seconds:.1f}", f"{seconds / whole:.3f}", round(megabytes)


if __name__ == "__main__":
    tables = encoders, published, given, minutes, trust, cost
    sets = ["mboshi", "kichwa", "gronings"]
    measuring.print_chosen_tables(__doc__, Bench, tables, sets, {})
