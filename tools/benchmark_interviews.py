"""The tables of docs/benchmarks/interviews.md.

    python tools/benchmark_interviews.py DATA [--only drafts] [--sets kichwa] [--keep FOLDER]

`interview.py`, beside DATA, joins a corpus into one recording with an interviewer, music and
silence, and scores a run on it.
"""

import json
import subprocess
import sys
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import measuring
import numpy as np
from benchmark_letters import Bench, Row
from rapidfuzz.distance import Levenshtein

import wfst_lm
from wfst_lm.formats.files.table import read_table
from wfst_lm.metrics.drafts import score_drafts

INTERVIEWERS = {"gronings": "libri3", "mboshi": "spanish", "kichwa": "spanish"}
ENCODER = "--encoder", "openai/whisper-small"


def interview_tool(bench: Bench, *arguments: object) -> str:
    command = [sys.executable, bench.data.parent / "interview.py", *arguments]
    return subprocess.run(
        list(map(str, command)), check=True, stdout=subprocess.PIPE
    ).stdout.decode()


def interview(bench: Bench, name: str) -> Path:
    if not (folder := bench.scratch / f"{name}-interview").exists():
        sources = (bench.data / each for each in (name, INTERVIEWERS[name], "noises"))
        interview_tool(bench, "make", *sources, folder)
    return folder


def drafted(bench: Bench, name: str) -> Path:
    recordings = interview(bench, name) / "recordings"
    return bench.run(f"{name}-drafted", "learn", recordings, "--annotations", recordings, *ENCODER)


def error_as_separate_files(bench: Bench, name: str) -> float:
    """The letter error of a run on the interview's sentences, in the corpus's own files."""
    truth = read_table(interview(bench, name) / "truth.tsv")
    said = {row["text"] for row in truth if row["kind"] == "rest"}
    rest = {x: y for x, y in bench.texts(name, "rest").items() if " ".join(y) in said}
    audio = map(bench.recordings(name).get, sorted(rest | bench.texts(name, "given")))
    flags = "--segmented", bench.data / name / "given.tsv", *ENCODER
    run = bench.run(f"{name}-separate", "learn", *audio, *flags)
    return score_drafts(bench.drafts(run), rest)["letter_error"]


def scored(bench: Bench, name: str, run: Path) -> dict[str, float]:
    return json.loads(interview_tool(bench, "score", interview(bench, name), run))


def drafts(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    yield (
        "interview",
        "words a minute in noise",
        "in questions",
        "with three marked",
        "sentences with no words, %",
        "wrong speaker, %",
        "two speakers, %",
        "letter error, %",
        "as separate files",
    )
    for name in sets:
        folder, run = interview(bench, name), drafted(bench, name)
        marks = "--annotations", folder / "marked.TextGrid", "--continue-from", run
        marked = bench.run(f"{name}-marked", "learn", folder / "recordings", *marks)
        first, second = scored(bench, name, run), scored(bench, name, marked)
        figures = (
            first["words_a_minute_in_noise"],
            first["words_a_minute_in_questions"],
            second["words_a_minute_in_questions"],
            100 * first["sentences_with_no_words"],
            100 - 100 * first["right_speaker"],
            100 * first["sentences_of_two_speakers"],
            100 * first["letter_error"],
            100 * error_as_separate_files(bench, name),
        )
        yield name, *(f"{each:.1f}" for each in figures)


def confidences(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    edges = (0, 0.2, 0.4, 0.6, 0.8, 1)
    yield "confidence / words right, %", *(f"{x:g} to {y:g}" for x, y in pairwise(edges)), "all"
    for name in sets:
        found, pairs = wfst_lm.load(bench.usual(name, *ENCODER)).segmentation, []
        for key, truth in bench.texts(name, "rest").items():
            for block in Levenshtein.opcodes(["".join(x.symbols) for x in found[key]], truth):
                words = found[key][block.src_start : block.src_end]
                pairs += [(word.confidence, block.tag == "equal") for word in words]
        rows = np.array(pairs)
        bins = [rows[(low <= rows[:, 0]) & (rows[:, 0] < high)] for low, high in pairwise(edges)]
        cells = (" / ".join(f"{x:.0f}" for x in 100 * own.mean(axis=0)) for own in (*bins, rows))
        yield name, *cells


if __name__ == "__main__":
    measuring.print_chosen_tables(__doc__, Bench, [drafts, confidences], list(INTERVIEWERS), {})
