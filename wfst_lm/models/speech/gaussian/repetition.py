"""Telling careful speech from fluent speech, by a short trial of the Gaussian model.

Its words are exact strings of units. Those repeat when a few words are said carefully, and hardly
ever in fluent speech.
"""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from wfst_lm.formats.sound.audio import audio_duration, excerpt, excerpt_of
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.models.nested.family import NestedFamily
from wfst_lm.models.speech.gaussian.spellings import Spellings
from wfst_lm.models.supervision import read_supervision
from wfst_lm.notes import collecting_notes
from wfst_lm.options.learning import Settings
from wfst_lm.progress import stage
from wfst_lm.sampling.plan import Plan
from wfst_lm.sampling.scheduler import run_chains
from wfst_lm.sampling.spelling import spellings_of
from wfst_lm.workers import Workers

CAREFUL = 0.25
"""The share of repeated words from which speech is careful."""
_SECONDS = 120.0
_TRIAL = Settings(chains=1)
_LEAST_UNITS = _LEAST_TOKENS = 3


def repeated_share(corpus: SpeechCorpus, workers: Workers) -> float:
    """The share of the units in the first minutes that are in long words said several times."""
    sample = _opening(corpus)
    with collecting_notes(), stage("listening whether the speech is careful or fluent"):
        prepared = Spellings.prepare(
            sample, _TRIAL, read_supervision(sample, _TRIAL, None), workers
        )
        plan = Plan(prepared.settings, NestedFamily(prepared.settings, Spellings), {})
        (chain,) = run_chains(plan, prepared.material, {}, workers, None, lambda _: None)
    steps = chain.kept[-1].paths.compact().steps
    counts = Counter(spellings_of(steps, list(map(str, range(prepared.settings.max_units)))))
    repeated = (x for x, n in counts.items() if n >= _LEAST_TOKENS and len(set(x)) >= _LEAST_UNITS)
    return sum(len(word) * counts[word] for word in repeated) / max(len(steps), 1)


def _opening(corpus: SpeechCorpus) -> SpeechCorpus:
    """The first recordings, the last of which may be cut short."""
    paths, left = list[Path](), _SECONDS
    for path in map(Path, map(str, corpus.recordings)):
        file, start, _ = excerpt_of(path)
        paths.append(
            path
            if (seconds := audio_duration(path)) <= left
            else excerpt(file, start, start + left)
        )
        if (left := left - seconds) < 1:
            break
    return replace(corpus[: len(paths)], recordings=tuple(paths))
