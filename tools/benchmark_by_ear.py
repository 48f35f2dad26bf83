"""The tables of docs/benchmarks/by-ear.md.

    python tools/benchmark_by_ear.py DATA [--only spelled] [--sets kichwa]

Everything runs with one thread. The figures are plain letter errors unless a table says otherwise.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import measuring
from benchmark_letters import Bench, Row

import wfst_lm
from wfst_lm.acoustic.by_ear.spelling import AUTO, spell_by_ear
from wfst_lm.formats.ctm import read_ctm
from wfst_lm.metrics.alignments import score_alignments
from wfst_lm.metrics.drafts import Texts, score_drafts
from wfst_lm.models.speech.letters.diarising import Diarisation
from wfst_lm.models.speech.letters.guessing import sample_windows
from wfst_lm.models.speech.letters.preparing import encode, encoder_of
from wfst_lm.runs.run import read_run
from wfst_lm.workers import ONE_THREAD


def plain(found: Texts, wanted: Texts) -> float:
    return 100 * score_drafts(found, wanted)["plain_letter_error"]


def by_ear(bench: Bench, name: str) -> Path:
    return bench.learn(f"{name}-by-ear", name)


def decoder_error(bench: Bench, name: str) -> tuple[str, float]:
    """The language that the run chose, and the error of Whisper's decoder on its windows."""
    corpus, state = wfst_lm.read(bench.audio(name)), read_run(by_ear(bench, name)).learned.state
    encoder, transform = encoder_of(state, ONE_THREAD)
    recordings, _ = encode(corpus, encoder, transform)
    groups, windows = sample_windows(recordings, Diarisation.restore(state).regions, encoder)
    texts = bench.texts(name, "given") | bench.texts(name, "rest")
    texts |= bench.mboshi_train() if name == "mboshi" else {}
    names = [dict.fromkeys(x.recording.id for x in group) for group in groups]
    said = [[word for x in each for word in texts.get(x, ())] for each in names]
    spelled = spell_by_ear(encoder, windows, AUTO)
    found = {str(at): list(map("".join, x)) for at, x in enumerate(spelled.words) if x}
    return spelled.language, plain(found, {at: said[int(at)] for at in found})


def spelled(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    yield "with no flags", "spelled like", "the decoder", "the run"
    for name in sets:
        language, first = decoder_error(bench, name)
        error = plain(bench.drafts(by_ear(bench, name)), bench.texts(name, "rest"))
        yield name, language, f"{first:.1f}", f"{error:.1f}"


def lexicon(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    keys = "boundary_f", "token_f", "type_f"
    yield "by ear", *keys
    found = read_ctm(by_ear(bench, "mboshi") / "words.ctm")
    wanted = read_ctm(bench.data / "mboshi/dev/words-realigned.ctm")
    scores = score_alignments({key: found.get(key, []) for key in wanted}, wanted)
    yield "mboshi", *(scores[key] for key in keys)


if __name__ == "__main__":
    measuring.print_chosen_tables(__doc__, Bench, (spelled, lexicon), ["mboshi", "kichwa"], {})
