"""The tables of docs/benchmarks/by-ear.md.

    python tools/benchmark_by_ear.py DATA [--only spelled rounds] [--sets kichwa]

Everything runs with one thread. The figures are plain letter errors unless a table says otherwise.
"""

import copy
import os
import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import measuring
import numpy as np
from benchmark_letters import Bench, Row

import wfst_lm
from wfst_lm.acoustic.by_ear.spelling import spell_by_ear
from wfst_lm.acoustic.by_ear.tuning import TUNING
from wfst_lm.acoustic.ctc.alignment import best_tokens
from wfst_lm.acoustic.ctc.network import FIRST_LETTER
from wfst_lm.formats.ctm import read_ctm
from wfst_lm.metrics.alignments import score_alignments
from wfst_lm.metrics.drafts import Texts, score_drafts
from wfst_lm.models.speech.letters.diarising import Diarisation
from wfst_lm.models.speech.letters.guessing import sample_windows
from wfst_lm.models.speech.letters.preparing import encode, encoder_of
from wfst_lm.options.execution import Execution
from wfst_lm.options.learning import Settings
from wfst_lm.runs.run import read_run
from wfst_lm.sampling.chain import Chain
from wfst_lm.tasks.learn import prepare_job
from wfst_lm.workers import ONE_THREAD, open_workers

SEEDS = 3


def plain(found: Texts, wanted: Texts) -> float:
    return 100 * score_drafts(found, wanted)["plain_letter_error"]


def by_ear(bench: Bench, name: str, language: str = "sw"):
    return bench.learn(f"{name}-{language}", name, "--spelled-like", language)


class Teacher:
    """The decoder, on the windows that a run gives it."""

    def __init__(self, bench: Bench, name: str) -> None:
        corpus, state = wfst_lm.read(bench.audio(name)), read_run(by_ear(bench, name)).learned.state
        regions = Diarisation.restore(state).regions
        self.encoder, transform = encoder_of(state, ONE_THREAD)
        recordings, _ = encode(corpus, self.encoder, transform)
        groups, self.windows = sample_windows(recordings, regions, self.encoder)
        texts = bench.texts(name, "given") | bench.texts(name, "rest")
        texts |= bench.mboshi_train() if name == "mboshi" else {}
        names = [dict.fromkeys(x.recording.id for x in group) for group in groups]
        self.said = [[word for x in each for word in texts.get(x, ())] for each in names]

    def error(self, language: str, windows: int | None = None) -> tuple[str, float]:
        """Over the windows that it keeps."""
        step = -(-len(self.windows) // (windows or len(self.windows)))
        spelled = spell_by_ear(self.encoder, self.windows[::step], language)
        found = {str(at): list(map("".join, x)) for at, x in enumerate(spelled.words) if x}
        return spelled.language, plain(found, {at: self.said[::step][int(at)] for at in found})


def spelled(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    yield "with `sw`", "the decoder", "the run"
    for name in sets:
        error = 100 * bench.scores(by_ear(bench, name), name)["plain_letter_error"]
        yield name, f"{Teacher(bench, name).error('sw')[1]:.1f}", f"{error:.1f}"


def auto(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    yield "the decoder", *TUNING.languages, "`auto` chooses"
    for name in sets:
        teacher = Teacher(bench, name)
        chosen = teacher.error("auto", TUNING.trial_windows)[0]
        errors = (teacher.error(each, TUNING.trial_windows)[1] for each in TUNING.languages)
        yield name, *(f"{error:.1f}" for error in errors), chosen


def rounds(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    """Each network alone and in the loop, and a loop that starts alike but counts no words."""
    yield "mboshi", "the network alone", "with the language model", "a loop without it"
    corpus, wanted = wfst_lm.read(bench.audio("mboshi")), bench.texts("mboshi", "rest")
    errors = defaultdict(list)

    def error(chain: Chain, symbols_of) -> float:
        found = defaultdict(list)
        for index, name in enumerate(chain.source.ids):
            found[name] += (
                (chain.source.symbols[x] for x in symbols_of(index)) if name in wanted else ()
            )
        return plain(found, wanted)

    def alone(chain: Chain) -> float:
        def read(index: int) -> np.ndarray:
            frames = chain.source.material.pieces[index].frames
            tokens = best_tokens(chain.source.fit.evidence(frames).posteriors)
            return tokens[tokens >= FIRST_LETTER] - FIRST_LETTER

        return error(chain, read)

    for seed in range(SEEDS):
        with open_workers(Execution(jobs=1)) as workers:
            job = prepare_job(corpus, Settings(spelled_like="sw", seed=seed), workers)
        joint = Chain(job.plan, job.material, 0)
        flat = copy.deepcopy(joint, {id(job.material): job.material})
        flat.source.settings = replace(flat.source.settings, flat_language_model=True)
        for number in range(last := job.plan.schedule.sweeps + 1):
            networks = alone(joint), alone(flat)
            if number == last - 1:
                joint.source.settings = replace(joint.source.settings, freeze_units=True)
            else:
                flat.sweep()
            joint.sweep()
            drawn = error(joint, lambda index, paths=joint.paths: paths.of(index)["symbol"])
            errors[number].append((networks[0], drawn, networks[1]))
    for number, seeds in errors.items():
        cells = (
            f"{statistics.mean(x):.1f} ({min(x):.1f}–{max(x):.1f})"
            for x in zip(*seeds, strict=True)
        )
        yield f"after round {number}" if number else "first network", *cells


def lexicon(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    yield "by ear", "language", "boundary_f", "token_f", "type_f"
    references = {"mboshi": "dev/words-realigned.ctm"}
    for name, language in {"mboshi": "sw", "timit": "en", "spanish": "es"}.items():
        found = read_ctm(by_ear(bench, name, language) / "words.ctm")
        wanted = read_ctm(bench.data / name / references.get(name, "words.ctm"))
        scores = score_alignments({key: found.get(key, []) for key in wanted}, wanted)
        yield name, language, *(scores[key] for key in ("boundary_f", "token_f", "type_f"))


def corrected(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    yield "minutes of mboshi", "letter / word error"
    for minutes in (1, 3):
        flags = "--continue-from", by_ear(bench, "mboshi")
        flags += "--segmented", bench.first_minutes("mboshi", minutes)
        yield minutes, bench.errors(bench.learn(f"mboshi-sw-{minutes}", "mboshi", *flags), "mboshi")


def cost(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    """One batch of windows is timed, and stands for the whole sample."""
    yield "kichwa", "CPU time, in passes of the hour"
    teacher, whole = Teacher(bench, "kichwa"), bench.one_pass()
    with tempfile.TemporaryDirectory() as os.environ["WFST_LM_CACHE"]:
        began = time.process_time()
        spell_by_ear(teacher.encoder, teacher.windows[: TUNING.batch], "sw")
        seconds = (time.process_time() - began) * len(teacher.windows) / TUNING.batch
    del os.environ["WFST_LM_CACHE"]
    yield "spelling the sample", f"{seconds / whole:.2f}"


if __name__ == "__main__":
    tables = spelled, auto, rounds, lexicon, corrected, cost
    measuring.print_chosen_tables(__doc__, Bench, tables, ["mboshi", "kichwa"], {})
