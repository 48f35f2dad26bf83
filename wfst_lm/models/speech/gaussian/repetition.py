"""Telling careful speech from fluent speech, by a short trial of the Gaussian model.

Its words are exact strings of units. Those repeat when a few words are said carefully, and hardly
ever in fluent speech.
"""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from wfst_lm.formats.sound.audio import audio_duration, excerpt, excerpt_of
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.models.nested.family import NestedFamily
from wfst_lm.models.source import SourceModel
from wfst_lm.models.speech.gaussian.pieces import GaussianSpeech
from wfst_lm.models.speech.gaussian.preparing import trial_settings
from wfst_lm.progress import stage
from wfst_lm.sampling.chain import Chain
from wfst_lm.sampling.plan import Plan
from wfst_lm.sampling.spelling import spellings_of

CAREFUL = 0.25
"""The share of repeated words from which speech is careful."""
_SECONDS = 120.0
_LEAST_UNITS = _LEAST_TOKENS = 3


def repeated_share(speech: GaussianSpeech, model: type[SourceModel[Any, GaussianSpeech]]) -> float:
    """The share of the units that a trial of `model` puts in long words said several times."""
    plain = GaussianSpeech(speech.ids, speech.pieces, speech.transform)
    settings = trial_settings(len(set(speech.ids)))
    with stage("listening whether the speech is careful or fluent"):
        chain = Chain(Plan(settings, NestedFamily(settings, model), {}), plain, 0)
        for _ in range(settings.sweeps):
            chain.sweep()
    steps = chain.paths.compact().steps
    counts = Counter(spellings_of(steps, chain.source.symbols))
    repeated = (x for x, n in counts.items() if n >= _LEAST_TOKENS and len(set(x)) >= _LEAST_UNITS)
    return sum(len(word) * counts[word] for word in repeated) / max(len(steps), 1)


def repeats(speech: GaussianSpeech, model: type[SourceModel[Any, GaussianSpeech]]) -> bool:
    return repeated_share(speech, model) >= CAREFUL


def opening(corpus: SpeechCorpus) -> SpeechCorpus:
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
